"""TDRs: their making, their statuses, and what members may do to them."""

import pytest
from services.dbv.scenes import (
    NEXT_MONDAY,
    SATURDAY,
    TUESDAY,
    WEDNESDAY,
    close_at,
    considerations,
    moved,
    only,
    open_dbv,
    outcome,
    quantities,
    seen,
    state,
    tomorrow,
)

from support import JULY, A, B, C


def test_each_line_has_a_return_and_counts_in_the_memo_balances(desk):
    open_dbv(desk, {A: (4, 150), B: (1, 900)}, value_sought=1500, consideration=1000)
    origin = only(desk, "TDO")["id"]
    assert [
        (
            moved(r),
            r["consideration"],
            r["payer"],
            r["status"],
            r["settlement_date"],
            r["origin_id"],
        )
        for r in desk.transactions("TDR", deliverer_priority=90, receiver_priority=90)
    ] == [
        ({A: 150}, "400.00", "GIVER", "B", JULY, origin),
        ({B: 900}, "600.00", "GIVER", "B", JULY, origin),
    ]
    memos = [(r["collateral_in"], r["collateral_out"]) for r in desk.show("balances", isin=A)]
    assert memos == [("0", "150"), ("150", "0")]


def test_returns_settle_one_by_one_on_the_return_date(desk):
    terms = {"value_sought": 1500, "consideration": 1500, "return_date": TUESDAY}
    open_dbv(desk, {A: (1, 600), B: (1, 900)}, **terms)
    desk.hold("TAKER", {B: 899})
    tomorrow(desk, "06:00")
    assert sorted(seen(desk, "TDR")[0].split()) == ["IID", "IIE", "IIE", "YYF"]
    assert (state(desk, "TDR", status="D")[1], desk.cash("TAKER")) == ("INSUFFICIENT_STOCK", 600)
    desk.run("16:09")  # later than other settlement against payment
    desk.hold("TAKER", {B: 900})
    desk.run()
    assert (desk.available("GIVER"), desk.show("dbvs")) == ({A: 600, B: 900}, [])
    assert {(r["collateral_in"], r["collateral_out"]) for r in desk.show("balances")} == {
        ("0", "0")
    }


def test_a_return_that_misses_its_window_settles_the_next_morning(desk):
    open_dbv(desk, {A: (1, 600)}, value_sought=600, consideration=600, return_date=TUESDAY)
    desk.members("GIVER", cap=599)
    tomorrow(desk, "16:10")
    assert state(desk, "TDR") == ("D", "INSUFFICIENT_HEADROOM")
    desk.members("GIVER", cap=600)
    tomorrow(desk, "06:00")
    assert only(desk, "TDR")["closed_on"] == WEDNESDAY


def test_a_return_date_on_a_day_off_stands(desk):
    open_dbv(desk, {A: (1, 600)}, value_sought=600, return_date=SATURDAY)
    desk.eod(NEXT_MONDAY)
    returned = only(desk, "TDR")
    assert (returned["settlement_date"], returned["closed_on"]) == (SATURDAY, NEXT_MONDAY)


@pytest.mark.parametrize("code", ["TDR", "TDI"])
@pytest.mark.parametrize("letter", ["B", "D", "E"])
def test_a_return_or_its_interest_is_deleted_by_both_parties_in_any_state(desk, code, letter):
    terms = {"value_sought": 36_500, "consideration": 36_500, "interest_rate": 1}
    open_dbv(desk, {A: (1, 36_500)}, return_date=TUESDAY, **terms)
    desk.members("GIVER", cap=0)
    if letter == "D":
        tomorrow(desk, "06:00")
    elif letter == "E":  # due, but before settlement opens
        desk.both("ARPA", reference="T1", next_return_date=WEDNESDAY)
        desk.eod()
        desk.both("ARPA", reference="T1", next_return_date=TUESDAY)
        desk.run()
    seen(desk, code)
    desk.both("ATXD", transaction_id=only(desk, code, closed_on=None)["id"])
    desk.run()
    assert seen(desk, code) == (f"DE{letter} FFC", f"ED{letter} FFC")


def test_a_returns_reference_and_notes_can_change_but_not_its_priority(desk):
    open_dbv(desk, {A: (1, 600)}, value_sought=600)
    named = {"transaction_id": only(desk, "TDR")["id"]}
    assert outcome(desk, "TAKER", "ATXA", **named, priority=5) == ("NOT_AMENDABLE", "priority")
    assert outcome(desk, "TAKER", "ATXA", **named, new_reference="R", notes="n")[0] == "OK"
    assert only(desk, "TDR")["deliverer_reference"] == "R"


def test_a_deleted_line_is_made_good_overnight_and_the_whole_consideration_spread(desk):
    lines = {A: (1, 6000), B: (1, 4000)}
    open_dbv(desk, lines, {C: (2, 9000)}, value_sought=10_000, consideration=5000)
    desk.both("ATXD", transaction_id=desk.transactions("TDR")[1]["id"])
    tomorrow(desk, "06:00")
    assert desk.lines() == {A: (6000, 3000), C: (2000, 2000)}
    assert desk.available("TAKER")[B] == 4000


def test_the_consideration_is_spread_again_each_night_in_place_and_silently(desk):
    lines = {A: (1, 500), B: (1, 500)}
    open_dbv(desk, lines, value_sought=1000, consideration=900, return_date=WEDNESDAY)
    returns = [row["id"] for row in desk.transactions("TDR")]
    close_at(desk, {A: "1.2", B: "0.8"})
    assert considerations(desk) == {A: "540.00", B: "360.00"}
    close_at(desk, {A: "0.2", B: "1.8"})  # the last night too
    assert considerations(desk) == {A: "90.00", B: "810.00"}
    assert [row["id"] for row in desk.transactions("TDR")] == returns
    assert (seen(desk, None), quantities(desk)) == (("", ""), {A: 500, B: 500})
