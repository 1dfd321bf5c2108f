"""ASBN and its TDS."""

import pytest
from services.dbv.scenes import (
    TUESDAY,
    WEDNESDAY,
    close_at,
    considerations,
    moved,
    only,
    open_dbv,
    outcome,
    quantities,
    refusals,
    seen,
    state,
    stock,
    tomorrow,
)

from support import MONDAY, A, B, C, D, E, F, isin, statuses

ASBN = {"type": "ASBN", "reference": "S1", "origin_reference": "T1"}


def swap(desk, reference="S1", **fields):
    desk.both("ASBN", reference=reference, origin_reference="T1", **fields)
    desk.run()


@pytest.fixture
def window(desk):
    """Tuesday at 09:00, with £600 of A and £400 of B given against £500, and C to spare."""
    lines = {A: (2, 300), B: (1, 400)}
    open_dbv(
        desk, lines, {C: (3, 1000)}, value_sought=1000, consideration=500, return_date=WEDNESDAY
    )
    tomorrow(desk, "09:00")
    return desk


def test_the_examples_of_section_7(desk):
    def in_pounds():
        return {code: (quantity, round(cash)) for code, (quantity, cash) in desk.lines().items()}

    lines = {A: ("0.5", 880), B: (1, 220), C: (2, 55), D: (3, 110), E: (2, 275)}
    spare = {C: (2, 125), F: ("0.55", 780)}
    open_dbv(desk, lines, spare, value_sought=1500, margin=10, consideration=1500)
    assert [cash for _, cash in in_pounds().values()] == [400, 200, 100, 300, 500]
    close_at(desk, {A: "0.8", B: "1.05"})
    desk.both("ATXD", transaction_id=only(desk, "TDM")["id"])
    desk.run()
    # The text rounds E's 428.57 down, so that its column adds up.
    assert [cash for _, cash in in_pounds().values()] == [549, 180, 86, 257, 429]

    desk.run("09:00")
    swap(desk, remove_isin=A, add_isin=F)
    assert in_pounds() == {B: (220, 180), C: (55, 86), D: (110, 257), E: (275, 429), F: (780, 0)}
    swap(desk, "S2", remove_isin=E, remove_quantity=125, add_isin=C, add_quantity=125)
    assert in_pounds() == {B: (220, 180), C: (180, 86), D: (110, 257), E: (150, 429), F: (780, 0)}
    desk.eod()
    assert in_pounds() == {
        B: (220, 210),
        C: (180, 327),
        D: (110, 300),
        E: (150, 273),
        F: (780, 390),
    }


def test_the_statuses_of_a_substitution_and_of_all_that_it_touches(window):
    old = window.transactions("TDR")[0]
    swap(window, remove_isin=A, remove_quantity=100, add_isin=C)
    giver, taker = window.mail("GIVER"), window.mail("TAKER")
    assert statuses(giver, "TDS") == ["BAA", "IIE", "YYF"]
    assert statuses(taker, "TDS") == ["ABA", "IIE", "YYF"]
    assert statuses(taker, "TDR") == ["IIW", "FFC", "IIB", "IIB"]
    assert statuses(taker, "TDO") == ["JJF", "YYF"]
    assert moved(only(window, "TDR", parent_id=old["id"])) == {A: 200}
    assert window.lines() == {A: (200, 300), B: (400, 200), C: (67, 0)}  # 200 ÷ 3, rounded up
    assert window.cash("GIVER") == 0


@pytest.mark.parametrize(
    ("fields", "after"),
    [
        ({"add_isin": C, "add_quantity": 900}, {A: 300, B: 400, C: 900}),
        ({"add_isin": C}, {A: 300, B: 400}),
        ({"remove_isin": B}, {A: 300}),
        ({"remove_isin": B, "remove_quantity": 1}, {A: 300, B: 399}),
        ({"remove_isin": A, "add_isin": C, "add_quantity": 1}, {B: 400, C: 1}),
    ],
)
def test_members_may_inject_remove_or_leave_it_off_its_target(window, fields, after):
    swap(window, **fields)
    assert (state(window, "TDS"), quantities(window)) == (("F", None), after)


def test_a_removed_lines_consideration_is_gone_until_the_night(window):
    swap(window, remove_isin=A)
    assert considerations(window) == {B: "200.00"}
    window.eod()
    assert considerations(window) == {B: "500.00"}


def test_neither_the_concentration_limit_nor_99_lines_binds_a_substitution(desk):
    lines = {isin(n): (1, 10) for n in range(101, 200)}
    open_dbv(desk, lines, {A: (1, 500)}, value_sought=990, concentration_limit="Y")
    tomorrow(desk, "09:00")
    swap(desk, add_isin=A, add_quantity=500)
    assert (len(desk.lines()), quantities(desk)[A]) == (100, 500)


def test_a_blank_quantity_does_not_match_a_stated_one(window):
    window.send("GIVER", ASBN | {"remove_isin": B})
    window.send("TAKER", ASBN | {"remove_isin": B, "remove_quantity": 400})
    window.run()
    assert [row["status"] for row in window.transactions("TDS")] == ["A", "A"]


