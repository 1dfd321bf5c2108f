"""Records to and from the forms that people and scripts use: JSON lines and CSV."""

import json
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from decimal import Decimal
from typing import Any

from crestft.core.codes import Refused, Rejected
from crestft.core.money import parse_decimal
from crestft.core.settings import suggest
from crestft.wire import envelope, lines, spellings
from crestft.wire.codec import Codec, type_of
from crestft.wire.fields import Count, Date, Field, Flag, Time
from crestft.wire.layouts import Slot
from crestft.wire.sheet import Sheet, bad, column_name, decode

Row = Mapping[str, Any]


def encode_file(codec: Codec, sender: str, file_id: int, data: bytes) -> str:
    """A request file from JSON lines or CSV. Raises Refused, naming the line and field."""
    text = decode(data)
    if not text.strip() or text.lstrip().startswith(("{", "[")):
        return request_file(codec, sender, file_id, _json_rows(text))
    requests = [layout for layout in codec.layouts.values() if layout.direction == "request"]
    names = {
        n for layout in requests for slot in layout.slots for n in (slot.name, slot.alias) if n
    }
    sheet = Sheet(text, names | {"type"})
    rows = ((line, {k: cell for k, cell in row.items() if cell}) for line, row in sheet.rows())
    return request_file(codec, sender, file_id, rows, sheet)


def request_file(
    codec: Codec,
    sender: str,
    file_id: int,
    rows: Iterable[tuple[int, Row]],
    sheet: Sheet | None = None,
) -> str:
    """Only the form of each value is checked, so that a test can send a request that must fail."""
    encoder = _Encoder(codec, sheet)
    try:
        header = envelope.header_line(codec, sender, envelope.SYSTEM, file_id)
    except Rejected as error:
        raise bad(0, error.field, error.text) from None
    body = [record for line, row in rows if (record := encoder.record(line, row))]
    return "\n".join([header, *body, envelope.trailer_line(codec, len(body)), ""])


def _json_rows(text: str) -> Iterator[tuple[int, Row]]:
    """Objects one after another, however they are laid out, or in one array."""
    decoder = json.JSONDecoder(parse_float=_exact, parse_int=str, parse_constant=str)
    gap, at, line = re.compile(r"[\s\ufeff]*"), 0, 1
    while (start := gap.match(text, at).end()) < len(text):  # type: ignore[union-attr]
        line += text.count("\n", at, start)
        try:
            value, at = decoder.raw_decode(text, start)
        except json.JSONDecodeError as error:
            raise bad(error.lineno, "", f"this is not JSON: {error.msg}") from None
        except RecursionError:
            raise bad(line, "", "this is nested too deeply to be a record") from None
        for row in value if isinstance(value, list) else [value]:
            if not isinstance(row, dict):
                raise bad(line, "", "each record must be a JSON object")
            yield line, {column_name(name): item for name, item in row.items()}
        line += text.count("\n", start, at)


def _exact(number: str) -> str:
    """A JSON number written out, unless that would take absurdly many digits."""
    return f"{Decimal(number):f}" if len(number.lower().partition("e")[2]) <= 3 else number


class _Encoder:
    def __init__(self, codec: Codec, sheet: Sheet | None) -> None:
        self._codec = codec
        self._sheet = sheet
        self._slots: dict[str, dict[str, Slot]] = {}

    def record(self, line: int, row: Row) -> str | None:
        """One record, or None for a header or trailer, which are made afresh."""
        name = str(row.get("type") or "").strip().upper()
        layouts = self._codec.layouts
        if name not in layouts or layouts[name].direction == "response":
            requests = [key for key in layouts if layouts[key].direction == "request"]
            cause = f"{name[:40]!r} is not a request{suggest(name, requests)}"
            raise bad(line, "type", cause if name else "a value is needed")
        if layouts[name].direction == "envelope":
            return None
        if name not in self._slots:
            named = layouts[name].named_slots
            self._slots[name] = {n: slot for slot in named for n in (slot.name, slot.alias) if n}
        slots, record = self._slots[name], self._codec.record(name)
        given = {slot.name: slot.default for slot in slots.values() if slot.default is not None}
        values = {key: record.fields[key].from_text(text) for key, text in given.items()}
        for key, value in row.items():
            if key == "type":
                continue
            if key not in slots:
                raise bad(line, key[:40], f"{name} has no such field{suggest(key, slots)}")
            try:
                values[slots[key].name] = self._value(key, record.fields[slots[key].name], value)
            except ValueError as error:
                raise bad(line, key, error) from None
        try:
            return record.build_from(values)
        except Rejected as error:
            raise bad(line, error.field, error.text) from None

    def _value(self, column: str, field: Field, value: object) -> Any:
        if isinstance(value, dict | list):
            raise ValueError("must be one value")
        if value is None or value == "":
            return None
        text, sheet = str(value), self._sheet
        if isinstance(field, Flag):
            return spellings.flag(text.strip())
        if isinstance(value, bool):
            raise ValueError("only a flag can be true or false")
        if isinstance(field, Count) and sheet:
            return sheet.number(column, text, field.places)
        if isinstance(field, Count):
            return parse_decimal(spellings.bare_number(text.strip()), field.places)
        if isinstance(field, Date) and not isinstance(field, Time):
            return sheet.date(column, text) if sheet else spellings.calendar_date(text)
        return field.from_text(text)


def decode_file(codec: Codec, chunks: Iterable[bytes]) -> Iterator[dict[str, Any] | Refused]:
    """Each record in its JSON form, or else what is wrong with it, and with the envelope."""
    spellers: dict[str, list[tuple[str, Callable[[Any], Any]]]] = {}
    since_header: int | None = None
    number, is_first = 0, True
    try:
        for number, line in lines.records(chunks, codec.layouts):
            name = type_of(line)
            if is_first and name not in codec.layouts:
                raise bad(number, "", "this is not a file of crestft's records")
            is_first, counted = False, since_header
            if name == "FHDR":
                since_header = 0
            elif since_header is not None:
                since_header = None if name == "FTRL" else since_header + 1
            try:
                values = codec.values(line)
            except Rejected as error:
                yield bad(number, error.field, error.text)
                continue
            if name not in spellers:
                fields = codec.record(name).fields
                spellers[name] = [(key, fields[key].to_json) for key in values]
            yield {"type": name, **{key: spell(values[key]) for key, spell in spellers[name]}}
            if name == "FTRL" and counted not in (None, values["count"]):
                yield Refused(envelope.WRONG_COUNT, number, stated=values["count"], found=counted)
        if since_header is not None:
            yield Refused(envelope.NO_TRAILER, number)
    except Refused as error:
        yield error
