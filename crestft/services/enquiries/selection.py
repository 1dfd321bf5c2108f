"""Selection criteria, and finding a member's own business."""

import heapq
from collections.abc import Iterator
from datetime import date
from itertools import groupby
from operator import attrgetter
from typing import Any, Final

from crestft.core import statuses
from crestft.core.book import Book
from crestft.core.codes import Rejected, rejection
from crestft.core.reference import Participant, find_account, find_participant, find_security
from crestft.core.state import Between
from crestft.core.statuses import PARTY_STATUSES, TRANSACTION_STATUSES
from crestft.core.transactions import Leg, Transaction
from crestft.services.dbv.terms import DBVS, Dbv

EMPTY_DATE_RANGE = rejection("EMPTY_DATE_RANGE", "the range ends before it starts")
UNKNOWN_TYPE = rejection("UNKNOWN_TYPE", "there is no transaction type {type}")
UNKNOWN_STATUS = rejection("UNKNOWN_STATUS", "there is no status {status}")

ANY: Final = Between()

_BY_AGE = attrgetter("id")

# The letters that closing always replaces.
_OPEN_PARTY: Final = statuses.ALLEGED, statuses.ENTERED, statuses.DELETING, statuses.ASKED_TO_DELETE
_OPEN_TRANSACTION: Final = statuses.UNMATCHED, statuses.NOT_DUE, statuses.DELAYED, statuses.READY


def check_criteria(
    book: Book,
    sender: Participant,
    *,
    account: str = "",
    counterparty: str = "",
    isin: str = "",
    transaction_type: str = "",
    party_status: str = "",
    transaction_status: str = "",
) -> None:
    """Reject a criterion that names nothing, so that a slip doesn't pass for an empty answer."""
    if account:
        find_account(book, sender, account)
    if counterparty:
        find_participant(book, counterparty, "counterparty")
    if isin:
        find_security(book, isin)
    if transaction_type and transaction_type not in book.rules.types:
        raise Rejected(UNKNOWN_TYPE, "transaction_type", type=transaction_type)
    if party_status and party_status not in PARTY_STATUSES:
        raise Rejected(UNKNOWN_STATUS, "party_status", status=party_status)
    if transaction_status and transaction_status not in TRANSACTION_STATUSES:
        raise Rejected(UNKNOWN_STATUS, "transaction_status", status=transaction_status)


def date_range(from_date: date | None, to_date: date | None) -> Between:
    if from_date and to_date and to_date < from_date:
        raise Rejected(EMPTY_DATE_RANGE, "to_date")
    return Between(from_date, to_date)


def meets(criterion: str, value: str) -> bool:
    """A blank criterion takes anything."""
    return criterion in ("", value)


def own_legs(
    book: Book, party: str, *, account: str = "", counterparty: str = "", **where: Any
) -> Iterator[tuple[Transaction, Leg]]:
    """A member's transactions, oldest first, each once and with the member's own side of it."""

    def on_side(mine: str, theirs: str) -> Iterator[Transaction]:
        side: dict[str, Any] = {
            f"{mine}_party": party,
            f"{mine}_account": account or ANY,
            f"{theirs}_party": counterparty or ANY,
        }
        return book.transactions.scan(**side, **where)

    sides = on_side("deliverer", "receiver"), on_side("receiver", "deliverer")
    for _, copies in groupby(heapq.merge(*sides, key=_BY_AGE), _BY_AGE):
        transaction = next(copies)  # an own-account transfer is found from both sides
        legs = transaction.legs_of(party)
        yield transaction, next(leg for leg in legs if meets(account, leg.account))


def is_only_open(party_status: str, transaction_status: str) -> bool:
    """Whether a list can be made from the index of open transactions, without reading history."""
    return party_status in _OPEN_PARTY or transaction_status in _OPEN_TRANSACTION


def own_term_dbvs(book: Book, party: str, dbv_id: str = "") -> Iterator[Dbv]:
    """A member's Term DBVs whose TDO has settled, oldest first."""
    where: dict[str, Any] = {"id": dbv_id or ANY, "term": True, "settled_value": Between(0)}
    dbvs = book[DBVS]
    return heapq.merge(
        dbvs.scan(giver=party, **where), dbvs.scan(taker=party, **where), key=_BY_AGE
    )


def return_types(book: Book) -> frozenset[str]:
    return frozenset(code for code, kind in book.rules.types.items() if kind.is_return)


def standing_returns(book: Book, origin_id: str) -> list[Transaction]:
    """An outbound transaction's returns by ISIN, open or settled, without the cancelled ones."""
    where: dict[str, Any] = {"origin_id": origin_id, "type": return_types(book)}
    found = [
        *book.transactions.scan(closed_on=None, **where),
        *book.transactions.scan(settled=True, **where),
    ]
    return sorted(found, key=lambda each: (list(each.movements), each.id))
