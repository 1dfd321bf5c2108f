"""Settlement: try whatever is worth trying, and park the rest on what it lacks."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from crestft.core import ledger, lifecycle, needs, statuses
from crestft.core.codes import Code, Fault, reason
from crestft.core.diary import Window
from crestft.core.ledger import CASH, Posting
from crestft.core.needs import Delay
from crestft.core.reference import why_immobile
from crestft.core.transactions import Transaction

if TYPE_CHECKING:
    from crestft.core.book import Book

FROZEN = reason("FROZEN", "A party has set its priority to zero.")
OUTSIDE_WINDOW = reason("OUTSIDE_WINDOW", "Its settlement window is not open. Not a file change.")
SET_ASIDE = reason("SET_ASIDE", "It met a fault in crestft, and waits for `crestft release`.")

# What the services that react to a stalled queue are called, should one of them fail.
STALL_REACTIONS = "queue reactions"


def settle(book: Book) -> None:
    """Run until nothing more can settle."""
    while book.queue:
        failed: dict[str, tuple[Transaction, Code]] = {}
        while (transaction := book.queue.pop()) is not None:
            try:
                cause = _attempt(book, transaction)
            except Exception as error:
                raise Fault(transaction.id) from error
            if cause:
                failed[transaction.id] = transaction, cause
            book.checkpoint()
        # A failure is reported only if it outlasts the pass, since a later credit often cures it.
        stalled = [(each, cause) for each, cause in failed.values() if not each.closed_on]
        for transaction, cause in stalled:
            _report_delay(book, transaction, cause)
            book.checkpoint()
        if stalled and STALL_REACTIONS not in book.set_aside:
            try:
                for react in book.rules.on_stall:
                    react(book, [transaction for transaction, _ in stalled])
            except Exception as error:
                raise Fault(STALL_REACTIONS) from error


def window_of(book: Book, transaction: Transaction) -> Window:
    kind = book.rules.types[transaction.type]
    return kind.window if transaction.consideration else kind.free_window


def _attempt(book: Book, transaction: Transaction) -> Code | None:
    """Settle one transaction or park it. Gives the reason where there is one to report."""
    if transaction.status == statuses.NOT_DUE:
        statuses.progress(book, transaction, statuses.READY)
    window = window_of(book, transaction)
    if not book.diary.is_open(window):
        if not transaction.reason or (transaction.reason == FROZEN.name and not transaction.frozen):
            transaction.reason = OUTSIDE_WINDOW.name
        book.queue.park(transaction, needs.window(window.name))
        return None
    delay = settle_together(book, (transaction,))
    for rescue in book.rules.on_shortfall:
        delay = delay and rescue(book, transaction, delay)
    if delay is None:
        return None
    book.queue.park(transaction, delay.need, delay.amount)
    return delay.reason


def _report_delay(book: Book, transaction: Transaction, cause: Code) -> None:
    if transaction.reason != cause.name:
        transaction.reason = cause.name
        shows_delay = book.rules.types[transaction.type].shows_delay
        statuses.progress(book, transaction, statuses.DELAYED if shows_delay else statuses.READY)


def settle_together(book: Book, group: Sequence[Transaction]) -> Delay | None:
    """Settle due transactions all or nothing, on their net effect. The caller minds the windows."""
    postings: list[Posting] = []
    planned = []
    for transaction in group:
        movements = prepare(book, transaction)
        if isinstance(movements, Delay):
            return movements
        planned.append((transaction, movements))
        postings += postings_of(book, transaction, movements)
    if delay := ledger.post(book, postings):
        return delay
    for transaction, movements in planned:
        if movements is not transaction.movements:
            transaction.movements = dict(movements)
        lifecycle.complete(book, transaction)
    return None


def prepare(book: Book, transaction: Transaction) -> Mapping[str, int] | Delay:
    """A transaction's movements, unless something other than the ledger stands in its way."""
    if transaction.id in book.set_aside:
        return Delay(SET_ASIDE, needs.RELEASE)
    if transaction.frozen:
        return Delay(FROZEN, needs.PRIORITY)
    for condition in book.rules.conditions:
        if delay := condition(book, transaction):
            return delay
    plan = book.rules.types[transaction.type].plan
    movements = plan(book, transaction) if plan else transaction.movements
    if not isinstance(movements, Delay):
        for isin in movements:
            if cause := book.derive(why_immobile, isin):
                return Delay(cause, needs.REFERENCE_DATA)
    return movements


def postings_of(
    book: Book, transaction: Transaction, movements: Mapping[str, int]
) -> list[Posting]:
    now, cause, postings = book.now, transaction.id, []
    for isin, quantity in movements.items():
        source, target = transaction.ends(quantity)
        ends = source.party, source.account, target.party, target.account
        postings.append(Posting(now, cause, isin, abs(quantity), *ends))
    if amount := abs(transaction.consideration):
        ends = transaction.payer.party, CASH, transaction.payee.party, CASH
        postings.append(Posting(now, cause, transaction.currency, amount, *ends))
    return postings
