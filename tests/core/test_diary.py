"""The timetable, as the settings make it."""

import pytest
from services.dbv.scenes import state, stock

from crestft import engine
from crestft.core import diary
from crestft.core.settings import Settings, SettingsError
from support import JULY, A


def timetable(**hours):
    return diary.timetable(Settings(engine.RULES.settings, {"diary": hours}), engine.RULES.events)


def test_what_closes_in_a_minute_goes_before_what_opens():
    labels = [entry.label for entry in timetable()]
    assert labels.index("09:00 maintenance closes") < labels.index("09:00 substitution opens")
    assert labels.index("14:25 recall") < labels.index("14:30 recall closes")
    assert ("14:30 recall" in labels, labels[-1]) == (False, "19:00 overnight")


@pytest.mark.parametrize(
    ("hours", "cause"),
    [
        ({"recall": "11:00"}, "is not a window"),
        ({"recall": "12:00-11:00"}, "must be later"),
        ({"recall": "09:00-12:00, 11:00-13:00"}, "must be later"),
        ({"recall": "11:00-24:00"}, "is not a time"),
        ({"recal": "11:00-12:00"}, "did you mean diary.recall"),
        ({"overnight": "16:00"}, "must not come before"),
    ],
)
def test_impossible_hours_are_refused(hours, cause):
    with pytest.raises(SettingsError, match=cause):
        timetable(**hours)


def test_a_window_moves_with_its_setting(desk):
    desk.configure('[diary]\ndbv_settlement = "10:00-10:30"')
    stock(desk, {A: (1, 100)})
    desk.dbv(value_sought=100, return_date=JULY)
    desk.run("09:59")
    assert state(desk, "TDO")[0] == "E"
    desk.run("10:00")
    assert state(desk, "TDO")[0] == "F"
