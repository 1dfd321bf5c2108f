"""TDEs: why a line must leave, what replaces it, and the alerts on the way."""

import pytest
from services.dbv.scenes import (
    TUESDAY,
    WEDNESDAY,
    alerts,
    close_at,
    moved,
    only,
    open_dbv,
    quantities,
    seen,
    shared_note,
    state,
    stock,
    tomorrow,
)

from support import JULY, MONDAY, A, B, C, D, statuses


@pytest.fixture
def opened(desk):
    """£6,000 of A and £4,000 of B against £5,000. The giver has £9,000 of C to spare."""
    lines = {A: (2, 3000), B: (1, 4000)}
    open_dbv(desk, lines, {C: (9, 1000)}, value_sought=10_000, consideration=5000)
    return desk


def bar(desk, *isins):
    desk.table("securities", *({"isin": code, "dbv_allowed": "N"} for code in isins))


@pytest.mark.parametrize(
    ("table", "row", "letter", "why"),
    [
        ("securities", {"category": "BOND"}, "N", "out of class"),
        ("securities", {"dbv_allowed": "N"}, "O", "not allowed"),
        ("securities", {"end_date": TUESDAY, "coupon": 0}, "P", "maturing"),
        ("securities", {"last_transfer_date": TUESDAY, "end_date": JULY}, "Q", "expiring"),
        ("exclusions", {"participant": "TAKER"}, "U", "excluded"),
    ],
)
def test_each_cause_has_its_alert_until_the_line_is_replaced(opened, table, row, letter, why):
    opened.table(table, {"isin": A, **row})
    opened.eod()
    replacement = only(opened, "TDE", settlement_date=TUESDAY, deliverer_priority=89)
    assert (moved(replacement), alerts(opened)) == ({A: -3000, C: 667}, ("E", {A: letter}))
    note = shared_note(opened, replacement)
    assert (why in note, len(note) <= 35) == (True, True)
    opened.run("06:00")
    assert (opened.lines(), alerts(opened)) == ({B: (4000, 2000), C: (667, 3000)}, ("", {}))


def test_the_file_changes_of_a_replacement(opened):
    bar(opened, A)
    opened.eod()
    night = opened.mail("TAKER")
    assert [statuses(night, code) for code in ("TDO", "TDR", "TDE")] == [
        ["YYK", "YYF"],
        ["IIK", "IIB"],
        ["IIB"],
    ]
    opened.run("06:00")
    morning = opened.mail("TAKER")
    assert [statuses(morning, code) for code in ("TDO", "TDR", "TDE")] == [
        ["JJF", "YYF"],
        ["IIW", "FFC", "IIB"],
        ["IIE", "YYF"],
    ]


def test_each_line_has_its_own_and_stock_promised_to_one_is_not_free_for_the_next(opened):
    bar(opened, A, B)
    opened.eod()
    assert (moved(only(opened, "TDE")), alerts(opened)) == (
        {A: -3000, C: 667},
        ("AE", {A: "O", B: "O"}),
    )
    opened.run("06:00")
    assert alerts(opened) == ("A", {B: "O"})
    opened.table("securities", {"isin": B, "dbv_allowed": "Y"})
    opened.eod()
    assert alerts(opened) == ("", {})


def test_one_that_does_not_settle_by_nine_is_deleted_and_made_again_that_night(opened):
    opened.hold("GIVER", {C: 2000})
    opened.hold("TAKER", {A: 0})  # it is made even so
    bar(opened, A, B)
    tomorrow(opened, "08:59")
    assert state(opened, "TDE", closed_on=None) == ("D", "INSUFFICIENT_STOCK")
    assert alerts(opened) == ("E", {A: "O"})
    seen(opened, "TDE")
    opened.run("09:00")
    assert (seen(opened, "TDE")[0], alerts(opened)) == ("IIW FFC", ("H", {A: "O"}))
    opened.eod()
    assert alerts(opened) == ("E", {A: "O"})


