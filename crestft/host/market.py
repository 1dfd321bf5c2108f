"""An open workspace: running its cycles durably, and reading it."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, datetime
from pathlib import Path
from typing import Final

from attrs import Factory, define

from crestft import engine
from crestft.core.book import SET_ASIDES, Book
from crestft.core.codes import Fault, Refused
from crestft.core.diary import INPUT
from crestft.core.service import Rules
from crestft.host import archive, clock, configuration, disk, inputs
from crestft.host.configuration import Configuration
from crestft.host.cycle import FILE_SET_ASIDE, CycleRun, FileFault, Plan
from crestft.host.inbox import Inbox
from crestft.host.inputs import Given, Progress
from crestft.host.outbox import Outbox, publish
from crestft.host.workspace import UsageError, Workspace
from crestft.store import journal
from crestft.store.database import Database, StorageError, UnusableStore, is_storage_trouble
from crestft.store.journal import Entry, Journal

# A mistyped year would otherwise run centuries of empty days, and the clock never goes back.
LONGEST_STEP_DAYS: Final = 3660
# Between cycles, a long-lived process keeps at most this many transactions in memory.
MOST_CACHED: Final = 500_000


class Trouble(Exception):
    """The machine stopped a cycle. Nothing is lost, and the next cycle does the work."""


@define
class Report:
    """What one command's cycles did."""

    business_date: date = date.min
    clock: datetime = datetime.min
    cycles: int = 0
    files: list[Entry] = Factory(list)
    waiting: list[tuple[str, str]] = Factory(list)
    published: list[Path] = Factory(list)
    problems: list[str] = Factory(list)
    warnings: list[str] = Factory(list)
    faults: list[BaseException] = Factory(list)

    @property
    def refused(self) -> list[Entry]:
        return [entry for entry in self.files if archive.is_refused(entry)]


def _silent(what: str, done: int, total: int) -> None:
    """Progress that nobody is watching."""


