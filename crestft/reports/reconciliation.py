"""Reconciles two sets of response files by what their records say (`diff`).

Records that agree in every compared field cancel first. Business keys only decide which of the
rest are shown as one changed record, so a poor key can never hide a difference.
"""

import re
import tempfile
from array import array
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator
from hashlib import blake2b
from itertools import chain
from operator import itemgetter
from pathlib import Path
from typing import Any, Final

from attrs import frozen

from crestft.core.cache import Cache
from crestft.core.codes import Rejected
from crestft.core.service import Rules
from crestft.core.settings import suggest
from crestft.host.inputs import Progress
from crestft.host.workspace import UsageError
from crestft.reports.mailbag import Mailbag
from crestft.wire.codec import Codec, type_of
from crestft.wire.fields import Text
from crestft.wire.layouts import TYPE_WIDTH, Layout, Slot

Finding = dict[str, Any]
KINDS: Final = ("missing", "extra", "changed", "gap", "fault")

_POSITIONS: Final = ("sequence", "request_line")
_TRANSACTION_KEY: Final = ("transaction_id", "reference", "transaction_type", "isin")
_NAMES_A_THING: Final = re.compile(
    r"(_id|reference|isin|participant|party|account|currency|class|type|option|debit_credit)$"
)
# A message, as sese.024, or an element, as AddtlRsnInf.
_OF_ISO_20022: Final = re.compile(r"[a-z]{4}\.[0-9]{3}|[A-Z][a-z]+[A-Z][A-Za-z]*")
_KEPT_WHOLE: Final = 128  # bytes. Of a longer record only a digest is held in memory
_NOBODY: Final = -1


def business_key(layout: Layout) -> list[str]:
    """The layout's own key. Failing that its transaction, or else every field that is a name."""
    names = [slot.name for slot in layout.named_slots]
    if layout.key:
        return list(layout.key)
    if "transaction_id" in names or "reference" in names:
        return [name for name in names if name in _TRANSACTION_KEY]
    return [name for name in names if _NAMES_A_THING.search(name)]


def _is_position(slot: Slot) -> bool:
    return slot.kind == "time" or slot.name in _POSITIONS


@frozen
class _Fields:
    """The compared fields of one record type, each with its place and its JSON spelling."""

    type: str
    compared: list[tuple[str, slice, Callable[[str], Any]]]
    key: list[tuple[str, slice, Callable[[str], Any]]]


