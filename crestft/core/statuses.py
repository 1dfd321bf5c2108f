"""The one place where a status changes, which also tells both parties (NSDP, ATSP).

A status is three letters: yours, your counterparty's and the transaction's.
"""

from __future__ import annotations

from datetime import datetime
from typing import TYPE_CHECKING, ClassVar, Final

from attrs import define

from crestft.core.ledger import OUTSIDE
from crestft.core.state import Keyed, Shape
from crestft.core.transactions import Transaction

if TYPE_CHECKING:
    from crestft.core.book import Book

PARTY_STATUSES: dict[str, str] = {}
TRANSACTION_STATUSES: dict[str, str] = {}


def party_status(letter: str, meaning: str) -> str:
    assert PARTY_STATUSES.setdefault(letter, meaning) == meaning
    return letter


def transaction_status(letter: str, meaning: str) -> str:
    assert TRANSACTION_STATUSES.setdefault(letter, meaning) == meaning
    return letter


ALLEGED: Final = party_status("A", "Has not input its side")
ENTERED: Final = party_status("B", "Has input its side, which is unmatched")
DELETING: Final = party_status("D", "Has asked to delete the matched transaction")
ASKED_TO_DELETE: Final = party_status("E", "The other side has asked to delete it")
GONE: Final = party_status("F", "Deleted")
MATCHED: Final = party_status("I", "Matched")
DONE: Final = party_status("Y", "Settled")

UNMATCHED: Final = transaction_status("A", "Unmatched")
NOT_DUE: Final = transaction_status("B", "Matched, before its settlement date")
DELETED: Final = transaction_status("C", "Deleted")
DELAYED: Final = transaction_status("D", "Due, but held up: `reason` says by what")
READY: Final = transaction_status("E", "Ready to settle")
COMPLETE: Final = transaction_status("F", "Settled")
REJECTED: Final = transaction_status("R", "An instruction that had not settled by the close")
CENTRALLY_DELETED: Final = transaction_status("W", "Being deleted by the system (transitory)")


@define
class FileChange:
    """A status change as one party sees it."""

    sequence: int
    time: datetime
    transaction_id: str
    reference: str
    transaction_type: str
    status: str
    reason: str
    origin_id: str
    parent_id: str
    resent: bool = False


class TransactionChange(FileChange):
    __slots__ = ()
    TYPE: ClassVar[str] = "ATSP"


class InstructionChange(FileChange):
    __slots__ = ()
    TYPE: ClassVar[str] = "NSDP"


@define
class Change:
    """A status change, stored once for both parties. `status` is in the deliverer's order."""

    time: datetime
    transaction_id: str
    instruction: bool
    status: str
    reason: str
    deliverer: str
    deliverer_sequence: int
    deliverer_reference: str
    receiver: str = ""  # blank where it is the deliverer again, or the outside world
    receiver_sequence: int = 0
    receiver_reference: str = ""


@define
class Sequence:
    participant: str
    last: int = 0


CHANGES = Shape(
    "changes",
    Change,
    indexes=(("deliverer", "deliverer_sequence"), ("receiver", "receiver_sequence")),
)
SEQUENCES = Shape("sequences", Sequence, key=("participant",))


def change(
    book: Book, transaction: Transaction, deliverer: str, receiver: str, status: str
) -> None:
    """Give a transaction new letters, and report them."""
    transaction.deliverer.status = deliverer
    transaction.receiver.status = receiver
    transaction.status = status
    book.transactions.put(transaction)
    _report(book, transaction)
    for react in book.active.on_status:
        react(book, transaction)


def progress(book: Book, transaction: Transaction, status: str) -> None:
    """Change the transaction's own letter, and leave the parties' alone."""
    change(book, transaction, transaction.deliverer.status, transaction.receiver.status, status)


def flash(book: Book, transaction: Transaction, *, parties: str = "", status: str = "") -> None:
    """Report a transitory status, and then the return to what it was."""
    before = transaction.deliverer.status, transaction.receiver.status, transaction.status
    change(book, transaction, parties or before[0], parties or before[1], status or before[2])
    change(book, transaction, *before)


class Sequences(dict[str, Sequence]):
    """The participants' sequences that are in use, which are then known to have changed."""

    def __init__(self, stored: Keyed[Sequence]) -> None:
        self._stored = stored

    def __missing__(self, participant: str) -> Sequence:
        sequence = self[participant] = self._stored.get(participant) or Sequence(participant)
        return sequence

    def hand_over(self) -> None:
        for sequence in self.values():
            self._stored.put(sequence)
        self.clear()


def _report(book: Book, transaction: Transaction) -> None:
    """What `as_seen_by` would give each party, written out: this runs for every status change."""
    deliverer, receiver, now = transaction.deliverer, transaction.receiver, book.now
    own_id, code, reason = transaction.id, transaction.type, transaction.reason
    origin_id, parent_id = transaction.origin_id, transaction.parent_id
    instruction = not transaction.settled and code in book.rules.instructions
    record = InstructionChange if instruction else TransactionChange

    party, reference = deliverer.party, deliverer.reference
    status = f"{deliverer.status}{receiver.status}{transaction.status}"
    sequence = book.sequences_in_use[party]
    sequence.last = number = sequence.last + 1
    stored = Change(now, own_id, instruction, status, reason, party, number, reference)
    book.changes.append(stored)
    if party != OUTSIDE:
        seen = record(number, now, own_id, reference, code, status, reason, origin_id, parent_id)
        book.mail.append((party, seen))

    party, reference = receiver.party, receiver.reference
    if party != deliverer.party and party != OUTSIDE:
        status = f"{receiver.status}{deliverer.status}{transaction.status}"
        sequence = book.sequences_in_use[party]
        sequence.last = number = sequence.last + 1
        stored.receiver, stored.receiver_sequence, stored.receiver_reference = (
            party,
            number,
            reference,
        )
        seen = record(number, now, own_id, reference, code, status, reason, origin_id, parent_id)
        book.mail.append((party, seen))


def as_seen_by(
    party: str, stored: Change, transaction: Transaction, resent: bool = False
) -> FileChange:
    status = stored.status
    if party == stored.deliverer:
        sequence, reference = stored.deliverer_sequence, stored.deliverer_reference
    else:
        sequence, reference = stored.receiver_sequence, stored.receiver_reference
        status = status[1] + status[0] + status[2]
    return (InstructionChange if stored.instruction else TransactionChange)(
        sequence,
        stored.time,
        transaction.id,
        reference,
        transaction.type,
        status,
        stored.reason,
        transaction.origin_id,
        transaction.parent_id,
        resent,
    )
