"""ARPA: roll-overs, early returns, rates and the returns' priority."""

import pytest
from services.dbv.scenes import (
    FRIDAY,
    NEXT_MONDAY,
    THURSDAY,
    TUESDAY,
    WEDNESDAY,
    close_at,
    only,
    open_dbv,
    outcome,
    refusals,
    seen,
    state,
    tomorrow,
)

from support import FRIDAY_BEFORE, MONDAY, A, B, statuses


@pytest.fixture
def desk(desk):
    """A Term DBV until Thursday that earns £10 a day."""
    terms = {"value_sought": 365_000, "consideration": 365_000, "interest_rate": 1}
    open_dbv(desk, {A: (1, 365_000)}, {B: (1, 365_000)}, return_date=THURSDAY, **terms)
    return desk


def amend(desk, party, **fields):
    assert outcome(desk, party, "ARPA", reference="T1", **fields)[0] == "OK"


def test_a_roll_over_replaces_the_returns_and_does_not_compound(desk):
    old = only(desk, "TDR")
    amend(desk, "TAKER", next_return_date=NEXT_MONDAY)
    assert seen(desk, "TDO") == ("LKF", "KLF")
    desk.eod()
    assert desk.term_dbv()["return_date"] == THURSDAY
    amend(desk, "GIVER", next_return_date=NEXT_MONDAY)
    mail = desk.mail("TAKER")
    assert (statuses(mail, "TDO"), statuses(mail, "TDR")) == (["YYF"], ["FFC", "IIB"])
    new = only(desk, "TDR", status="B")
    assert (new["parent_id"], new["origin_id"]) == (old["id"], old["origin_id"])
    assert new["settlement_date"] == only(desk, "TDI")["settlement_date"] == NEXT_MONDAY
    desk.eod(FRIDAY)
    assert only(desk, "TDI")["status"] == "B"
    desk.run("06:00")
    assert desk.cash("TAKER") == 365_070


def test_an_early_return_can_be_today(desk):
    tomorrow(desk, "12:00")
    desk.both("ARPA", reference="T1", next_return_date=TUESDAY)
    desk.run()
    assert seen(desk, "TDR")[0] == "FFC IIE YYF"
    assert (desk.cash("TAKER"), desk.available("TAKER")) == (365_010, {})


def test_an_early_return_stops_the_mornings_top_up(desk):
    close_at(desk, {A: "0.9"})
    desk.both("ARPA", reference="T1", next_return_date=TUESDAY)
    desk.run()
    desk.run("06:00")
    assert (state(desk, "TDM"), desk.available("TAKER")) == (("D", "RETURN_DATE_REACHED"), {})


def test_a_new_rate_counts_from_that_night_and_leaves_the_returns_alone(desk):
    desk.eod()
    desk.both("ARPA", reference="T1", next_interest_rate=3)
    desk.eod()
    assert (desk.term_dbv()["interest"], only(desk, "TDR")["status"]) == ("40.00", "B")


def test_a_proposal_overwrites_its_senders_last_and_matches_only_its_like(desk):
    amend(desk, "GIVER", next_interest_rate=2)
    amend(desk, "GIVER", next_interest_rate=3)
    amend(desk, "TAKER", next_interest_rate=2)
    amend(desk, "TAKER", next_interest_rate=3, next_return_date=FRIDAY)
    assert desk.term_dbv()["interest_rate"] == "1"
    amend(desk, "TAKER", next_interest_rate=3, next_return_date=THURSDAY)  # the date in force
    assert desk.term_dbv()["interest_rate"] == "3"


def test_a_blank_amendment_withdraws_a_proposal(desk):
    amend(desk, "GIVER", next_return_date=FRIDAY)
    assert outcome(desk, "TAKER", "ARPA", reference="T1")[0] == "NOTHING_TO_AMEND"
    amend(desk, "GIVER")
    assert seen(desk, "TDO") == ("KLF QRF YYF", "LKF RQF YYF")
    amend(desk, "TAKER", next_return_date=FRIDAY)
    assert desk.term_dbv()["return_date"] == THURSDAY


def test_a_withdrawal_leaves_the_other_partys_proposal_on_show(desk):
    amend(desk, "TAKER", next_interest_rate=2)
    amend(desk, "GIVER", next_interest_rate=3)
    amend(desk, "GIVER")
    assert seen(desk, "TDO")[0] == "LKF KLF QRF LKF"


def test_terms_are_final_from_the_close_of_input_on_the_eve_of_the_return(desk):
    desk.run("17:00")
    amend(desk, "GIVER", next_interest_rate=2)
    desk.run(f"{WEDNESDAY}T16:01")
    amend(desk, "GIVER", next_interest_rate=3)
    desk.run("16:02")
    assert outcome(desk, "TAKER", "ARPA", reference="T1", next_interest_rate=3)[0] == "TERMS_FINAL"
    desk.eod()
    assert seen(desk, "TDO")[0] == "KLF KLF YYF"
    assert (
        outcome(desk, "TAKER", "ARPA", reference="T1", next_return_date=FRIDAY)[0] == "TERMS_FINAL"
    )


def test_a_return_priority_is_one_sided_silent_and_passes_to_new_lines(desk):
    amend(desk, "GIVER", return_priority=20)
    assert seen(desk, None) == ("", "")
    close_at(desk, {A: "0.9"})
    desk.run("06:00")
    returns = desk.transactions("TDR", status="B")
    assert [(r["receiver_priority"], r["deliverer_priority"]) for r in returns] == [(20, 90)] * 2


def test_frozen_returns_can_be_freed_after_the_return_date(desk):
    amend(desk, "TAKER", return_priority=0)
    desk.run(f"{FRIDAY}T10:00")
    assert state(desk, "TDR") == ("D", "FROZEN")
    amend(desk, "TAKER", return_priority=90)
    assert state(desk, "TDR") == ("F", None)
    assert outcome(desk, "TAKER", "ARPA", reference="T1", return_priority=1)[0] == "NOT_OPEN"


def test_bad_amendments_change_nothing(desk):
    a_return = {"reference": None, "transaction_id": only(desk, "TDR")["id"]}
    cases = [
        ({"next_return_date": FRIDAY_BEFORE}, "RETURN_DATE_TOO_SOON", "next_return_date"),
        ({"next_return_date": "2028-06-02"}, "RETURN_DATE_TOO_LATE", "next_return_date"),
        ({"next_interest_rate": 0, "return_priority": 5}, "PRIORITY_NOT_ALONE", "return_priority"),
        (
            {"next_return_date": MONDAY, "return_priority": 0},
            "PRIORITY_NOT_ALONE",
            "return_priority",
        ),
        ({"return_priority": 91}, "PRIORITY_TOO_HIGH", "return_priority"),
        ({"next_interest_rate": 2, "effective_date": TUESDAY}, "NOT_FOR_TODAY", "effective_date"),
        ({"reference": "T2", "return_priority": 5}, "UNKNOWN_TRANSACTION", "reference"),
        ({**a_return, "return_priority": 5}, "NOT_A_TERM_DBV", "transaction_id"),
    ]
    base = {"type": "ARPA", "reference": "T1"}
    assert refusals(desk, "GIVER", base, [c[0] for c in cases]) == [c[1:] for c in cases]
