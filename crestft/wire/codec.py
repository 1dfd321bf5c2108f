"""Layouts as construct parsers and builders."""

import json
from collections.abc import Callable, Iterator, Mapping
from io import BytesIO
from typing import Any, ClassVar

import attrs
import construct

from crestft.core.answers import Document
from crestft.core.cache import Cache
from crestft.core.codes import Rejected, rejection
from crestft.wire import documents
from crestft.wire.fields import Field, Filler, check_printable
from crestft.wire.layouts import TYPE_WIDTH, Layout, Layouts

UNKNOWN_RECORD = rejection("UNKNOWN_RECORD", "{type!r} is not a {what} record")
RECORD_TOO_LONG = rejection(
    "RECORD_TOO_LONG", "{type} has {length} characters, but this has {found}"
)


class Record(construct.Struct):
    """A Struct that compiles to slices of one string, and gives its fields straight to `make`."""

    # A condition on `line` that sends a sound record down the plain path.
    UNUSUAL: ClassVar[str] = "False"

    def __init__(self, layout: Layout, make: Callable[..., Any], *, strict: bool) -> None:
        self.layout = layout
        self.make = make
        self.fields = {slot.name: slot.field(strict=strict) for slot in layout.slots}
        self._named = [slot.name for slot in layout.named_slots]
        super().__init__(
            construct.Const(layout.type.encode()),
            *(f if isinstance(f, Filler) else name / f for name, f in self.fields.items()),
        )

    def _emitparse(self, code: Any) -> str:
        def link(target: object) -> str:
            code.linkedinstances[id(target)] = target
            return f"linkedinstances[{id(target)}]"

        length = self.layout.length
        code.append(f"""
            def parse_record(io):
                line = io.read().decode("ascii")
                if len(line) > {length} or not line.isprintable() or {self.UNUSUAL}:
                    raise ValueError
                line = line.ljust({length})
                return {self._emit_result(link)}
        """)
        return "parse_record(io)"

    def _slices(self) -> Iterator[tuple[Field, str]]:
        for slot in self.layout.named_slots:
            yield self.fields[slot.name], f"line[{slot.span.start}:{slot.span.stop}]"

    def _emit_result(self, link: Callable[[object], str]) -> str:
        values = {field.label: field.emit_read(text, link) for field, text in self._slices()}
        if isinstance(self.make, type) and attrs.has(self.make):  # by position is much quicker
            arguments = [values[field.name] for field in attrs.fields(self.make)]
        else:
            arguments = [f"{name}={value}" for name, value in values.items()]
        return f"{link(self.make)}({', '.join(arguments)})"

    def parser(self) -> Callable[[bytes], Any]:
        """Parses one record, whose trailing spaces are gone. Raises Rejected, naming the field."""
        compiled = self.compile().parsefunc

        def parse(line: bytes) -> Any:
            try:
                return compiled(BytesIO(line), None)
            except (ValueError, Rejected):
                return self.parse_plainly(line)

        return parse

    def parse_plainly(self, line: bytes) -> Any:
        """The uncompiled path, which finds the first thing that is wrong."""
        layout, text = self.layout, line.decode("latin-1")
        for slot in layout.slots:  # an odd character may have shifted the fields after it
            check_printable(text[slot.span], slot.name, slot.start - 1)
        check_printable(text, "")
        if len(line) > layout.length:
            raise Rejected(RECORD_TOO_LONG, type=layout.type, length=layout.length, found=len(line))
        parsed = self.parse(line.ljust(layout.length))
        return self.make(**{slot.name: parsed[slot.name] for slot in layout.named_slots})

    def build_from(self, values: Mapping[str, Any]) -> str:
        """One record, through construct. Raises Rejected for a value that doesn't fit."""
        built: bytes = self.build({name: values.get(name) for name in self._named})
        return built.decode("ascii")

    def template(self, **renamed: str) -> Callable[[Any], str]:
        """A faster `build_from`, generated from the same fields, for a record's attributes."""
        named = {name: renamed.get(name, name) for name in self._named}
        scope: dict[str, Any] = {
            "plainly": lambda record: self.build_from({n: getattr(record, named[n]) for n in named})
        }

        def link(target: object) -> str:
            scope[name := f"linked_{len(scope)}"] = target
            return name

        cells = [repr(self.layout.type)] + [
            field.emit_write(f"record.{named[name]}" if name in named else "''", link)
            for name, field in self.fields.items()
        ]
        exec(
            f"def render(record):\n"
            f"    line = ''.join(({', '.join(cells)},))\n"
            f"    return line if len(line) == {self.layout.length} else plainly(record)\n",
            scope,
        )
        render: Callable[[Any], str] = scope["render"]
        return render


