"""The part of a reconciliation that compares CSV reports, a row at a time."""

from pathlib import Path
from typing import Any, Final

from crestft.core.cache import Cache
from crestft.reports.entries import Comparison, Entry, without_ids
from crestft.reports.mailbag import REPORT_NAME
from crestft.services.clearing import (
    coupons,
    default,
    fails,
    margin,
    obligations,
    payments,
    registration,
    tickets,
    transfers,
)
from crestft.wire.sheet import Sheet

_SENDERS: Final = (
    coupons, default, fails, margin, obligations, payments, registration, tickets, transfers,
)  # fmt: skip
COLUMNS: Final = {each.REPORT.title: each.REPORT.keys.split() for each in _SENDERS}

_KEY: Final = (
    "date", "run", "obligation", "transaction_id", "action_id", "trade_id", "side", "member",
    "account", "kind", "about",
)  # fmt: skip
_SENT: Final = "business_date"  # from the file's name, since one row may be sent on many days


class Sheets(Comparison):
    """What is ignored may name reports, columns, and one report's column as `margin.call`."""

    def entries(self, path: Path, participant: str) -> list[Entry]:
        name = REPORT_NAME.fullmatch(path.name)
        assert name
        title, shared = name["title"], Cache(lambda cell: cell)  # most cells repeat
        every_column = {column for columns in COLUMNS.values() for column in columns}
        sheet = Sheet(path.read_bytes(), COLUMNS.get(title, every_column), others_allowed=True)
        compared = [column for column in sorted(sheet.columns) if self._counts(title, column)]
        found: list[Entry] = []
        for line, row in sheet.rows():
            key = [(_SENT, name["date"]), *((k, row[k]) for k in _KEY if row.get(k))]
            cells = [(column, row[column]) for column in compared if row.get(column)]
            if self.ignore_run:
                cells = [(column, without_ids(cell)) for column, cell in cells]
            key_pairs, content = (tuple(map(shared.__getitem__, x)) for x in (key, key[:1] + cells))
            found.append(Entry(path, len(found), line, participant, title, key_pairs, content))
        return found

    def _counts(self, title: str, column: str) -> bool:
        is_ignored = not self.ignored.isdisjoint([column, f"{title}.{column}"])
        return not is_ignored and not (self.ignore_run and column == "time")

    def fields(self, entry: Entry) -> dict[str, Any]:
        assert isinstance(entry.content, tuple)
        return dict(entry.content)
