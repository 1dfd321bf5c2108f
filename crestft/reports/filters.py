"""Narrowing any view by participant, type, status or date, by the names of its keys."""

from collections.abc import Callable, Collection, Iterator, Sequence
from datetime import date
from typing import Final

from crestft.core import statuses
from crestft.core.book import Book
from crestft.core.settings import suggest
from crestft.host.workspace import UsageError
from crestft.reports.views.registry import Row, View

Filter = Callable[[Row], bool]

_PARTIES: Final = (
    "giver taker deliverer receiver payer payee lender borrower seller buyer from to registrar"
)
# For each filter, groups of keys. The first group that a view has any of is the one searched.
_KEYS: Final = {
    "participant": ("participant", "member dealer", _PARTIES),
    "type": ("type", "transaction_type", "kind", "category"),
    "status": ("status", "result"),
    "date": ("date", "settlement_date", "return_date", "payment_date", "end_date"),
}


def _keys(view: View, name: str) -> list[str]:
    for group in _KEYS[name]:
        if keys := [key for key in group.split() if key in view.keys]:
            return keys
    raise UsageError(f"the view {view.name} has no {name} to filter by")


def one_of(view: View, name: str, wanted: Collection[str]) -> Filter:
    keys, values = _keys(view, name), {value.upper() for value in wanted}
    return lambda row: any((row[key] or "").upper() in values for key in keys)


def between(view: View, dates: str) -> Filter:
    """One day, or `FROM..TO` with both included and either left out."""
    (key,) = _keys(view, "date")
    first, dots, last = dates.partition("..")
    try:
        low = date.fromisoformat(first) if first or not dots else date.min
        high = (date.fromisoformat(last) if last else date.max) if dots else low
    except ValueError:
        raise UsageError(f"--date takes YYYY-MM-DD or FROM..TO, not {dates!r}") from None
    start, end = low.isoformat(), high.isoformat()
    return lambda row: start <= (row[key] or "") <= end


def require_known(
    book: Book, view: View, participants: Sequence[str], types: Sequence[str]
) -> None:
    """A slip of the finger must not look like an empty answer."""
    for name in map(str.upper, participants):
        if book.participants.get(name) is None:
            raise UsageError(f"there is no participant {name!r}")
    for name in map(str.upper, types):
        if _keys(view, "type")[0].endswith("type") and name not in book.rules.types:
            hint = suggest(name, book.rules.types)
            raise UsageError(f"there is no transaction type {name!r}{hint}")


def doubts(view: View, letters: Sequence[str], dates: str | None) -> Iterator[str]:
    """Why a filter that is well formed can match nothing."""
    known = sorted(statuses.TRANSACTION_STATUSES)
    for letter in map(str.upper, letters if view.name == "transactions" else ()):
        if letter not in known:
            yield f"no transaction has the status {letter!r}: give one of {', '.join(known)}"
    first, _, last = (dates or "").partition("..")
    if first and last and date.fromisoformat(first) > date.fromisoformat(last):
        yield f"--date {dates} ends before it starts"


def narrowed(rows: Iterator[Row], filters: Sequence[Filter]) -> Iterator[Row]:
    for each in filters:
        rows = filter(each, rows)
    return rows