def test_members_may_freeze_and_delete_one(opened):
    bar(opened, A)
    opened.eod()
    named = {"type": "ATXA", "transaction_id": only(opened, "TDE")["id"], "new_reference": "E1"}
    opened.send("GIVER", named | {"priority": 0})
    opened.ask("TAKER", named)
    opened.run("06:00")
    opened.both("ATXD", reference="E1")
    opened.run()
    assert seen(opened, "TDE") == ("IIB IIE IID DED FFC", "IIB IIE IID EDD FFC")
    assert alerts(opened) == ("", {A: "O"})


@pytest.mark.parametrize(("price", "enabled", "letters"), [("", "Y", "OS"), (2, "N", "OT")])
def test_a_line_with_no_price_or_not_enabled_cannot_be_replaced(opened, price, enabled, letters):
    opened.table("securities", {"isin": A, "dbv_allowed": "N", "enabled": enabled})
    close_at(opened, {A: price})
    assert (opened.transactions("TDE"), alerts(opened)) == ([], ("AG", {A: letters}))
    assert seen(opened, "TDO")[0] == "YYK YYF"


def test_a_replacement_is_nothing_that_would_itself_leave_that_night(opened):
    stock(opened, {D: (1, 99_000)}, end_date=TUESDAY)
    bar(opened, A)
    opened.eod()
    assert moved(only(opened, "TDE")) == {A: -3000, C: 667}


def test_the_deleted_returns_consideration_goes_over_the_new_ones(opened):
    opened.hold("GIVER", {B: 4000, C: 250})
    bar(opened, A)
    tomorrow(opened, "06:00")
    assert quantities(opened) == {B: 8000, C: 223}
    # 8,000 parts in 10,007 of 5,000 are 3,997.202.
    assert [str(cash) for _, cash in opened.lines().values()] == ["3997.20", "1002.80"]


def test_every_replacement_has_its_pick_before_any_top_up(desk):
    open_dbv(desk, {A: (1, 5000)}, value_sought=5000)
    open_dbv(desk, {B: (1, 1000)}, {C: (1, 1000)}, reference="T2", value_sought=1000)
    bar(desk, B)
    close_at(desk, {A: "0.9"})
    assert (alerts(desk)[0], alerts(desk, "T2")[0]) == ("B", "E")


def test_nothing_is_made_on_the_last_night(desk):
    open_dbv(desk, {A: (1, 5000)}, {C: (1, 9000)}, value_sought=5000, return_date=WEDNESDAY)
    desk.eod()
    bar(desk, A)
    close_at(desk, {A: "0.5"})
    assert desk.transactions("TDE") == desk.transactions("TDM") == []


def test_a_record_date_sends_a_line_out_the_night_before_and_keeps_another_from_coming_in(opened):
    stock(opened, {D: (1, 99_000)})
    action = {"kind": "distribution", "record_date": TUESDAY, "payment_date": JULY, "cash_rate": 1}
    opened.table(
        "corporate_actions",
        *(
            {"action_id": f"DIV{n}", "isin": code, "dbv_exclusion": flag, **action}
            for n, (code, flag) in enumerate({A: "Y", B: "N", D: "Y"}.items())
        ),
    )
    opened.eod()
    assert (moved(only(opened, "TDE")), alerts(opened)) == ({A: -3000, C: 667}, ("E", {A: "R"}))


@pytest.mark.parametrize("code", ["TDE", "TDM"])
def test_nothing_comes_in_on_the_night_of_its_own_record_date(opened, code):
    """That night's close of D still has the bonus in it, so D would go in at twice its worth."""
    stock(opened, {D: (1, 99_000)})
    bonus = {"action_id": "BONUS", "isin": D, "outturn_isin": D, "kind": "distribution", "ratio": 1}
    opened.table("corporate_actions", {**bonus, "record_date": MONDAY, "payment_date": JULY})
    if code == "TDE":
        bar(opened, B)
    close_at(opened, {B: 1 if code == "TDE" else "0.55"})
    assert moved(only(opened, code)) == ({B: -4000, C: 445} if code == "TDE" else {C: 200})