def test_input_is_taken_in_two_windows_and_not_on_the_return_date(window):
    hours = {"10:59": "OK", "11:00": "WINDOW_CLOSED", "14:29": "WINDOW_CLOSED", "14:30": "OK"}
    hours |= {"14:55": "WINDOW_CLOSED", f"{WEDNESDAY}T09:00": "RETURN_DATE_REACHED"}
    for at, result in hours.items():
        window.run(at)
        assert (
            window.ask("GIVER", ASBN | {"reference": at[-5:], "remove_isin": B})["result"] == result
        )


@pytest.mark.parametrize(("start", "end"), [("09:00", "11:00"), ("14:30", "14:55")])
def test_what_is_unsettled_or_unmatched_is_deleted_at_each_close(window, start, end):
    window.run(start)
    swap(window, add_isin=C, add_quantity=1001)
    assert state(window, "TDS") == ("E", "INSUFFICIENT_STOCK")
    window.ask("GIVER", ASBN | {"reference": "S2", "remove_isin": B})
    seen(window, "TDS")
    window.run(end)
    assert seen(window, "TDS") == ("IIW FFC IIW FFC",) * 2


def test_a_frozen_substitution_is_deleted_by_both_parties(window):
    swap(window, remove_isin=B, priority=0)
    seen(window, "TDS")
    window.both("ATXD", reference="S1")
    window.run()
    assert seen(window, "TDS") == ("DEE FFC", "EDE FFC")


def test_a_blank_quantity_is_worked_out_when_it_settles(window):
    swap(window, remove_isin=A, add_isin=C, priority=0)
    swap(window, "S2", remove_isin=B, remove_quantity=300)
    window.both("ATXA", reference="S1", priority=50)
    window.run()
    assert quantities(window) == {B: 100, C: 300}


def test_a_blank_quantity_of_all_but_worthless_stock_waits_for_a_better_price(desk):
    billions = 2_000_000_000
    open_dbv(desk, {A: (1, billions)}, {B: ("0.00000001", billions)}, value_sought=billions)
    tomorrow(desk, "09:00")
    swap(desk, remove_isin=A, add_isin=B)
    assert state(desk, "TDS") == ("E", "INSUFFICIENT_STOCK")
    desk.prices({B: 2}, MONDAY)
    desk.run()
    assert quantities(desk) == {B: billions // 2}


@pytest.mark.parametrize(
    ("meanwhile", "reason"),
    [
        (lambda desk: swap(desk, "S2", remove_isin=A), "COLLATERAL_CHANGED"),
        (
            lambda desk: desk.table("securities", {"isin": C, "dbv_allowed": "N"}),
            "NO_LONGER_ELIGIBLE",
        ),
        (lambda desk: desk.table("securities", {"isin": A, "enabled": "N"}), "SECURITY_DISABLED"),
        (lambda desk: desk.prices({B: ""}, "2026-06-01"), "NO_PRICE"),
    ],
)
def test_a_waiting_substitution_is_checked_again_before_it_settles(window, meanwhile, reason):
    swap(window, remove_isin=A, add_isin=C, priority=0)
    meanwhile(window)
    window.both("ATXA", reference="S1", priority=50)
    window.run()
    assert state(window, "TDS", deliverer_reference="S1") == ("E", reason)


def test_bad_substitutions_change_nothing(window):
    stock(window, {D: (1, 10)}, category="BOND")
    stock(window, {E: ("", 10)})
    cases = [
        ({"remove_isin": None}, "NOTHING_TO_SUBSTITUTE", "remove_isin"),
        ({"add_isin": A}, "SAME_SECURITY", "add_isin"),
        ({"remove_isin": C}, "NOT_A_CONSTITUENT", "remove_isin"),
        ({"remove_quantity": 301}, "MORE_THAN_HELD", "remove_quantity"),
        ({"remove_quantity": 0}, "NOT_POSITIVE", "remove_quantity"),
        ({"add_isin": C, "add_quantity": "0.5"}, "NOT_WHOLE_UNITS", "add_quantity"),
        ({"add_quantity": 1}, "MISSING_FIELD", "add_isin"),
        ({"add_isin": F}, "UNKNOWN_SECURITY", "add_isin"),
        ({"add_isin": D}, "NOT_ELIGIBLE", "add_isin"),
        ({"add_isin": E}, "NOT_ELIGIBLE", "add_isin"),
        ({"account": "OTHER"}, "WRONG_ACCOUNT", "account"),
        ({"counterparty": "THIRD"}, "WRONG_COUNTERPARTY", "counterparty"),
        ({"settlement_date": WEDNESDAY}, "NOT_FOR_TODAY", "settlement_date"),
        ({"reference": "T1"}, "DUPLICATE_REFERENCE", "reference"),
        ({"origin_reference": None}, "MISSING_FIELD", "origin_id"),
    ]
    base = ASBN | {"remove_isin": A, "settlement_date": TUESDAY}
    assert refusals(window, "GIVER", base, [c[0] for c in cases]) == [c[1:] for c in cases]


def test_a_stranger_cannot_tell_that_the_term_dbv_exists(window):
    origin = only(window, "TDO")["id"]
    for record_type, fields, field in (
        ("ASBN", {"reference": "X", "origin_id": origin, "remove_isin": A}, "origin_id"),
        ("NTAN", {"reference": "X", "origin_id": origin, "next_value_sought": 1}, "origin_id"),
        ("ARPA", {"transaction_id": origin, "return_priority": 0}, "transaction_id"),
    ):
        assert outcome(window, "THIRD", record_type, **fields) == ("UNKNOWN_TRANSACTION", field)
