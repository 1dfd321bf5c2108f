"""A member's default (RCDF), and cash settlement of a security that can't be delivered (RCCS)."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from fractions import Fraction
from typing import ClassVar

from attrs import define, evolve, frozen

from crestft.core import lifecycle
from crestft.core.book import Book
from crestft.core.calendar import DAY
from crestft.core.codes import Rejected, rejection
from crestft.core.money import HUNDRED_PERCENT, divide_half_up, format_amount, format_rate
from crestft.core.reference import Participant, find_security, why_immobile
from crestft.core.state import Between, Shape
from crestft.core.transactions import Transaction
from crestft.services.clearing import membership, obligations, payments, tickets
from crestft.services.clearing.accounts import PROPRIETARY
from crestft.services.clearing.conversions import Conversions
from crestft.services.clearing.house import require_house, swept_through
from crestft.services.clearing.obligations import INTEREST, OBLIGATIONS, Obligation
from crestft.services.clearing.reports import Line, Report
from crestft.services.clearing.trades import BUYER, GILT_NETTING, TERM_GC, TRADES
from crestft.services.corporate.actions import cash_for
from crestft.services.dbv.terms import DBVS
from crestft.services.deliveries import DEL

STILL_SETTLES = rejection("STILL_SETTLES", "{isin} can still be delivered")


@define
class DefaultNotice:
    TYPE: ClassVar[str] = "RCDF"

    member: str


@define
class CashSettlement:
    TYPE: ClassVar[str] = "RCCS"

    isin: str
    price: int


@frozen
class Allocation:
    """How much of one leg of a contract counts as settled. For Term £GC the size is its cash."""

    obligation_id: str
    contract: str
    leg_date: date
    trade_id: str
    size: int  # that the member was to receive
    settled: int
    percent: int


ALLOCATIONS = Shape(
    "default_allocations", Allocation, key=("obligation_id", "contract", "leg_date")
)
REPORT = Report("allocations", f"{obligations.HEADING} trade_id contract size settled percent")


def declare(book: Book, sender: Participant, request: DefaultNotice) -> tuple[()]:
    """Stop a member's trades, and share what it has settled over its contracts pro rata."""
    require_house(book, sender)
    member = membership.find_solvent_member(book, request.member, "member")
    book[membership.PROFILES].put(evolve(membership.profile(book, member), defaulted_on=book.today))
    book.forget_derived()

    shares = [each for net in _current(book, member) for each in _allocate(book, net)]
    for share in shares:
        book[ALLOCATIONS].put(share)
    REPORT.send(book, (line(book, share) for share in shares))
    return ()


def _current(book: Book, member: str) -> list[Obligation]:
    """Those of today and of any day with an open fail, and running Term £GC that began with one."""
    late = (net.due for net, _ in tickets.overdue(book, DEL.code) if net.member == member)
    days = frozenset({book.today, *late})
    running = Between(book.calendar.before(book.today) + DAY)
    term_gc = book[OBLIGATIONS].select(member=member, return_date=running)
    failed = [net for net in term_gc if net.due not in days and _delivered(book, net) < 1]
    nets = [*failed, *book[OBLIGATIONS].select(due=days, member=member)]
    return [net for net in nets if net.product != INTEREST]


def _delivered(book: Book, net: Obligation) -> Fraction:
    """The part of an obligation that its own tickets have settled."""
    made = tickets.of(book, net)
    if net.product == TERM_GC:
        done = sum(book[DBVS].peek(each.id).value_sought for each in made if each.settled)
        return Fraction(done, abs(net.cash)) if net.cash else Fraction(1)
    if not net.quantity:
        return Fraction(1)
    by_parent: dict[str, list[Transaction]] = defaultdict(list)
    for ticket in made:
        by_parent[ticket.parent_id].append(ticket)

    def settled(ticket: Transaction) -> Fraction:
        """One that was split or transformed has settled as far as its successors have."""
        sizes = {each: sum(each.movements.values()) for each in by_parent[ticket.id]}
        if not (whole := sum(sizes.values())):
            return Fraction(all(each.settled for each in sizes or [ticket]))
        return sum((size * settled(each) for each, size in sizes.items()), Fraction()) / whole

    shares = (each.movements.get(net.asset, 0) * settled(each) for each in by_parent[""])
    return min(Fraction(1), sum(shares, Fraction()) / abs(net.quantity))


def _progress(book: Book, net: Obligation) -> Fraction:
    """Term £GC that failed was netted again, and has settled as far as that obligation has."""
    part = _delivered(book, net)
    if net.product == TERM_GC:
        for later in book[OBLIGATIONS].select(
            due=Between(net.due + DAY),
            member=net.member,
            settler=net.settler,
            asset=net.asset,
            return_date=net.return_date,
        ):
            part += (1 - part) * _delivered(book, later)
    return part


def _allocate(book: Book, net: Obligation) -> Iterator[Allocation]:
    done, due = _progress(book, net).as_integer_ratio()
    percent = divide_half_up(done * HUNDRED_PERCENT, due)
    started = Between(high=net.due)
    found = Conversions(book, net.due).ending_from(net.since, net.asset, start_date=started)
    for trade in sorted(found, key=lambda trade: trade.number):
        legs = [(day, quantity) for day, quantity, _ in trade.legs()]
        if trade.kind == TERM_GC:
            legs = [(trade.start_date, trade.cash)] if trade.end_date == net.return_date else []
        for role, side in trade.sides:
            if (side.member, side.settler) != (net.member, net.settler):
                continue
            for day, size in legs:
                if net.since <= day <= net.due:
                    signed = size if role == BUYER else -size
                    part = divide_half_up(signed * done, due)
                    contract = trade.contract(role)
                    yield Allocation(net.id, contract, day, trade.trade_id, signed, part, percent)


def line(book: Book, share: Allocation) -> Line:
    amounts = format_amount(share.size), format_amount(share.settled), format_rate(share.percent)
    heading = obligations.heading(book[OBLIGATIONS].peek(share.obligation_id))
    return *heading, share.trade_id, share.contract, *amounts


def settle_in_cash(book: Book, sender: Participant, request: CashSettlement) -> tuple[()]:
    """End every open leg and ticket in a suspended security, for its difference from a price."""
    require_house(book, sender)
    security = find_security(book, request.isin)
    if not why_immobile(book, security.isin):
        raise Rejected(STILL_SETTLES, "isin", isin=security.isin)

    netted = swept_through(book, GILT_NETTING)
    conversions = Conversions(book)
    found = conversions.ending_from(netted + DAY, security.isin)
    for trade in [book[TRADES][name] for name in sorted({each.trade_id for each in found})]:
        parts = list(conversions.follow([trade]))
        if any(part.asset != security.isin for part in parts):
            continue  # the rest of it can still be delivered
        legs = [leg for part in parts for leg in part.legs() if leg[0] > netted]
        gain = sum(cash_for(security, quantity, request.price) - cash for _, quantity, cash in legs)
        for role, side in trade.sides:
            amount = gain if role == BUYER else -gain
            payments.pay(book, side.key, "cash_settlement", amount, trade.contract(role))
        trade.cash_settled = True
        book[TRADES].put(trade)
    for net, ticket in tickets.overdue(book, DEL.code):
        if quantity := ticket.movements.get(security.isin):
            gain = cash_for(security, quantity, request.price) - ticket.consideration
            amount = -gain if net.member_delivers else gain
            payments.pay(book, (net.member, PROPRIETARY), "cash_settlement", amount, ticket.id)
            lifecycle.delete_centrally(book, ticket)
    return ()