class JsonRecord(Record):
    """Parses straight to a line of JSON, with no values in between."""

    UNUSUAL = r"""'"' in line or '\\' in line"""

    def __init__(self, layout: Layout) -> None:
        super().__init__(layout, self._dump, strict=False)

    def _dump(self, /, **values: Any) -> str:
        spelt = {name: self.fields[name].to_json(value) for name, value in values.items()}
        return json.dumps({"type": self.layout.type, **spelt})

    def _emit_result(self, link: Callable[[object], str]) -> str:
        pattern = "".join(f', "{name}": %s' for name in self._named)
        pattern = f'{{"type": "{self.layout.type}"{pattern}}}'
        values = "".join(f"{field.emit_json(text, link)}, " for field, text in self._slices())
        return f"{pattern!r} % ({values})"


class Codec:
    """Every record's parser and builder, each made on first use."""

    def __init__(self, layouts: Layouts, requests: Mapping[str, type[Any]]) -> None:
        self.layouts = layouts
        self._requests = requests
        self._records: dict[str, Record] = {}
        self._value_parsers = Cache(lambda code: self.record(self._known(code)).parser())
        self._json_parsers = Cache(lambda code: JsonRecord(layouts[self._known(code)]).parser())
        self._request_parsers: dict[bytes, Callable[[bytes], Any]] = {}
        self._templates: dict[tuple[object, ...], Callable[[Any], str]] = {}

    def record(self, record_type: str) -> Record:
        """The construct that takes any well-formed values, and parses to a dictionary."""
        if record_type not in self._records:
            self._records[record_type] = Record(self.layouts[record_type], dict, strict=False)
        return self._records[record_type]

    def _known(self, code: bytes) -> str:
        if (name := type_of(code)) not in self.layouts:
            raise Rejected(UNKNOWN_RECORD, "type", type=name, what="known")
        return name

    def values(self, line: bytes) -> dict[str, Any]:
        """Any record's fields, as they stand."""
        values: dict[str, Any] = self._value_parsers[line[:TYPE_WIDTH]](line)
        return values

    def json_line(self, line: bytes) -> str:
        """Any record, as a JSON object."""
        text: str = self._json_parsers[line[:TYPE_WIDTH]](line)
        return text

    def request(self, line: bytes) -> Any:
        """A request in its attrs class, with its defaults filled in."""
        parse = self._request_parsers.get(line[:TYPE_WIDTH])
        if parse is None:
            if (name := type_of(line)) not in self._requests:
                check_printable(name, "type")
                raise Rejected(UNKNOWN_RECORD, "type", type=name, what="request")
            record = Record(self.layouts[name], self._requests[name], strict=True)
            parse = self._request_parsers[line[:TYPE_WIDTH]] = record.parser()
        return parse(line)

    def reference_in(self, line: bytes) -> str:
        """The reference in a record that doesn't parse, if it can be made out."""
        for slot in self.layouts[type_of(line)].slots if type_of(line) in self._requests else ():
            if slot.name == "reference":
                text = line[slot.span].decode("latin-1").rstrip(" ")
                return text if text.isascii() and text.isprintable() else ""
        return ""

    def template(self, cls: type[Any], **renamed: str) -> Callable[[Any], str]:
        """What renders a class's outgoing records, or objects with some attributes `renamed`."""
        key = cls, *renamed.items()
        if key not in self._templates:
            record = Record(self.layouts[cls.TYPE], dict, strict=True)
            self._templates[key] = record.template(**renamed)
        return self._templates[key]

    def render_document(self, document: Document) -> bytes:
        return documents.WRITERS[document.suffix](document.content)


def type_of(line: bytes) -> str:
    return line[:TYPE_WIDTH].decode("latin-1")
