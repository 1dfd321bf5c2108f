"""A CSV file as it was saved: any usual encoding and separator, with its title and empty rows."""

import codecs
import csv
import io
import re
from collections.abc import Collection, Iterator
from datetime import date
from functools import cache
from itertools import islice
from typing import Final

from crestft.core.codes import Refused
from crestft.core.money import RATE_PLACES, parse_decimal
from crestft.core.settings import suggest
from crestft.core.tables import BAD_TABLE
from crestft.wire import spellings

MOST_ROWS: Final = 5_000_000
LONGEST_ROW: Final = 32_768

_SEPARATORS: Final = ",;\t|"
_TITLE_ROWS: Final = 50
_INVISIBLE: Final = "\ufeff\u200b"


def bad(line: int, column: str, cause: object) -> Refused:
    return Refused(BAD_TABLE, line, column, cause=cause)


def decode(data: bytes) -> str:
    """UTF-8, UTF-16 or Windows-1252, told apart by the bytes themselves."""
    if data.startswith((b"PK\3\4", b"\xd0\xcf\x11\xe0")):
        raise bad(0, "", "this is a workbook or an archive: save the sheet as CSV")
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encodings = ["utf-16"]
    elif data[:2].count(0) == 1:
        encodings = ["utf-16-le" if data[0] else "utf-16-be"]
    else:
        encodings = ["utf-8-sig", "cp1252"]
    for encoding in encodings:
        try:
            return data.decode(encoding).rstrip("\x1a\0")
        except UnicodeDecodeError:
            continue
    raise bad(0, "", "the file is not text in UTF-8, UTF-16 or Windows-1252")


def column_name(heading: str) -> str:
    return re.sub(r"[\s_-]+", "_", heading.strip().strip(_INVISIBLE).strip().lower())


class Sheet:
    """The header is the early row that names the most known columns."""

    def __init__(
        self,
        text: str,
        known: Collection[str],
        *,
        others_allowed: bool = False,
        one_date_order: bool = False,
    ) -> None:
        self._text = text
        self._one_date_order = one_date_order
        self._month_first = cache(self._find_date_order)
        self._decimal_mark = cache(self._find_decimal_mark)
        if long := re.search(rf"(?<![^\r\n])[^\r\n]{{{LONGEST_ROW + 1}}}", text):
            line = text.count("\n", 0, long.start()) + 1
            raise bad(line, "", f"a line may have {LONGEST_ROW:,} characters at most")
        self._separator, self.header_line, self.columns = self._find_header(known)
        for index, name in enumerate(self.columns):
            if name and name not in known and not others_allowed:
                cause = f"there is no column {name[:40]!r}{suggest(name, known)}"
                raise bad(self.header_line, "", cause)
            if name and name in self.columns[:index]:
                raise bad(self.header_line, name, "this column is there twice")

    def _find_header(self, known: Collection[str]) -> tuple[str, int, list[str]]:
        best: tuple[tuple[int, int], str, int, list[str]] | None = None
        for separator in _SEPARATORS:
            try:
                for line, cells in islice(self._read(separator), _TITLE_ROWS):
                    names = [column_name(cell) for cell in cells]
                    score = sum(name in known for name in names), len(names) > 1
                    if best is None or score > best[0]:
                        best = score, separator, line, names
            except Refused:
                continue  # it will be met again, if this separator is the right one
        if best is None:
            next(self._read(","), None)
            raise bad(0, "", "the file is empty")
        return best[1:]

    def _read(self, separator: str) -> Iterator[tuple[int, list[str]]]:
        """Rows that have something in them, each with the line on which it starts."""
        stream = io.StringIO(self._text, newline="")
        reader = csv.reader(stream, delimiter=separator, skipinitialspace=True)
        line = 1
        try:
            for row in reader:
                cells = [cell.strip().strip(_INVISIBLE) for cell in row]
                if any(cells):
                    if any("\n" in cell and cell.count(separator) > 1 for cell in cells):
                        raise bad(line, "", "a quotation mark is not closed")
                    yield line, cells
                line = reader.line_num + 1
        except csv.Error as error:
            raise bad(line, "", error) from None

    def rows(self) -> Iterator[tuple[int, dict[str, str]]]:
        """The rows below the header. Cells that a short row lacks are empty."""
        columns, count = self.columns, 0
        for line, cells in self._read(self._separator):
            if line <= self.header_line:
                continue
            if column_name(cells[0]) == columns[0] and list(map(column_name, cells)) == columns:
                continue  # two exports joined together
            if (count := count + 1) > MOST_ROWS:
                raise bad(line, "", f"a table may have {MOST_ROWS:,} rows at most")
            cells += [""] * (len(columns) - len(cells))
            if any(cell for i, cell in enumerate(cells) if i >= len(columns) or not columns[i]):
                cause = "a value stands under no heading: is there a separator inside a number?"
                raise bad(line, "", cause)
            yield line, {name: cell for name, cell in zip(columns, cells, strict=False) if name}

    def _cells(self, column: str | None) -> Iterator[tuple[int, str]]:
        for line, row in self.rows():
            yield from ((line, row[name]) for name in ([column] if column else row))

    def date(self, column: str, text: str) -> date:
        """Day first, unless the column can only be month first."""
        scope = None if self._one_date_order else column
        month_first = spellings.is_numeric_date(text) and self._month_first(scope)
        return spellings.calendar_date(text, month_is_first=month_first)

    def _find_date_order(self, column: str | None) -> bool:
        seen: dict[bool, tuple[int, str]] = {}
        for line, text in self._cells(column):
            if (order := spellings.month_first(text)) is not None:
                seen.setdefault(order, (line, text))
            if len(seen) == 2:
                cause = (
                    f"{seen[False][1]!r} on line {seen[False][0]} is day first,"
                    f" but {seen[True][1]!r} on line {seen[True][0]} is month first"
                )
                raise bad(line, column or "", cause)
        return True in seen

    def number(self, column: str, text: str, places: int) -> int:
        """Between commas, the point is the decimal mark. Elsewhere the file must show which is."""
        number = spellings.bare_number(text, percentage=places == RATE_PLACES)
        if number.isdigit():
            return parse_decimal(number, places)
        mark = "." if self._separator == "," else spellings.decimal_mark(number)
        if mark is None and spellings.is_ambiguous(number):
            mark = self._decimal_mark(column) or self._decimal_mark(None)
            if mark is None:
                raise ValueError(
                    f"{text!r} could be a decimal or a number of thousands: write it with"
                    " no separator, or with other than three decimal places"
                )
        return parse_decimal(spellings.plain_number(number, mark or "."), places)

    def _find_decimal_mark(self, column: str | None) -> str | None:
        """The mark on which the numbers in a column, or in the whole file, agree."""
        marks = set()
        for _, text in self._cells(column):
            number = text.removesuffix("%").strip()
            if re.fullmatch(r"[+-]?[\d.,' \u00a0\u202f]+", number) and not _is_dotted_date(number):
                marks.add(spellings.decimal_mark(number))
        marks.discard(None)
        return marks.pop() if len(marks) == 1 else None


def _is_dotted_date(text: str) -> bool:
    return bool(re.fullmatch(r"\d+\.\d\d?\.\d+", text))
