"""Why a DBV's first allocation took, capped or passed over each of the giver's holdings."""

from collections.abc import Mapping

from attrs import define

from crestft.core import ledger
from crestft.core.book import Book
from crestft.core.state import Shape
from crestft.services.dbv.allocation import MOST_MOVEMENTS, allocate, candidates
from crestft.services.dbv.eligibility import criteria
from crestft.services.dbv.terms import Dbv, add_to, total_value


@define
class Verdicts:
    """Kept from the moment of settlement, since holdings, prices and eligibility all move on."""

    dbv_id: str
    free: dict[str, int]  # in the order in which they were considered
    why: tuple[str, ...]


VERDICTS = Shape("dbv_verdicts", Verdicts, key=("dbv_id",))


def record(book: Book, dbv: Dbv, taken: Mapping[str, int]) -> None:
    """Call once the stock has moved."""
    free = ledger.holdings(book, dbv.giver, dbv.giver_account)
    add_to(free, taken)
    book[VERDICTS].retire(_judge(book, dbv, free, taken))


def if_tried_now(book: Book, dbv: Dbv) -> tuple[Verdicts, Mapping[str, int]]:
    """For a DBV that has yet to settle: the verdicts, and what would be taken."""
    free = ledger.holdings(book, dbv.giver, dbv.giver_account)
    taken = allocate(book, dbv, dbv.target(dbv.valuer(book)), free).lines
    return _judge(book, dbv, free, taken), taken


def _judge(book: Book, dbv: Dbv, free: Mapping[str, int], taken: Mapping[str, int]) -> Verdicts:
    prices, ranked = dbv.valuer(book), candidates(book, dbv, free)
    cap, is_met = dbv.cap(book, prices), total_value(prices, taken) >= dbv.target(prices)
    last = max(map(ranked.index, taken), default=-1)

    def verdict(place: int, isin: str) -> str:
        quantity, unit = taken.get(isin, 0), book.securities[isin].unit
        if place > last and is_met:
            return "not needed"
        if place > last and len(taken) == book.settings[MOST_MOVEMENTS]:
            return "no movement was left for it"
        if quantity + unit > free[isin]:
            return "all that was free" if quantity else "less than a unit was free"
        if cap is not None and prices.value(isin, quantity + unit) > cap:
            return "capped by the concentration limit"
        return "as much as was still needed"

    why = {isin: verdict(place, isin) for place, isin in enumerate(ranked)}
    objection = criteria(book, dbv).objection
    why |= {isin: objection(isin) or "it has no price" for isin in sorted(free.keys() - why.keys())}
    return Verdicts(dbv.id, {isin: free[isin] for isin in why}, tuple(why.values()))
