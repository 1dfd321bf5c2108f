"""Sending a member its file changes again (QFCQ, NSDQ)."""

from collections.abc import Iterator
from typing import ClassVar

from attrs import define

from crestft.core.book import Book
from crestft.core.changes import FileChange, InstructionChange
from crestft.core.reference import Participant
from crestft.core.service import Service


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
    return (change.copy_for(party) for change in book.changes.sent_to(party, first))


def resend(book: Book, sender: Participant, request: ChangesRequest) -> Iterator[FileChange]:
    return changes_since(book, sender.participant, request.from_sequence)


def resend_instructions(
    book: Book, sender: Participant, request: InstructionChangesRequest
) -> Iterator[FileChange]:
    changes = changes_since(book, sender.participant, request.from_sequence)
    return (change for change in changes if isinstance(change, InstructionChange))


SERVICE = Service(requests={ChangesRequest: resend, InstructionChangesRequest: resend_instructions})
