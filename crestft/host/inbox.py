"""The inbox: what has arrived, whether it is all there, and claiming it for a cycle."""

import os
import stat
import time
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import BinaryIO, Final

from attrs import define

from crestft.core.codes import Refused, refusal
from crestft.host import disk
from crestft.host.configuration import QUIET_SECONDS, TIMEOUT_SECONDS, Configuration
from crestft.host.inputs import REQUESTS, STRAY, TABLE, Input
from crestft.host.workspace import Workspace

LARGEST_REQUEST_FILE: Final = 2 << 30
LARGEST_TABLE: Final = 256 << 20

NOT_A_FILE = refusal("NOT_A_FILE", "links and special files are not followed")
TOO_LARGE = refusal("TOO_LARGE", "the limit for this kind of file is {limit:,} bytes")
INCOMPLETE = refusal("INCOMPLETE", "the file was still incomplete after {seconds} seconds: {sign}")

_CHUNK: Final = 1 << 20
_SAMPLE: Final = 1 << 16


def is_ignored(name: str) -> bool:
    return name.startswith((".", "~$")) or name.lower().endswith((".tmp", ".part", ".filepart"))


def printable(name: str) -> str:
    """A file's name as text that can be stored and shown, whatever its bytes are."""
    text = os.fsencode(name).decode("utf-8", "backslashreplace")
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def open_plainly(path: Path) -> BinaryIO:
    """Open for reading without following a link or waiting on a pipe."""
    return os.fdopen(os.open(path, os.O_RDONLY | os.O_NOFOLLOW | os.O_NONBLOCK), "rb")


def read_chunks(path: Path, limit: int) -> Iterator[bytes]:
    if not limit:
        return
    with open_plainly(path) as file:
        while limit > 0 and (chunk := file.read(min(_CHUNK, limit))):
            limit -= len(chunk)
            yield chunk


@define(eq=False)
class Arrival:
    path: Path
    door: str
    claimed: bool = False
    kind: str = STRAY
    barred: Refused | None = None
    complete: bool = True
    markers: Sequence[Path] = ()

    @property
    def name(self) -> str:
        return printable(self.path.name)

    @property
    def label(self) -> str:
        return f"{self.door}/{self.name}" if self.door else self.name


def claim_folders(workspace: Workspace) -> list[Path]:
    roots = workspace.holding_folders("claimed", workspace.inbox)
    return [folder for root in roots if root.is_dir() for folder in disk.names_in(root)]


def claim_name(path: Path) -> str:
    return printable(f"{path.parent.name}/{path.name}")


def list_arrivals(workspace: Workspace, problems: list[str]) -> list[Arrival]:
    """Everything that a cycle could take. Claims that a crash left come first."""
    found = [
        Arrival(path, folder.name.partition("-")[2], claimed=True)
        for folder in claim_folders(workspace)
        for path in disk.names_in(folder)
    ]
    folders = [(workspace.inbox, "")]
    for folder, door in folders:
        try:
            entries = [entry for entry in os.scandir(folder) if not is_ignored(entry.name)]
            for entry in entries:
                if not entry.is_dir(follow_symlinks=False):
                    found.append(Arrival(Path(entry.path), door))
                elif not door:
                    folders.append((Path(entry.path), printable(entry.name.upper())[:40]))
        except FileNotFoundError:
            continue
        except OSError as error:
            problems.append(f"can't list {disk.explain(error)}")
    return found


