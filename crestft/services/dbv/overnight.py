"""The night's care of every Term DBV: alerts, then TDEs, TDMs and the consideration."""

from collections.abc import Mapping

from crestft.core import lifecycle
from crestft.core.book import Book
from crestft.services.dbv import alerts, amendment, marking, replacement, returns
from crestft.services.dbv.allocation import FreeStock
from crestft.services.dbv.terms import DBVS, Dbv, all_priced, collateral, live_dbvs, open_lines


def maintain(book: Book) -> None:
    lifecycle.open_transactions(book, returns.TDR.code)  # one query loads what all the rest reads
    tomorrow, free = book.calendar.after(book.today), FreeStock(book)
    to_mark: list[tuple[Dbv, dict[str, int]]] = []
    for dbv in live_dbvs(book):
        alerts.reset(book, dbv)
        if dbv.return_date <= tomorrow:
            amendment.lapse(book, dbv)
        if dbv.return_date <= book.today:
            dbv.live = False
            book[DBVS].put(dbv)
            continue
        held, prices = collateral(book, dbv), dbv.valuer(book, overnight=True)
        _flag_securities(book, dbv, held)
        priced = all_priced(prices, held)
        if priced:
            returns.reapportion(book, dbv, prices)
        if dbv.return_date > tomorrow:
            replacement.replace_ineligible(book, dbv, held, free)
            if priced:
                to_mark.append((dbv, held))
        book.checkpoint()
    for dbv, held in to_mark:  # every TDE has had its pick of the stock before any TDM does
        marking.mark(book, dbv, held, free)
        book.checkpoint()


def _flag_securities(book: Book, dbv: Dbv, held: Mapping[str, int]) -> None:
    worth = dbv.valuer(book, overnight=True).worth
    if all(worth(isin) and book.securities[isin].enabled for isin in held):
        return
    alerts.update(book, dbv, add=alerts.SECURITY_ISSUE)
    for line, _ in open_lines(book, dbv):
        if line.isin and not worth(line.isin):
            alerts.update(book, line, add=alerts.UNPRICED)
        if line.isin and not book.securities[line.isin].enabled:
            alerts.update(book, line, add=alerts.DISABLED)


def close_maintenance(book: Book) -> None:
    replacement.delete_unsettled(book)
    marking.delete_unsettled(book)
