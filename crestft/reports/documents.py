"""The part of a reconciliation that compares ISO 20022 files, by what they say."""

import re
from collections import Counter, defaultdict, deque
from collections.abc import Callable, Collection, Hashable, Iterator, Mapping
from hashlib import blake2b
from pathlib import Path
from typing import Any, Final, NamedTuple

from crestft.core.codes import Refused
from crestft.host import disk
from crestft.host.workspace import UsageError
from crestft.wire.iso20022 import LARGEST_FILE
from crestft.wire.iso20022.parsing import Fields, Parsed, parse
from crestft.wire.iso20022.summary import summary

Finding = dict[str, Any]

_KEY: Final = ("reference", "leg_reference", "account", "date", "page")
_SYSTEM_ID: Final = re.compile(r"\bT[0-9]{11}")


class _Document(NamedTuple):
    """Its fields stay on disk, and are read again only if it differs."""

    path: Path
    number: int  # its place in its file
    line: int
    participant: str
    kind: str
    key: tuple[tuple[str, Any], ...]
    digest: bytes

    @property
    def place(self) -> dict[str, Any]:
        return {"file": str(self.path), "line": self.line}


class Documents:
    def __init__(self, ignored: Collection[str], *, ignore_run: bool) -> None:
        """`ignored` may name messages, and elements with all that is in them."""
        self._ignored = frozenset(ignored)
        self._ignore_run = ignore_run
        self.tally: Counter[str] = Counter()

    def findings(self, a: Mapping[Path, str], b: Mapping[Path, str]) -> Iterator[Finding]:
        """Each side is its files, with the participant whose folder each is in."""
        faults: list[Finding] = []
        old, new = list(self._load("a", a, faults)), list(self._load("b", b, faults))
        self.tally.update(records_a=len(old), records_b=len(new))
        same, old, new = _pair(old, new, lambda each: each.digest)
        self.tally["same"] = len(same)
        changed, old, new = _pair(old, new, lambda each: each.key)
        renumbered, old, new = _pair(old, new, lambda each: _without_ids(repr(each.key)))
        for before, after in changed + renumbered:
            was, now = self._fields_of(before), self._fields_of(after)
            fields = {
                path: {"a": was.get(path), "b": now.get(path)}
                for path in was | now
                if was.get(path) != now.get(path)
            }
            yield _about("changed", before) | {
                "fields": fields,
                "a": before.place,
                "b": after.place,
            }
        for kind, side, documents in (("missing", "a", old), ("extra", "b", new)):
            for each in documents:
                record = summary(_read(each.path)[each.number])
                brief = {name: record[name] for name in ("isin", "quantity", "status", "reason")}
                yield _about(kind, each) | {"record": brief, side: each.place}
        yield from faults

    def _load(
        self, side: str, files: Mapping[Path, str], faults: list[Finding]
    ) -> Iterator[_Document]:
        for path, participant in files.items():
            try:
                documents = _read(path)
            except Refused as refused:
                place = {"file": str(path), "line": 1}
                faults.append({"kind": "fault", "side": side, **place, "text": refused.text})
                continue
            for index, each in enumerate(documents):
                if each.kind not in self._ignored:
                    record = summary(each)
                    key = tuple((name, record[name]) for name in _KEY if record[name])
                    said = repr((each.identifier, self._compared(each))).encode()
                    digest = blake2b(said, digest_size=16).digest()
                    yield _Document(path, index, each.line, participant, each.kind, key, digest)

    def _fields_of(self, document: _Document) -> Fields:
        parsed = _read(document.path)[document.number]
        return {"message": parsed.identifier} | self._compared(parsed)

    def _compared(self, document: Parsed) -> Fields:
        fields = {f"AppHdr/{path}": text for path, text in document.header.items()}
        return {
            path: _without_ids(text) if self._ignore_run else text
            for path, text in (fields | document.fields).items()
            if not self._ignored or self._ignored.isdisjoint(re.findall(r"\w+", path))
        }


def _without_ids(text: str) -> str:
    return _SYSTEM_ID.sub("T*", text)


def _read(path: Path) -> list[Parsed]:
    try:
        with path.open("rb") as file:
            return parse(file.read(LARGEST_FILE + 1))
    except OSError as error:
        raise UsageError(f"can't read {disk.explain(error)}") from None


def _about(kind: str, document: _Document) -> Finding:
    key = dict(document.key)
    return {"kind": kind, "participant": document.participant, "type": document.kind, "key": key}


def _pair(
    old: list[_Document], new: list[_Document], likeness: Callable[[_Document], Hashable]
) -> tuple[list[tuple[_Document, _Document]], list[_Document], list[_Document]]:
    """Pair off those that are alike, first with first. Gives the pairs, and each side's rest."""
    waiting: dict[Hashable, deque[_Document]] = defaultdict(deque)
    for each in new:
        waiting[each.participant, each.kind, likeness(each)].append(each)
    pairs, alone = [], []
    for each in old:
        if alike := waiting[each.participant, each.kind, likeness(each)]:
            pairs.append((each, alike.popleft()))
        else:
            alone.append(each)
    return pairs, alone, sorted(each for alike in waiting.values() for each in alike)
