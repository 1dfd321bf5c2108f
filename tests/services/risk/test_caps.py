from decimal import Decimal

import pytest

from crestft import engine
from crestft.core.settings import Settings, SettingsError
from support import DEEP_POCKETS, A

MILLION = 1_000_000


def live_through(floor, *peaks):
    for peak in peaks:
        floor.desk.run("07:00")
        if peak:
            assert floor.state(floor.pay(peak)) == "F"
        floor.desk.eod()


def test_the_peak_is_the_days_greatest_net_debit(floor):
    floor.open(fund_deposit=10_000)
    floor.pay(700)
    floor.pay(500, "GIVER", "BUYER")
    floor.pay(400)
    assert (floor.figure("balance"), floor.figure("peak")) == (-600, 700)
    floor.desk.eod()
    assert floor.figure("peak") == 0


def test_the_cap_column_stands_until_there_are_three_peaks(floor):
    floor.open(fund_deposit=MILLION, cap_gbp=100_000)
    live_through(floor, 10_000, 0, 40_000)
    assert floor.figure("cap") == 100_000
    live_through(floor, 25_000)
    assert floor.figure("cap") == 2 * 25_000
    live_through(floor, 31_000)  # which displaces the 10,000
    assert floor.figure("cap") == 2 * 32_000
    assert floor.desk.one("caps", participant="BUYER", currency="EUR")["average_peak"] is None

    floor.desk.run("07:00")
    assert floor.state(floor.pay("64000.01")) == "D INSUFFICIENT_HEADROOM"
    assert floor.state(floor.pay(64_000)) == "F"
    assert floor.figure("cap", "GIVER") == Decimal(DEEP_POCKETS)


@pytest.mark.parametrize(
    ("peak", "cap"),
    [
        (100, 2 * 2 * 7500),  # twice the minimum deposits of two members
        (10 * MILLION, 20 * MILLION),
        (55 * MILLION, 96_250_000),  # halfway from 2 to 1.5
        (950 * MILLION, 1_187_500_000),  # halfway from 1.5 to 1
        (2000 * MILLION, 1800 * MILLION),
    ],
)
def test_the_factor_slides_between_the_minimum_and_the_maximum(floor, peak, cap):
    floor.desk.members("OTHER", risk_model="collateral_monitor")
    floor.open(fund_deposit=DEEP_POCKETS)
    live_through(floor, peak, peak, peak)
    assert floor.figure("cap") == cap


def test_a_peak_counts_for_seventy_business_days(floor):
    floor.open(fund_deposit=MILLION)
    live_through(floor, 90_000, 60_000, 30_000)
    # 1 June is day 1. Fourteen weeks on, with the August bank holiday, 7 September is day 70.
    floor.desk.eod("2026-09-07")
    assert floor.figure("cap") == 120_000
    floor.desk.eod()
    assert floor.figure("cap") == 60_000
    floor.desk.eod("2026-09-10")
    assert floor.figure("cap") == 15_000


def test_each_collateral_family_has_peaks_of_its_own(floor):
    floor.desk.configure('[risk]\npeaks = 1\ncap_factors = [[0, "1.5"]]')
    floor.desk.table(
        "accounts", {"participant": "BUYER", "account": "CLIENT", "collateral_family": "CLIENTS"}
    )
    floor.open(fund_deposit=MILLION)
    floor.pay(40_000)
    floor.pay(40_000, "GIVER", "BUYER")
    terms = {"type": "ADVN", "reference": "C1", "isin": A, "quantity": 1, "consideration": 30_000}
    floor.desk.send("GIVER", {**terms, "role": "D", "counterparty": "BUYER"})
    floor.desk.send("BUYER", {**terms, "role": "R", "counterparty": "GIVER", "account": "CLIENT"})
    floor.desk.run()
    assert floor.figure("peak") == 40_000
    floor.desk.eod()
    assert floor.figure("cap") == 105_000


def test_the_bank_and_the_operator_can_only_lower_a_cap(floor):
    floor.open(fund_deposit=MILLION, cap_gbp=50_000, bank_cap_gbp=60_000)
    assert floor.figure("cap") == 50_000
    floor.open(bank_cap_gbp=40_000, operator_cap_gbp=0)
    payment = floor.pay(40_000)
    assert floor.state(payment) == "D INSUFFICIENT_HEADROOM"
    floor.open(operator_cap_gbp="")
    assert floor.state(payment) == "F"
    floor.desk.eod()
    live_through(floor, 40_000, 40_000)
    assert floor.figure("cap") == 40_000
    floor.open(bank_cap_gbp="", operator_cap_gbp=10)  # even below the minimum
    assert floor.figure("cap") == 10


@pytest.mark.parametrize(
    "scale", [[], [[1]], [[0, 3]], [[0, "0.9"]], [[5, 2], [5, 1]], [[1, 1], [2, 2]]]
)
def test_a_scale_that_does_not_slide_from_two_to_one_is_refused(scale):
    with pytest.raises(SettingsError, match="cap_factors"):
        Settings(engine.RULES.settings, {"risk": {"cap_factors": scale}})


def test_cash_that_stays_blocked_is_in_each_days_peak(floor):
    floor.open(fund_deposit=MILLION, cap_gbp=100_000)
    floor.ask("ARSN", reference="B1", action="B", restriction="HELD", amount=90_000)
    live_through(floor, 0, 3000, 6000)
    # The peaks are 90,000, 93,000 and 96,000.
    assert floor.figure("cap") == 2 * 93_000


def test_a_debit_from_before_a_member_opts_in_is_in_its_peak(floor):
    floor.desk.configure("[risk]\npeaks = 1")
    floor.open(risk_model="headroom", fund_deposit=MILLION)
    floor.pay(40_000)
    floor.open(risk_model="collateral_monitor")
    live_through(floor, 1000)
    assert floor.figure("cap") == 2 * 41_000
