"""Published files that are taken as they come: Tradeweb's closes and gov.uk's bank holidays."""

import json
from collections.abc import Callable, Iterator
from datetime import date
from itertools import groupby
from typing import Any, Final

from crestft.core.tables import Cells, Column, Kind, Table
from crestft.wire import spellings
from crestft.wire.sheet import Sheet, bad, column_name, decode
from crestft.wire.tables import read_cell, read_table

DIVISION: Final = "england-and-wales"

_CATEGORIES: Final = {
    "Conventional": "GILT",
    "Index-linked": "LINKER",
    "Strips": "STRIP",
    "Bills": "TBILL",
}
_TRADEWEB: Final = (
    Column("gilt_name", Kind.TEXT, ""),
    Column("close_of_business_date", Kind.DATE, "", blank=False),
    Column("isin", Kind.ISIN, "", blank=False),
    Column("type", Kind.WORD, "", blank=False, choices=tuple(_CATEGORIES)),
    Column("coupon", Kind.RATE, ""),
    Column("maturity", Kind.DATE, ""),
    Column("clean_price", Kind.PRICE, ""),
    Column("dirty_price", Kind.PRICE, ""),
)


def read_tradeweb(data: bytes) -> Iterator[tuple[int, Cells]]:
    """The gilts in a file of closes. Its dates are day first or month first, but all alike."""
    names = [column.name for column in _TRADEWEB]
    sheet = Sheet(decode(data), names, others_allowed=True, one_date_order=True)
    if missing := [name for name in names if name not in sheet.columns]:
        raise bad(sheet.header_line, missing[0], "this column is needed")
    for line, row in sheet.rows():
        country = row["isin"][:2].upper()
        if country.isalpha() and country != "GB":  # other governments' bonds have the same types
            continue
        texts = {
            name: "" if column_name(row[name]) in ("n/a", "#n/a") else row[name] for name in names
        }
        cell = {c.name: read_cell(sheet, line, c, texts[c.name]) for c in _TRADEWEB}
        category = _CATEGORIES[cell["type"]]
        # A bill accrues nothing, so its clean price is all there is.
        is_clean = category == "TBILL" and cell["dirty_price"] is None
        yield line, {
            "isin": cell["isin"],
            "name": cell["gilt_name"],
            "category": category,
            "coupon": cell["coupon"],
            "end_date": cell["maturity"],
            "date": cell["close_of_business_date"],
            "price": cell["clean_price" if is_clean else "dirty_price"],
        }  # fmt: skip


def read_bank_holidays(data: bytes) -> Iterator[tuple[int, Cells]]:
    """One row for each year that the file lists."""
    try:
        document = json.loads(decode(data))
        events = document.get(DIVISION, document)
        if events.get("division", DIVISION) != DIVISION:
            raise KeyError(DIVISION)
        days = sorted({spellings.calendar_date(event["date"]) for event in events["events"]})
    except json.JSONDecodeError as error:
        raise bad(error.lineno, "", f"this is not JSON: {error.msg}") from None
    except (AttributeError, KeyError, TypeError, RecursionError):
        raise bad(0, "", f"there is no list of dated events for {DIVISION}") from None
    except ValueError as error:
        raise bad(0, "date", error) from None
    for _, year in groupby(days, key=lambda day: day.year):
        yield 0, {"dates": list(year)}


def bank_holidays_file(days: list[date]) -> bytes:
    """Some days in gov.uk's form."""
    events = [{"date": day.isoformat()} for day in sorted(days)]
    return json.dumps({DIVISION: {"events": events}}).encode()


_READERS: Final[dict[str, Callable[[bytes], Iterator[tuple[int, Cells]]]]] = {
    "tradeweb": read_tradeweb,
    "bank-holidays": read_bank_holidays,
}


def read_rows(table: Table[Any], data: bytes) -> Iterator[tuple[int, Cells]]:
    """The rows of any table, whether it is ours or a publisher's."""
    return _READERS[table.name](data) if table.name in _READERS else read_table(table, data)