class Reconciliation:
    def __init__(
        self, codec: Codec, rules: Rules, ignored: Collection[str] = (), *, ignore_run: bool = False
    ) -> None:
        """Each of `ignored` is a field, a record type, or one type's field as `TYPE.field`."""
        self._codec = codec
        self._ignored = {self._known(name) for name in ignored}
        self._ignore_run = ignore_run
        self._columns = {each.name for table in rules.tables.values() for each in table.columns}
        self._fields = Cache(self._make_fields)

    def _known(self, given: str) -> str:
        names = {}
        for layout in self._codec.layouts.values():
            for slot in layout.named_slots:
                for name in (layout.type, slot.name, f"{layout.type}.{slot.name}"):
                    names[name.lower()] = name
        if given.lower() not in names and _OF_ISO_20022.fullmatch(given):
            return given
        if given.lower() not in names:
            raise UsageError(f"there is no field or record {given!r}{suggest(given, names)}")
        return names[given.lower()]

    def _depends_on_run(self, slot: Slot) -> bool:
        """An id that comes from a table, as a corporate action's does, is the operator's."""
        is_id = slot.kind == "code" and slot.name.endswith("_id")
        return _is_position(slot) or (is_id and slot.name not in self._columns)

    def _compared(self, layout: Layout) -> list[Slot]:
        return [
            slot
            for slot in layout.named_slots
            if self._ignored.isdisjoint([slot.name, f"{layout.type}.{slot.name}"])
            and not (self._ignore_run and self._depends_on_run(slot))
        ]

    def findings(self, a: Path, b: Path, progress: Progress) -> Iterator[Finding]:
        """What differs, in A's order and then B's, and last a summary."""
        with tempfile.TemporaryFile() as spool_a, tempfile.TemporaryFile() as spool_b:
            old, new = (Mailbag(self._codec, spool, self._ignored) for spool in (spool_a, spool_b))
            old.load(a, progress)
            new.load(b, progress)
            progress("Comparing", 0, 0)
            summary = {"records_a": old.unpaired.count(1), "records_b": new.unpaired.count(1)}
            self._pair(old, new, lambda layout, slot: True)
            summary |= {"same": summary["records_a"] - old.unpaired.count(1)}
            counts: Counter[str] = Counter()
            for finding in chain(self._differences(old, new), self._documents(old, new, summary)):
                counts[finding["kind"]] += 1
                yield finding
            summary |= {kind: counts[kind] for kind in KINDS}
            summary["copies"] = old.copies + new.copies
            summary["other_files"] = old.other_files + new.other_files
            yield {"kind": "summary", **summary}

    def _documents(self, old: Mailbag, new: Mailbag, summary: dict[str, int]) -> Iterator[Finding]:
        """Also counts them into the summary, each as one record."""
        if old.documents or new.documents:
            from crestft.reports.documents import Documents  # only XML has need of lxml

            documents = Documents(self._ignored, ignore_run=self._ignore_run)
            yield from documents.findings(old.documents, new.documents)
            for name, count in documents.tally.items():
                summary[name] += count

    def _differences(self, old: Mailbag, new: Mailbag) -> Iterator[Finding]:
        left, partners = list(old.unpaired_indexes()), array("l", [_NOBODY]) * len(old.unpaired)
        # From the surest likeness to the least: only moved, the same key, or under other ids.
        self._pair(old, new, lambda layout, slot: not _is_position(slot), partners)
        self._pair(old, new, lambda layout, slot: slot.name in business_key(layout), partners)
        self._pair(old, new, lambda layout, slot: not self._depends_on_run(slot), partners)
        for index in left:
            if partners[index] == _NOBODY:
                yield self._lone("missing", "a", old, index)
            else:
                yield self._changed(old, index, new, partners[index])
        for index in new.unpaired_indexes():
            yield self._lone("extra", "b", new, index)
        for side, bag in (("a", old), ("b", new)):
            for participant, first, last in bag.gaps:
                gap = {"participant": participant, "first": first, "last": last}
                yield {"kind": "gap", "side": side, **gap}
            yield from ({"kind": "fault", "side": side, **fault} for fault in bag.faults)

    def _pair(
        self,
        old: Mailbag,
        new: Mailbag,
        counts: Callable[[Layout, Slot], bool],
        partners: "array[int] | None" = None,
    ) -> None:
        """Pair off, first with first, the records that agree in the fields that count."""
        if 1 not in old.unpaired or 1 not in new.unpaired:
            return
        cutters = Cache(lambda code: self._cutter(self._codec.layouts[type_of(code)], counts))

        def likenesses(bag: Mailbag) -> Iterator[bytes]:
            for participant, line in bag.unpaired_records():
                text = b"".join(cutters[line[:TYPE_WIDTH]](line)) + participant
                yield text if len(text) <= _KEPT_WHOLE else blake2b(text, digest_size=32).digest()

        # Records that are alike form a chain, which takes less memory than a list for each.
        first: dict[bytes, int] = {}
        following = array("l", [_NOBODY]) * len(old.unpaired)
        indexes = array("l", old.unpaired_indexes())
        for index, likeness in zip(indexes[::-1], list(likenesses(old))[::-1], strict=True):
            following[index] = first.get(likeness, _NOBODY)
            first[likeness] = index
        for other, likeness in zip(new.unpaired_indexes(), likenesses(new), strict=True):
            if (index := first.get(likeness, _NOBODY)) != _NOBODY:
                first[likeness] = following[index]
                old.unpaired[index] = new.unpaired[other] = 0
                if partners is not None:
                    partners[index] = other

    def _cutter(
        self, layout: Layout, counts: Callable[[Layout, Slot], bool]
    ) -> Callable[[bytes], Iterable[bytes]]:
        """Cuts out a record's type and the fields that count, with neighbours in one piece."""
        spans = [slice(0, 0), slice(0, TYPE_WIDTH)]
        for span in (slot.span for slot in self._compared(layout) if counts(layout, slot)):
            if span.start == spans[-1].stop:
                span = slice(spans.pop().start, span.stop)
            spans.append(span)
        return itemgetter(*spans)

    def _make_fields(self, record_type: str) -> _Fields:
        layout = self._codec.layouts[record_type]
        spelt = {slot.name: (slot.name, slot.span, _speller(slot)) for slot in layout.named_slots}
        compared = [spelt[slot.name] for slot in self._compared(layout)]
        return _Fields(layout.type, compared, [spelt[name] for name in business_key(layout)])

    def _about(self, kind: str, bag: Mailbag, index: int, line: str) -> Finding:
        fields = self._fields[line[:TYPE_WIDTH]]
        return {
            "kind": kind,
            "participant": bag.participants[index].decode(),
            "type": fields.type,
            "key": {name: spell(line[span]) for name, span, spell in fields.key},
        }

    def _lone(self, kind: str, side: str, bag: Mailbag, index: int) -> Finding:
        line = bag.record(index)
        compared = self._fields[line[:TYPE_WIDTH]].compared
        finding = self._about(kind, bag, index, line)
        finding["record"] = {name: spell(line[span]) for name, span, spell in compared}
        finding[side] = bag.place(index)
        return finding

    def _changed(self, old: Mailbag, index: int, new: Mailbag, other: int) -> Finding:
        before, after = old.record(index), new.record(other)
        finding = self._about("changed", old, index, before)
        finding["fields"] = {
            name: {"a": spell(before[span]), "b": spell(after[span])}
            for name, span, spell in self._fields[before[:TYPE_WIDTH]].compared
            if before[span] != after[span]
        }
        finding["a"], finding["b"] = old.place(index), new.place(other)
        return finding


def _speller(slot: Slot) -> Callable[[str], Any]:
    """Gives a field as `decode` would, or as it stands if it is malformed."""
    field = slot.field()

    def spell(text: str) -> Any:
        try:
            return field.to_json(field.read(text))
        except Rejected:
            return text

    if isinstance(field, Text):
        return lambda text: text.rstrip(" ") or None
    return Cache(spell).__getitem__
