"""Mark-to-market (TDM): overnight, bring the collateral back to its target and under its cap."""

from collections.abc import Mapping

from crestft.core import settings, statuses
from crestft.core.book import Book
from crestft.core.settings import Setting
from crestft.core.transactions import Movements, Transaction, TransactionType, priority_setting
from crestft.services.dbv import alerts, returns, verdicts
from crestft.services.dbv.allocation import (
    MOST_MOVEMENTS,
    NO_MOVEMENT_LEFT,
    FreeStock,
    allocate,
    breaches,
    release,
    units_for,
)
from crestft.services.dbv.replacement import NEEDS_SUBSTITUTION, for_tomorrow, moves_tomorrow
from crestft.services.dbv.terms import DBVS, Dbv, add_to, collateral, open_lines, total_value
from crestft.services.dbv.timetable import MAINTENANCE

THRESHOLD = Setting(
    "dbv",
    "marking_threshold",
    250,
    settings.amount,
    "How far the collateral may drift from its target before a TDM is made.",
)
THRESHOLDS = Setting(
    "dbv",
    "marking_thresholds",
    {},
    settings.table_of(settings.table_of(settings.amount)),
    "Other thresholds by class and currency, as in { EQY = { GBP = 100, EUR = 120 } }.",
)
SETTINGS = (THRESHOLD, THRESHOLDS)

_IMMOBILE = "it can't settle the next day"


def _closed(book: Book, marking: Transaction) -> None:
    dbv = book[DBVS][marking.origin_id]
    returns.substituted(book, marking, returns.Spread.WHOLE)
    alerts.update(book, dbv, clear=alerts.TDM_OPEN)
    if marking.settled:
        for line, _ in open_lines(book, dbv):
            if line.isin in marking.movements:
                alerts.update(book, line, clear=alerts.IN_BREACH)


TDM = TransactionType(
    "TDM",
    "Term DBV mark-to-market",
    free_window=MAINTENANCE,
    priority=priority_setting("TDM", 88, "Mark-to-market adjustments."),
    plan=returns.plan_as_made,
    on_close=_closed,
)


def threshold_for(book: Book, dbv: Dbv) -> int:
    by_currency = book.settings[THRESHOLDS].get(dbv.dbv_class, {})
    return by_currency.get(dbv.currency, book.settings[THRESHOLD])


def mark(book: Book, dbv: Dbv, held: dict[str, int], free: FreeStock) -> None:
    """Make the night's one TDM, if any, for `held`: the priced collateral after tonight's TDEs."""
    prices = dbv.valuer(book, overnight=True)
    threshold = prices.from_cash(threshold_for(book, dbv))
    over_cap = breaches(book, dbv, prices, held)
    if not over_cap and abs(total_value(prices, held) - dbv.target(prices)) <= threshold:
        return
    statuses.flash(book, book.transactions[dbv.id], status=NEEDS_SUBSTITUTION)

    reasons = verdicts.Reasons()
    movements = _cut(book, dbv, held, over_cap, reasons)
    causes = ["concentration"] if movements else []
    add_to(held, movements)
    excess = total_value(prices, held) - dbv.target(prices)
    if abs(excess) > threshold:
        gap = verdicts.in_cash(book, dbv, abs(excess), overnight=True)
        subject = "Once cut, the collateral" if movements else "The collateral"
        reasons.remark(f"{subject} was {gap} {'over' if excess > 0 else 'under'} its target.")
    if excess < -threshold:
        stock = free.of(dbv.giver, dbv.giver_account)
        top_up = allocate(book, dbv, -excess, stock, held, leaving=movements, overnight=True)
        if top_up.unmet > 0:
            alerts.update(book, dbv, add=alerts.UNDER)
            top_up.why |= dict.fromkeys(top_up.lines, "too little was free for the whole top-up")
        else:
            add_to(movements, top_up.lines)
        reasons.going_in(book, dbv, stock, top_up, overnight=True)
        causes.append("under-collateralised")
    elif excess > threshold:
        returnable = {
            isin: min(held.get(isin, 0), quantity + movements.get(isin, 0))
            for isin, quantity in collateral(book, dbv).items()  # not what the TDEs will add
            if book.derive(moves_tomorrow, isin)
        }

        def why_kept(isin: str) -> str:
            return "what a TDE adds must stay" if book.derive(moves_tomorrow, isin) else _IMMOBILE

        back = release(book, prices, excess, held, returnable, why_kept, over_cap, movements)
        reasons.coming_back(held, back)
        if back.unmet > threshold:
            alerts.update(book, dbv, add=alerts.OVER)
        add_to(movements, back.lines)
        causes.append("over-collateralised")

    if movements:
        why = ", ".join(causes).capitalize()
        for_tomorrow(book, returns.new_exchange(book, dbv, TDM.code, movements, why), reasons)
        free.promise_exchange(dbv, movements)
        alerts.update(book, dbv, add=alerts.TDM_OPEN)


def _cut(
    book: Book,
    dbv: Dbv,
    held: Mapping[str, int],
    over_cap: Mapping[str, int],
    reasons: verdicts.Reasons,
) -> Movements:
    """What must go back for each line to be within the concentration limit."""
    cuts: Movements = {}
    prices = dbv.valuer(book, overnight=True)
    for line, returning in open_lines(book, dbv) if over_cap else ():
        if (isin := line.isin) in over_cap:
            alerts.update(book, line, add=alerts.IN_BREACH)
            statuses.flash(book, returning, status=NEEDS_SUBSTITUTION)
            if book.derive(moves_tomorrow, isin) and len(cuts) < book.settings[MOST_MOVEMENTS]:
                cut = units_for(over_cap[isin], prices.worth(isin), book.securities[isin].unit)
                cuts[isin] = -min(cut, held[isin])
                reasons.line(isin, held[isin], "cut to the concentration limit")
            else:
                cause = NO_MOVEMENT_LEFT if book.derive(moves_tomorrow, isin) else _IMMOBILE
                reasons.line(isin, held[isin], f"above the concentration limit, but {cause}")
                alerts.update(book, dbv, add=alerts.BREACH_STANDS)
    return cuts


def delete_unsettled(book: Book) -> None:
    for marking in returns.delete_unsettled(book, TDM.code):
        alerts.update(book, book[DBVS][marking.origin_id], add=alerts.TDM_DELETED)
