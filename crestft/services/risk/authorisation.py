"""Receiver authorised delivery (ARAD): a receiver reviews what is above its limit."""

from collections.abc import Sequence
from typing import ClassVar, Final

from attrs import define, frozen

from crestft.core import lifecycle, statuses
from crestft.core.book import Book
from crestft.core.codes import Rejected, reason, rejection
from crestft.core.ledger import OUTSIDE
from crestft.core.needs import Delay
from crestft.core.reference import Participant, find_counterparty, find_participant
from crestft.core.state import Shape
from crestft.core.tables import Cells, Column, Kind, Table, key, storing, upserted
from crestft.core.transactions import Transaction
from crestft.services.deliveries import DEL
from crestft.services.management import find_open
from crestft.services.risk import collateral, members, orders

AWAITING = reason("AWAITING_AUTHORISATION", "The receiver has yet to approve it, with an ARAD.")
REFUSED = reason("REFUSED_BY_RECEIVER", "The receiver refused it, with an ARAD.")
NOT_AWAITING = rejection("NOT_AWAITING_YOU", "{transaction_id} does not need your authorisation")

NEED: Final = "authorisation "
APPROVE: Final = "A"


@define
class Decision:
    TYPE: ClassVar[str] = "ARAD"

    transaction_id: str
    reference: str
    action: str


@frozen
class BilateralLimit:
    participant: str
    counterparty: str
    rad_limit: int | None = None


@frozen
class Approval:
    transaction_id: str


LIMITS = Shape("rad_limits", BilateralLimit, key=("participant", "counterparty"))
APPROVALS = Shape("rad_approvals", Approval, key=("transaction_id",))


def _limits(book: Book) -> dict[str, dict[str, int]]:
    """By receiver and then by counterparty, where a blank stands for all the rest."""
    limits: dict[str, dict[str, int]] = {}
    for profile in book[members.PROFILES].scan():
        if profile.rad_limit is not None:
            limits[profile.participant] = {"": profile.rad_limit}
    for row in book[LIMITS].scan():
        if row.rad_limit is not None:
            limits.setdefault(row.participant, {})[row.counterparty] = row.rad_limit
    return limits


def _is_within(book: Book, transaction: Transaction, limit: int) -> bool:
    """By its consideration, or by market value if it is free. What has no value is not within."""
    if transaction.consideration:
        value = abs(transaction.consideration) * collateral.cash_worth(book, transaction.currency)
    else:
        value = sum(
            abs(quantity) * book.derive(collateral.market_worth, isin)
            for isin, quantity in transaction.movements.items()
        )
    return 0 < value <= limit * collateral.PENNY


def _has_reference(transaction: Transaction) -> bool:
    return bool(transaction.deliverer.reference or transaction.receiver.reference)


def excuse(book: Book, made: Transaction) -> None:
    """Approve what the system makes, before a member's adding a reference can disguise it."""
    is_reviewed = made.receiver.party in book.derive(_limits)
    if is_reviewed and made.type == DEL.code and not (made.parent_id or _has_reference(made)):
        book[APPROVALS].retire(Approval(made.id))


def _lacks_approval(book: Book, lineage: Sequence[Transaction]) -> bool:
    first = lineage[-1]
    return (
        _has_reference(first)
        and orders.is_order_type(book.rules.types[first.type])
        and not any(book[APPROVALS].get(each.id) for each in lineage)
    )


def check(book: Book, transaction: Transaction) -> Delay | None:
    receiver, one_sided = transaction.receiver.party, transaction.type in orders.ONE_SIDED
    if transaction.parent_id and not transaction.movements:  # the cash from a transformation
        one_sided = book.transactions.peek(transaction.parent_id).type in orders.ONE_SIDED
    limits = book.derive(_limits).get(receiver)
    if not (limits or one_sided):
        return None
    deliverer, kind = transaction.deliverer.party, book.rules.types[transaction.type]
    if deliverer in (receiver, OUTSIDE) or not orders.is_order_type(kind):
        return None
    limit = limits.get(deliverer, limits.get("")) if limits else None
    lineage = orders.lineage(book, transaction)
    passes = not one_sided if limit is None else all(_is_within(book, x, limit) for x in lineage)
    if passes or not _lacks_approval(book, lineage):
        return None
    return Delay(AWAITING, NEED + receiver)


def decide(book: Book, sender: Participant, request: Decision) -> Transaction:
    """Approve or refuse a matched transaction, whether or not it is due yet."""
    party = sender.participant
    found, field = find_open(book, party, request.transaction_id, request.reference)
    if (
        found.status == statuses.UNMATCHED
        or found.receiver.party != party
        or not check(book, found)
    ):
        raise Rejected(NOT_AWAITING, field, transaction_id=found.id)

    if request.action == APPROVE:
        book[APPROVALS].retire(Approval(found.id))
        book.queue.add(found)
    else:
        found.reason = REFUSED.name
        lifecycle.close(book, found, statuses.GONE, statuses.DELETED)
    return found


def _bilateral_limit(book: Book, cells: Cells) -> BilateralLimit:
    find_counterparty(book, find_participant(book, cells["participant"]), cells["counterparty"])
    return upserted(book, LIMITS, cells)


TABLE = Table(
    "rad_limits",
    "A receiver's limits for single counterparties, which replace its own `rad_limit`.",
    (
        key("participant", Kind.PARTICIPANT, "The receiver."),
        key("counterparty", Kind.PARTICIPANT, "The deliverer."),
        Column("rad_limit", Kind.AMOUNT, "In sterling. Blank removes it.", required=True),
    ),
    _bilateral_limit,
    storing(LIMITS),
)


def in_use(book: Book) -> bool:
    return orders.may_be_open(book) or bool(book.derive(_limits))
