"""Filing the inputs that a committed cycle has taken: in `archive/`, or in `rejected/`."""

from bisect import bisect_left
from collections.abc import Callable
from contextlib import suppress
from datetime import date
from itertools import count
from pathlib import Path

from crestft.core.answers import OK
from crestft.host import claims, disk
from crestft.host.inputs import DUPLICATE
from crestft.host.workspace import Workspace
from crestft.store.journal import Entry, Journal

_LONGEST_NAME = 200  # bytes, which leaves a file system's 255 room for a number and `.txt`


def is_refused(entry: Entry) -> bool:
    return entry.result not in (OK, DUPLICATE.name)


def label(entry: Entry) -> str:
    return f"{entry.door}/{entry.name}" if entry.door else entry.name


def file_claims(workspace: Workspace, journal: Journal, problems: list[str]) -> None:
    """Put away every claim that the journal knows. Any other is still to be taken."""
    for folder in claims.folders(workspace):
        known = {each.claim: each for each in journal.entries(claim=claims.all_in(folder))}
        made: dict[date | None, Path] = {}
        for name in disk.names_in(folder):
            if entry := known.get(claims.name_of(folder, name)):
                try:
                    disk.move(f"{folder!s}/{name}", place_for(workspace, entry, made))
                except OSError as error:
                    problems.append(f"can't put away {label(entry)}: {disk.explain(error)}")
        with suppress(OSError):
            folder.rmdir()


def place_for(workspace: Workspace, entry: Entry, made: dict[date | None, Path]) -> disk.AnyPath:
    """A name that nothing has. For a refused file, this also writes the note beside it.

    `made` keeps each day's folder from one call to the next.
    """
    if not is_refused(entry):
        if (day := entry.business_date) in made:
            usual = f"{made[day]!s}/{_shortened(entry.name)}"
            if not disk.is_taken(usual):
                return usual
        place = _unused(workspace.archive / str(day), entry.name)
        made[day] = place.parent
        return place
    note = (
        f"{label(entry)} was refused whole on {entry.business_date}, in cycle {entry.cycle}.\n"
        f"{entry.result}: {entry.text}\n"
    ).encode()

    def note_is_free(path: Path) -> bool:
        """A crash may have left this very note, and no other will do."""
        beside = path.with_name(f"{path.name}.txt")
        if not disk.is_taken(beside):
            return True
        is_alike = beside.is_file() and beside.lstat().st_size == len(note)
        return is_alike and beside.read_bytes() == note

    place = _unused(workspace.rejected, entry.name, note_is_free)
    disk.write_whole(place.with_name(f"{place.name}.txt"), note)
    return place


def _shortened(name: str) -> str:
    return name.encode()[:_LONGEST_NAME].decode(errors="ignore")


def _unused(folder: Path, name: str, suits: Callable[[Path], bool] = lambda path: True) -> Path:
    disk.make_folder(folder)
    first = folder / _shortened(name)
    if not disk.is_taken(first) and suits(first):
        return first

    def numbered(number: int) -> Path:
        return first.with_stem(f"{first.stem}~{number}") if number > 1 else first

    def is_free(number: int) -> bool:
        return not disk.is_taken(numbered(number))

    # A member may use one name all day, so find the end of its run of numbers by halving.
    beyond = next(2**power for power in count() if is_free(2**power))
    start = bisect_left(range(beyond), True, lo=1, key=is_free)
    return next(numbered(n) for n in count(start) if is_free(n) and suits(numbered(n)))


def put_back(workspace: Workspace, entry: Entry, content: bytes) -> None:
    """Return a file from the journal to the door by which it came."""
    place = _unused(workspace.inbox / entry.door, entry.name)
    disk.write_whole(place, content)
