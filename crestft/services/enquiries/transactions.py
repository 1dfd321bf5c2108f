"""Transactions: details (ATXQ), status (ATSQ), stock movements (NDSQ) and lists (ATLQ, NTTQ)."""

from collections.abc import Iterator
from datetime import date
from typing import ClassVar

from crestft.core import statuses
from crestft.core.book import Book
from crestft.core.reference import Participant
from crestft.core.transactions import Leg, Transaction
from crestft.services.dbv.terms import find_term_dbv
from crestft.services.enquiries.records import (
    Heading,
    HeadingFields,
    Naming,
    debit_credit,
    heading,
    own_priority,
    record,
    stock_lines,
)
from crestft.services.enquiries.selection import (
    ANY,
    check_criteria,
    date_range,
    is_only_open,
    meets,
    own_legs,
    own_term_dbvs,
)


class DetailsRequest(Naming):
    TYPE: ClassVar[str] = "ATXQ"


class StatusRequest(Naming):
    TYPE: ClassVar[str] = "ATSQ"


class MovementsRequest(Naming):
    TYPE: ClassVar[str] = "NDSQ"


@record
class ListRequest:
    TYPE: ClassVar[str] = "ATLQ"

    reference: str
    account: str
    counterparty: str
    isin: str
    transaction_type: str
    party_status: str
    transaction_status: str
    from_date: date | None
    to_date: date | None
    open_only: bool


@record
class TermDbvListRequest:
    TYPE: ClassVar[str] = "NTTQ"

    reference: str
    origin_id: str
    origin_reference: str
    from_date: date | None
    to_date: date | None
    transaction_type: str
    transaction_status: str
    inactive_returns: bool


class Status(Heading):
    TYPE: ClassVar[str] = "ATSR"


@record
class Summary(Heading):
    TYPE: ClassVar[str] = "ATLP"

    parent_id: str
    currency: str
    consideration: int
    cash_debit_credit: str
    movements: int
    isin: str
    quantity: int | None
    debit_credit: str


class SummaryFields(HeadingFields):
    parent_id: str
    currency: str
    consideration: int
    cash_debit_credit: str
    movements: int
    isin: str
    quantity: int | None
    debit_credit: str


class TermDbvTransaction(Summary):
    TYPE: ClassVar[str] = "NTTP"


@record
class Details(Summary):
    TYPE: ClassVar[str] = "ATXP"

    to_account: str
    trade_date: date
    closed_on: date | None
    priority: int | None
    notes: str
    shared_note: str
    counterparty_shared_note: str


@record
class Movement:
    TYPE: ClassVar[str] = "NDSP"

    transaction_id: str
    reference: str
    transaction_type: str
    isin: str
    name: str
    quantity: int
    debit_party: str
    credit_party: str


def _fields(
    book: Book, transaction: Transaction, mine: Leg, isin: str, quantity: int | None
) -> SummaryFields:
    cash = transaction.consideration
    return {
        **heading(book, transaction, mine),
        "parent_id": transaction.parent_id,
        "currency": transaction.currency,
        "consideration": abs(cash),
        "cash_debit_credit": debit_credit(transaction.payer, mine) if cash else "",
        "movements": len(transaction.movements),
        "isin": isin,
        "quantity": quantity and abs(quantity),
        "debit_credit": debit_credit(transaction.ends(quantity)[0], mine) if quantity else "",
    }


def _summary(book: Book, transaction: Transaction, mine: Leg, isin: str = "") -> SummaryFields:
    """In one record, with the movement that was asked about or else the only one."""
    if not isin and len(transaction.movements) == 1:
        (isin,) = transaction.movements
    return _fields(book, transaction, mine, isin, transaction.movements.get(isin))


def details(book: Book, sender: Participant, request: DetailsRequest) -> Iterator[Details]:
    transaction, mine = request.find(book, sender)
    theirs = transaction.other(mine)
    return (
        Details(
            **_fields(book, transaction, mine, isin, quantity),
            to_account=theirs.account if theirs.party == mine.party else "",
            trade_date=transaction.trade_date,
            closed_on=transaction.closed_on,
            priority=own_priority(mine),
            notes=mine.notes,
            shared_note=mine.shared_note,
            counterparty_shared_note=theirs.shared_note,
        )
        for isin, quantity in stock_lines(transaction)
    )


def status(book: Book, sender: Participant, request: StatusRequest) -> list[Status]:
    return [Status(**heading(book, *request.find(book, sender)))]


def movements(book: Book, sender: Participant, request: MovementsRequest) -> Iterator[Movement]:
    transaction, mine = request.find(book, sender)
    return (
        Movement(
            transaction_id=transaction.id,
            reference=mine.reference,
            transaction_type=transaction.type,
            isin=isin,
            name=book.securities[isin].name,
            quantity=abs(quantity),
            debit_party=transaction.ends(quantity)[0].party,
            credit_party=transaction.ends(quantity)[1].party,
        )
        for isin, quantity in sorted(transaction.movements.items())
    )


def listing(book: Book, sender: Participant, request: ListRequest) -> Iterator[Summary]:
    check_criteria(
        book,
        sender,
        account=request.account,
        counterparty=request.counterparty,
        isin=request.isin,
        transaction_type=request.transaction_type,
        party_status=request.party_status,
        transaction_status=request.transaction_status,
    )
    open_only = request.open_only or is_only_open(request.party_status, request.transaction_status)
    sides = own_legs(
        book,
        sender.participant,
        account=request.account,
        counterparty=request.counterparty,
        type=request.transaction_type or ANY,
        status=request.transaction_status or ANY,
        settlement_date=date_range(request.from_date, request.to_date),
        closed_on=None if open_only else ANY,
    )
    return (
        Summary(**_summary(book, transaction, mine, request.isin))
        for transaction, mine in sides
        if meets(request.party_status, mine.status)
        and (not request.isin or request.isin in transaction.movements)
    )


def term_dbv_listing(
    book: Book, sender: Participant, request: TermDbvListRequest
) -> Iterator[TermDbvTransaction]:
    """Whatever stems from one Term DBV, or from each of the sender's in turn."""
    party, origin_id = sender.participant, ""
    if request.origin_id or request.origin_reference:
        origin_id = find_term_dbv(book, party, request.origin_id, request.origin_reference).id
    wanted_type, wanted_status = request.transaction_type, request.transaction_status
    check_criteria(book, sender, transaction_type=wanted_type, transaction_status=wanted_status)
    period = date_range(request.from_date, request.to_date)
    with_cancelled = request.inactive_returns or wanted_status == statuses.DELETED

    def is_listed(transaction: Transaction) -> bool:
        if transaction.settled:
            return True
        is_instruction = transaction.type in book.rules.instructions
        return not is_instruction and (with_cancelled or not transaction.closed_on)

    return (
        TermDbvTransaction(**_summary(book, transaction, mine))
        for dbv in own_term_dbvs(book, party, origin_id)
        for transaction, mine in own_legs(
            book,
            party,
            origin_id=dbv.id,
            type=wanted_type or ANY,
            status=wanted_status or ANY,
            settlement_date=period,
        )
        if is_listed(transaction)
    )
