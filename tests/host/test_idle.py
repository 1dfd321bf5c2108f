"""The short cut must say just what the cycle would, and only when the cycle would do nothing."""

import subprocess
import sys
from datetime import UTC, datetime

import pytest

from crestft.host import clock, idle
from support import Desk, command


@pytest.fixture
def quiet(desk):
    desk.run("07:00")
    (desk.root / "inbox" / "GIVER").mkdir()
    return desk


def test_it_says_what_the_full_command_says(quiet):
    in_full = command("-C", quiet.root, "run", "--at", "2026-06-01T07:00")
    assert idle.summary(quiet.root) + "\n" == in_full.stdout


def test_an_idle_run_loads_no_service(quiet):
    line = [sys.executable, "-X", "importtime", "-m", "crestft", "-C", quiet.root, "run"]
    done = subprocess.run(line, capture_output=True, text=True, check=True)
    assert "0 files taken" in done.stdout
    assert "crestft.services" not in done.stderr


@pytest.mark.parametrize(
    "name",
    ["inbox/a.ft", "inbox/GIVER/a.ft", "state/staged/GIVER.ft.000000009", "state/claimed/1-/a.ft"],
)
def test_any_file_on_its_way_in_or_out_needs_a_cycle(quiet, name):
    path = quiet.root / name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.touch()
    assert idle.summary(quiet.root) is None


def test_changed_settings_need_a_cycle(quiet):
    quiet.configure("[recall]\ndepth = 2\n")
    assert idle.summary(quiet.root) is None
    quiet.run()
    assert idle.summary(quiet.root)


def test_a_folder_that_is_no_workspace_is_left_to_the_command(tmp_path):
    assert idle.summary(tmp_path) is None


def test_on_a_live_clock_it_lasts_until_the_next_event(tmp_path, monkeypatch):
    def set_clock(hour, minute):  # London is an hour ahead in June
        monkeypatch.setattr(
            clock, "utc_now", lambda: datetime(2026, 6, 1, hour - 1, minute, tzinfo=UTC)
        )

    set_clock(4, 30)
    desk = Desk(tmp_path / "live", live=True)
    desk.run()
    set_clock(5, 59)
    assert idle.summary(desk.root).startswith("2026-06-01T05:59")
    set_clock(6, 0)
    assert idle.summary(desk.root) is None
    desk.close()
