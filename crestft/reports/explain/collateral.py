"""A DBV's collateral: how it was chosen, and how it stands."""

from collections.abc import Iterator, Mapping

from crestft.core.book import Book
from crestft.core.transactions import Transaction
from crestft.reports import words
from crestft.services.dbv import alerts, interest, verdicts
from crestft.services.dbv.terms import DBVS, collateral, open_lines, total_value


def allocation(book: Book, outbound: Transaction) -> Iterator[str]:
    dbv = book[DBVS].get(outbound.id)
    taken: Mapping[str, int] = outbound.movements
    judged = book[verdicts.VERDICTS].get(outbound.id)
    if dbv and not outbound.closed_on and dbv.giver_account:
        judged, taken = verdicts.if_tried_now(book, dbv)
        prices = dbv.valuer(book)
        target, found = (
            prices.to_cash(v) for v in (dbv.target(prices), total_value(prices, taken))
        )
        yield (
            f"Tried now, it would find {words.cash(dbv.currency, found)} of the"
            f" {words.cash(dbv.currency, target)} that it needs."
        )
    if judged is None:
        return
    for (isin, free), why in zip(judged.free.items(), judged.why, strict=True):
        outcome = f"{words.quantity(taken[isin])} taken" if isin in taken else "passed over"
        yield f"{isin}: {words.quantity(free)} free, {outcome}: {why}."


def standing(book: Book, outbound: Transaction) -> Iterator[str]:
    dbv = book[DBVS].get(outbound.id)
    if not dbv or not (lines := open_lines(book, dbv)):
        return
    prices = dbv.valuer(book)
    value, target = total_value(prices, collateral(book, dbv)), dbv.target(prices)
    yield (
        f"It is worth {words.cash(dbv.currency, prices.to_cash(value))} against a target of"
        f" {words.cash(dbv.currency, prices.to_cash(target))}, and comes back on {dbv.return_date}."
    )
    if accrued := interest.accrued(book, dbv):
        yield f"Interest so far is {words.cash(dbv.currency, accrued)}."
    for letter in dbv.alerts:
        yield f"Alert {letter}: {alerts.MEANINGS[letter]}"
    for line, _ in lines:
        for letter in line.alerts:
            yield f"Alert {letter} on {line.isin}: {alerts.MEANINGS[letter]}"