class Market:
    def __init__(
        self,
        root: Path,
        rules: Rules = engine.RULES,
        *,
        store: Path | None = None,
        create: bool = False,
    ) -> None:
        """Open a workspace, on its own store unless another is named."""
        self.workspace = Workspace(root)
        self.rules = rules
        self.progress: Progress = _silent
        if store is None:
            self.workspace.require()
        shapes = [*rules.state, *journal.SHAPES]
        try:
            self.database = Database(store or self.workspace.store, shapes, create=create)
        except UnusableStore as error:
            raise UsageError(str(error)) from None
        except StorageError as error:
            raise UsageError(f"{store or self.workspace.store} can't be opened: {error}") from None
        self.journal = Journal(self.database)
        self._configuration: Configuration | None = None
        self._open: tuple[Book, Outbox] | None = None
        self._commits_seen = -1
        self._first_seen: dict[Path, float] = {}

    def __enter__(self) -> "Market":
        return self

    def __exit__(self, *error: object) -> None:
        self.database.close()

    def configure(self, given: Configuration | None = None) -> Configuration:
        """Take the settings and layouts as they now are on disk, or as they are given."""
        current = given or configuration.load(self.rules, self.workspace, self._configuration)
        if current is not self._configuration:
            self._configuration, self._open = current, None
        return current

    def _book_and_outbox(self) -> tuple[Book, Outbox]:
        """What the last cycle left in memory, unless another process has committed since."""
        commits = self.database.outside_commits()
        if self._open is None or commits != self._commits_seen:
            current = self._configuration or self.configure()
            outbox = Outbox(self.workspace, self.journal, current)
            self._open = Book(self.rules, current.settings, self.database, outbox), outbox
            self._commits_seen = commits
        return self._open

    @property
    def book(self) -> Book:
        return self._book_and_outbox()[0]

    @contextmanager
    def reading(self) -> Iterator[Book]:
        """The book as of one commit. It takes no lock, and must not be changed."""
        self.configure()
        self.database.begin(writing=False)
        try:
            self.journal.last_cycle()  # the first read fixes which commit is seen
            yield self.book
        finally:
            self.database.rollback()

    @contextmanager
    def writing(
        self, report: Report, given: Configuration | None = None
    ) -> Iterator[Configuration]:
        """Hold the lock, having first finished whatever a crash left undone."""
        try:
            with self.workspace.locked():
                current = self.configure(given)
                self._hand_over(report)
                yield current
                report.business_date, report.clock = self.book.today, self.time_now()
        except Exception as error:
            if not is_storage_trouble(error):
                raise
            self._open = None
            place = f"{self.workspace.store}: " if isinstance(error, StorageError) else ""
            raise Trouble(
                f"{place}{disk.explain(error)}. Nothing is lost: mend that, and run again"
            ) from error

    def _hand_over(self, report: Report) -> None:
        problems: list[str] = []
        report.published += publish(self.workspace, self.journal, problems)
        archive.file_claims(self.workspace, self.journal, problems)
        report.problems += [problem for problem in problems if problem not in report.problems]

    def time_now(self) -> datetime:
        return clock.in_london(clock.utc_now()) if self.book.day.live else self.book.now

    def run(self, at: datetime | None = None, *, patient: bool = True) -> Report:
        """One cycle. A patient one first waits for any table that is still being copied."""
        report = Report()
        self._run("run", at, patient, report)
        return report

    def _run(self, command: str, at: datetime | None, patient: bool, report: Report) -> None:
        while True:
            with self.writing(report) as current:
                self._check_time(at)
                inbox = Inbox(self.workspace, current, self._first_seen)
                if not (patient and inbox.is_arriving(inputs.TABLE, inputs.STRAY)):
                    self._take_inbox(command, at or self.time_now(), inbox, current, report)
                    return
            self.progress("Waiting for a file that is still arriving", 0, 0)
            time.sleep(0.1)

    def _check_time(self, at: datetime | None) -> None:
        if at and self.book.day.live:
            raise UsageError("this workspace has a live clock, which --at can't set")
        if at and at < self.book.now:
            raise UsageError(f"the clock is at {self.book.now:%Y-%m-%dT%H:%M}, and never goes back")
        if at and (at - self.book.now).days > LONGEST_STEP_DAYS:
            raise UsageError(f"{at:%Y-%m-%d} is more than ten years on: go there in steps")

    def _take_inbox(
        self, command: str, until: datetime, inbox: Inbox, current: Configuration, report: Report
    ) -> None:
        book, last = self.book, self.journal.last_cycle()
        halted = engine.halted_at(book)
        takes_requests = not halted and book.diary.is_open_at(INPUT, max(until, book.now))
        time_has_work = book.diary.next_entry()[0] <= until or (
            until > book.now and not book.day.live
        )
        if (
            (time_has_work and not halted)
            or (last is None or last.configuration != current.digest)
            or inbox.ready(requests=False)
            or (takes_requests and inbox.ready(requests=True))
        ):
            self.cycle(self.plan(command, until, inbox), report)
        report.problems += inbox.problems
        report.waiting = inbox.waiting(input_open=self.book.diary.is_open_at(INPUT, until))
        self._mind_halt(report)

    def _mind_halt(self, report: Report) -> bool:
        halt = engine.halted_at(self.book)
        problem = f"the diary is halted at '{halt}' until `crestft release` frees it"
        if halt and problem not in report.problems:
            report.problems.append(problem)
        return bool(halt)

    def plan(self, command: str, until: datetime, source: inputs.Source | None = None) -> Plan:
        instant = clock.utc_now() if self.book.day.live else clock.in_utc(until)
        return Plan(command, instant.isoformat(), until, source or Given())

    def end_of_day(self, through: date | None = None) -> Report:
        """One cycle and the rest of the day, for each business day through a date."""
        report = Report()
        with self.writing(report):
            book, now = self.book, self.time_now()
            live = book.day.live
            if through and not live and through > now.date():
                self._check_time(datetime.combine(through, now.time()))
            if live and through and self._input_closes(through) > now:
                raise UsageError(f"input has not yet closed on {through}")
            if through and through < book.today:
                return report
            # Between a night's run and the next opening, the day to end is the one just closed.
            is_between_days = book.now < book.diary.opens(INPUT)
            last = through or (book.calendar.before(book.today) if is_between_days else book.today)
        while True:
            self._run("eod", None, True, report)
            with self.writing(report):
                if live:
                    self._close_live_day(report)
                    return report
                if not self._close_simulated_day(last, report):
                    return report
            self.progress(str(report.business_date), 0, 0)

    def _input_closes(self, day: date) -> datetime:
        book = self.book
        return datetime.combine(book.calendar.on_or_before(day), book.diary.closes(INPUT).time())

    def _close_live_day(self, report: Report) -> None:
        """The cycle before this has run every night that the wall clock has passed."""
        book = self.book
        if self.time_now() >= book.diary.closes(INPUT) and not engine.halted_at(book):
            self.cycle(self.plan("eod", engine.overnight_time(book, book.today)), report)
        self._mind_halt(report)

    def _close_simulated_day(self, last: date, report: Report) -> bool:
        """Move to the next opening of input. Tells whether there is another day to close."""
        book = self.book
        opening = book.diary.opens(INPUT)
        if book.now >= opening and book.today <= last:
            opening = datetime.combine(book.calendar.after(book.today), opening.time())
        if opening > book.now and not engine.halted_at(book):
            self.cycle(self.plan("eod", opening), report)
        return not self._mind_halt(report) and self.book.today <= last

    def cycle(self, plan: Plan, report: Report) -> None:
        """Commit a plan. After a fault of ours, try again with its subject set aside."""
        while True:
            book, outbox = self._book_and_outbox()
            self.database.begin(writing=True)
            attempt = CycleRun(
                book, self.journal, outbox, self.configure(self._configuration), self.progress
            )
            try:
                attempt.run(plan)
                self.database.commit()
                break
            except BaseException as error:
                self._open = None
                self.database.rollback()
                cause = error
                while isinstance(cause, Fault | FileFault) and cause.__cause__:
                    cause = cause.__cause__
                publish(self.workspace, self.journal, [])  # frees the room that staged files took
                if is_storage_trouble(cause) or not _set_aside(plan, attempt, error, cause):
                    raise cause from None
                report.faults.append(cause)
        report.cycles += 1
        report.warnings += attempt.warnings
        report.files += [entry for entry in attempt.entries if entry.kind in inputs.FILES]
        for entry in attempt.entries:
            if entry.kind == inputs.SET_ASIDE:
                report.problems.append(f"{entry.name} met a fault, and is set aside: {entry.text}")
        if len(book.transactions) > MOST_CACHED:
            self._open = None
        self._hand_over(report)

    def release(self, subject: str) -> Report:
        """Let something that was set aside be tried again. A file goes back to its door."""
        report = Report()
        with self.writing(report):
            if self.book[SET_ASIDES].get(subject) is None:
                raise UsageError(
                    f"{subject!r} is not set aside: `crestft show aside` lists what is"
                )
            if subject.startswith("file-"):
                cycle, position = map(int, subject.split("-")[1:])
                (entry,) = self.journal.entries(cycle=cycle, position=position)
                archive.put_back(self.workspace, entry, b"".join(self.journal.content(entry)))
            plan = self.plan("release", self.time_now())
            plan.directives.append(inputs.in_memory(inputs.RELEASE, subject))
            self.cycle(plan, report)
        self._run("run", None, True, report)
        return report


def _set_aside(plan: Plan, attempt: CycleRun, error: BaseException, cause: BaseException) -> bool:
    """Change a plan so that it avoids a fault. False if there is nothing left to leave out."""
    if not isinstance(error, Exception):
        return False
    text = ascii(f"{type(cause).__name__}: {cause}")[1:-1][:200]
    if isinstance(error, Fault):
        if any(d.kind == inputs.SET_ASIDE and d.name == error.subject for d in plan.directives):
            return False
        plan.directives.append(inputs.in_memory(inputs.SET_ASIDE, error.subject, text.encode()))
        return True
    # A fault that names nothing could be any file's, and each can be released on its own.
    suspects = [error.file] if isinstance(error, FileFault) else attempt.files
    suspects = [file for file in suspects if not file.barred]
    for file in suspects:
        file.barred = FILE_SET_ASIDE.name, Refused(FILE_SET_ASIDE, cause=text).text
    return bool(suspects)