class Inbox:
    """One look at the inbox. As a cycle's source, it claims files as they are asked for."""

    def __init__(
        self, workspace: Workspace, configuration: Configuration, first_seen: dict[Path, float]
    ) -> None:
        """`first_seen` remembers, between looks, since when each table has been arriving."""
        self._workspace = workspace
        self._configuration = configuration
        self._first_seen = first_seen
        self._folders: dict[Path, Path] = {}
        self._taken: dict[bool, list[Input]] = {}
        self._gone: set[Arrival] = set()
        self.problems: list[str] = []
        self._arrivals: list[Arrival] = []
        for arrival in list_arrivals(workspace, self.problems):
            try:
                if self._examine(arrival):
                    self._arrivals.append(arrival)
            except FileNotFoundError:
                continue  # its sender has taken it back
            except OSError as error:
                self.problems.append(f"can't read {disk.explain(error)}")
        arriving = {each.path for each in self._arrivals if not each.complete}
        for path in set(first_seen) - arriving:
            del first_seen[path]

    def _examine(self, arrival: Arrival) -> bool:
        """Decide what a file is and whether it is whole. False for a marker, which is no input."""
        from crestft.wire import lines, tables  # an empty inbox has no need of construct

        path, status = arrival.path, arrival.path.lstat()
        if not stat.S_ISREG(status.st_mode):
            arrival.barred = Refused(NOT_A_FILE)
            return True
        with open_plainly(path) as file:
            head = file.read(_SAMPLE)
            file.seek(max(0, status.st_size - _SAMPLE) & ~1)
            tail = file.read(2 * _SAMPLE)
        is_table = tables.table_named(path.name, self._configuration.rules.tables) is not None
        is_records = lines.could_be_records(head)
        if not (is_records and len(head.strip()) >= 8):  # its content has not settled what it is
            if path.name.lower().endswith(".done"):
                return False
            is_records &= not is_table
        # A table behind a member's door is only a stray, and so holds nobody else up.
        arrival.kind = REQUESTS if is_records else TABLE if is_table and not arrival.door else STRAY

        now = time.time()
        age = now - (status.st_mtime if status.st_mtime <= now else status.st_ctime)
        limit = LARGEST_REQUEST_FILE if is_records else LARGEST_TABLE
        if status.st_size > limit:
            arrival.barred = Refused(TOO_LARGE, limit=limit)
        elif is_records:
            trailer = self._configuration.codec.layouts["FTRL"].length
            if not lines.has_trailer(head, tail, trailer):
                self._wait_for(arrival, age, "it has no trailer")
        else:
            names = {f"{path.name}.done", f"{path.stem}.done"}
            arrival.markers = [m for m in map(path.with_name, names) if os.path.lexists(m)]
            quiet = age >= self._configuration.settings[QUIET_SECONDS]
            if not (quiet or arrival.markers or arrival.claimed):
                waited = now - self._first_seen.setdefault(path, now)
                self._wait_for(arrival, waited, "it kept changing")
        return True

    def _wait_for(self, arrival: Arrival, waited: float, sign: str) -> None:
        timeout = self._configuration.settings[TIMEOUT_SECONDS]
        if waited >= timeout:
            arrival.barred = Refused(INCOMPLETE, seconds=timeout, sign=sign)
        else:
            arrival.complete = False

    def is_arriving(self, *kinds: str) -> bool:
        return any(each.kind in kinds and not each.complete for each in self._arrivals)

    def ready(self, *, requests: bool) -> list[Arrival]:
        """What can be taken, in order. Everything waits behind a table that is still arriving."""
        if self.is_arriving(TABLE):
            return []
        found = [a for a in self._arrivals if a.complete and (a.kind == REQUESTS) == requests]
        return sorted(found, key=lambda a: (self._precedence(a), a.name, a.door, not a.claimed))

    def _precedence(self, arrival: Arrival) -> int:
        from crestft.wire.tables import table_named

        known = self._configuration.rules.tables
        table = table_named(arrival.name, known) if arrival.kind == TABLE else None
        return list(known).index(table.name) if table else len(known)

    def waiting(self, *, input_open: bool) -> list[tuple[str, str]]:
        """The files that stay where they are, each with the reason."""
        if self.is_arriving(TABLE):
            why = "behind a table that is still arriving"
        else:
            why = "for the next cycle" if input_open else "until input opens"
        left = (each for each in self._arrivals if each not in self._gone)
        return sorted((a.label, why if a.complete else "until it has all arrived") for a in left)

    def tables(self) -> Sequence[Input]:
        return self._take(requests=False)

    def requests(self) -> Sequence[Input]:
        return self._take(requests=True)

    def _take(self, *, requests: bool) -> list[Input]:
        if requests not in self._taken:
            touched: set[Path] = set()
            claimed = [self._claim(each, touched) for each in self.ready(requests=requests)]
            # Were a claim lost in a power cut after the commit, its file would be taken again.
            for folder in sorted(touched):
                disk.sync(folder)
            self._taken[requests] = [each for each in claimed if each]
        return self._taken[requests]

    def _claim(self, arrival: Arrival, touched: set[Path]) -> Input | None:
        path = arrival.path
        if not arrival.claimed:
            path = self._folder_for(arrival) / path.name
            try:
                disk.rename(arrival.path, path)
                touched.add(arrival.path.parent)
                for marker in arrival.markers:
                    disk.remove(marker)
            except OSError as error:
                if not os.path.lexists(path):
                    if not isinstance(error, FileNotFoundError):
                        self.problems.append(f"can't take {disk.explain(error)}")
                    return None
        touched.add(path.parent)
        self._gone.add(arrival)
        barred = arrival.barred
        if not stat.S_ISREG(
            path.lstat().st_mode
        ):  # looked at again, now that no sender can swap it
            barred = Refused(NOT_A_FILE)
        # Of a barred file, only enough is kept to find whom to tell.
        limit = 0 if barred and barred.code is NOT_A_FILE else _SAMPLE
        read = partial(read_chunks, path, limit if barred else LARGEST_REQUEST_FILE)
        verdict = (barred.code.name, barred.text) if barred else None
        return Input(arrival.kind, arrival.name, read, arrival.door, claim_name(path), verdict)

    def _folder_for(self, arrival: Arrival) -> Path:
        """A folder whose name is never used again, so that the journal can tell claims apart."""
        source = arrival.path.parent
        if source not in self._folders:
            root = self._workspace.holding_folders("claimed", self._workspace.inbox)[0]
            folder = root / f"{time.time_ns():020d}{os.urandom(4).hex()}-{arrival.door}"
            disk.make_folder(folder)
            self._folders[source] = folder
        return self._folders[source]
