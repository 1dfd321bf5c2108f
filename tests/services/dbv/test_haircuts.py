"""The Bank of England's haircuts, wherever a Term DBV's collateral is valued."""

from decimal import Decimal

import pytest
from services.dbv.scenes import (
    alerts,
    close_at,
    moved,
    only,
    open_dbv,
    outcome,
    quantities,
    state,
    stock,
    tomorrow,
)

from support import JULY, A, B, C, isin

TERMS = {"dbv_class": "BGS", "boe_haircut": "Y"}

# Years to maturity, and the percentages for coupon-paying and zero-coupon stock up to then.
SCHEDULE = [
    (1, "0.5", "0.5"), (3, "1.5", "1.5"), (5, "2", "2"), (7, "3", "3.5"), (10, "3", "3.5"),
    (20, "4.5", "6"), (30, "6", "8.5"), (50, "7.5", "14"),
]  # fmt: skip


def gilt(desk, code, quantity, years, category="GILT", day="06-01", **columns):
    end_date = f"{2026 + years}-{day}"
    stock(desk, {code: (100, quantity)}, category=category, end_date=end_date, **columns)


@pytest.fixture
def opened(desk):
    """A at 98% and B at 94% make 192,000. C, at 97%, is spare, and so is one that is barred."""
    gilt(desk, A, 100_000, 4)
    gilt(desk, B, 100_000, 25)
    open_dbv(desk, value_sought=192_000, consideration=192_000, **TERMS)
    gilt(desk, C, 200_000, 8)
    gilt(desk, isin(9), 900_000, 8, scr_eligible="N")
    return desk


@pytest.mark.parametrize(("category", "column"), [("LINKER", 1), ("STRIP", 2)])
def test_each_band_runs_from_the_day_after_an_anniversary_to_an_anniversary(desk, category, column):
    expected, since = {}, 0
    for band in SCHEDULE:
        for years, day in ((since, "06-02"), (band[0], "06-01")):
            code = isin(len(expected) + 1)
            gilt(desk, code, 100, years, category, day)
            expected[code] = (100, 100 - Decimal(band[column]))
        since = band[0]
    total = sum(value for _, value in expected.values())
    open_dbv(desk, value_sought=total, consideration=total, **TERMS)
    assert desk.lines() == expected


def test_the_schedule_is_a_setting_and_applies_to_overnight_dbvs(desk):
    desk.configure('[valuation]\nboe_haircuts = [[99, "20", "50"]]')
    gilt(desk, A, 1000, 4)
    gilt(desk, B, 9000, 4, scr_eligible="N")
    open_dbv(desk, value_sought=400, return_date=None, **TERMS)
    assert desk.available("TAKER") == {A: 500}


def test_a_manual_substitution(opened):
    tomorrow(opened, "09:00")
    swap = {"reference": "S1", "origin_reference": "T1", "remove_isin": B}
    assert outcome(opened, "GIVER", "ASBN", **swap, add_isin=isin(9))[0] == "NOT_ELIGIBLE"
    opened.both("ASBN", **swap, add_isin=C)
    opened.run()
    assert quantities(opened)[C] == Decimal("96907.22")  # 94,000 ÷ 0.97


def test_a_recall(opened):
    tomorrow(opened, "11:00")
    opened.deliver(parties=("GIVER", "THIRD"), isin=B, quantity=48_500)
    opened.run()
    assert opened.lines() == {A: (100_000, 98_000), B: (51_500, 48_410), C: (47_000, 45_590)}


def test_a_replacement(opened):
    opened.table("exclusions", {"participant": "TAKER", "isin": A})
    opened.eod()
    assert moved(only(opened, "TDE")) == {A: -100_000, C: Decimal("101030.93")}  # 98,000 ÷ 0.97


def test_marking_and_apportioning(opened):
    close_at(opened, {B: "90.3"})  # 9,118 short, after the haircut
    opened.run("06:00")
    assert opened.lines() == {A: (100_000, 98_000), B: (100_000, 84_882), C: (9400, 9118)}


def test_an_adjustment(opened):
    terms = {"next_value_sought": 143_000, "next_consideration": 143_000}
    opened.both("NTAN", reference="N1", origin_reference="T1", **terms)
    opened.run()
    assert opened.lines() == {A: (50_000, 49_000), B: (100_000, 94_000)}


def test_the_concentration_cap_is_on_the_value_after_the_haircut(desk):
    for n in range(1, 11):
        gilt(desk, isin(n), 5000, 4)
    open_dbv(desk, value_sought=9800, concentration_limit="Y", **TERMS)
    desk.eod()
    assert (set(quantities(desk).values()), alerts(desk)) == ({1000}, ("", {}))


def test_a_chain_gives_each_hop_what_it_must_pass_on(desk):
    desk.members("NEXT")
    gilt(desk, A, 1000, 4)
    open_dbv(desk, dbv_class="BGS", value_sought=1000)
    desk.dbv("T2", ("TAKER", "NEXT"), value_sought=980, return_date=JULY, **TERMS)
    desk.run()
    gilt(desk, B, 9000, 25)
    tomorrow(desk, "11:00")
    desk.deliver(parties=("GIVER", "THIRD"), isin=A, quantity=940)
    desk.run()
    assert [moved(each) for each in desk.transactions("TDG")] == [{A: -940, B: 980}] * 2
    assert state(desk, "DEL") == ("F", None)
