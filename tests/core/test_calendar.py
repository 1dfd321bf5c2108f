from datetime import date

import pytest

from crestft.core.calendar import anniversary
from support import Desk


@pytest.mark.parametrize(("years", "expected"), [(2, date(2030, 2, 28)), (4, date(2032, 2, 29))])
def test_a_leap_days_anniversary_falls_back_to_the_28th(years, expected):
    assert anniversary(date(2028, 2, 29), years) == expected


def test_the_day_after_maundy_thursday_is_the_tuesday_after_easter(tmp_path):
    desk = Desk(tmp_path / "market", "2026-04-02")
    desk.eod()
    assert desk.today == "2026-04-07"
    desk.close()
