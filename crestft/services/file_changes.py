"""Sending a member its file changes again (QFCQ, NSDQ)."""

import heapq
from collections.abc import Iterator
from typing import ClassVar

from attrs import define

from crestft.core.book import Book
from crestft.core.reference import Participant
from crestft.core.service import Service
from crestft.core.state import Between
from crestft.core.statuses import FileChange, InstructionChange, as_seen_by


@define
class ChangesRequest:
    TYPE: ClassVar[str] = "QFCQ"

    from_sequence: int


@define
class InstructionChangesRequest:
    TYPE: ClassVar[str] = "NSDQ"

    from_sequence: int


def changes_since(book: Book, party: str, first: int) -> Iterator[FileChange]:
    """Copies of a party's file changes, in sequence."""

    def on_side(side: str) -> Iterator[FileChange]:
        sequence = f"{side}_sequence"
        where = {side: party, sequence: Between(first)}
        for stored in book.changes.scan(order=[sequence], **where):
            transaction = book.transactions.peek(stored.transaction_id)
            yield as_seen_by(party, stored, transaction, resent=True)

    return heapq.merge(on_side("deliverer"), on_side("receiver"), key=lambda each: each.sequence)


def resend(book: Book, sender: Participant, request: ChangesRequest) -> Iterator[FileChange]:
    return changes_since(book, sender.participant, request.from_sequence)


def resend_instructions(
    book: Book, sender: Participant, request: InstructionChangesRequest
) -> Iterator[FileChange]:
    changes = changes_since(book, sender.participant, request.from_sequence)
    return (change for change in changes if isinstance(change, InstructionChange))


SERVICE = Service(requests={ChangesRequest: resend, InstructionChangesRequest: resend_instructions})
