"""Markets and mishaps that the tests of the host share."""

import errno
import os
import shutil
import sqlite3
import time
from contextlib import closing
from datetime import datetime
from pathlib import Path

from crestft.host import clock
from support import MONDAY, A, of_type

TEN = datetime.fromisoformat(f"{MONDAY}T10:00")


def stocked(desk):
    """Take the reference data, and leave GIVER with 1,000 of A at 10 pounds."""
    desk.securities({A: 10})
    desk.hold("GIVER", {A: 1000})
    desk.run()
    return desk


def side(reference="D1", role="D", counterparty="TAKER", quantity=100):
    terms = {"role": role, "counterparty": counterparty, "isin": A, "quantity": quantity}
    return {"type": "ADVN", "reference": reference, **terms}


def results(mail, record_type="FRSP"):
    return [record["result"] for record in of_type(mail, record_type)]


def outcomes(report):
    return [(entry.name, entry.result) for entry in report.files]


def contents(folder):
    """Every file under a folder, by its path from there."""
    files = (path for path in sorted(folder.rglob("*")) if path.is_file())
    return {str(path.relative_to(folder)): path.read_bytes() for path in files}


def copy_of(root, target):
    shutil.rmtree(target, ignore_errors=True)
    return shutil.copytree(root, target)


def sql(root, statement):
    with closing(sqlite3.connect(root / "state" / "crestft.db")) as connection, connection:
        return connection.execute(statement).fetchall()


def failing(function, number=errno.EACCES, when=lambda path: True):
    """A function of a path that meets a system error for some paths."""

    def fail(path, *others):
        if when(Path(path)):
            raise OSError(number, os.strerror(number), str(path))
        return function(path, *others)

    return fail


def set_wall_clock(monkeypatch, utc):
    monkeypatch.setattr(clock, "utc_now", lambda: datetime.fromisoformat(f"{utc}+00:00"))


def eventually(condition):
    """The limit is far beyond what a loaded machine needs. It only ends a test that has failed."""
    limit = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < limit, "it never happened"
        time.sleep(0.02)


def encoded(desk, sender, *records):
    return desk.encode(sender, *records).encode()
