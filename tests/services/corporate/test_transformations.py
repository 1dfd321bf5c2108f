import pytest
from corporate_support import (
    FRIDAY,
    THURSDAY,
    TUESDAY,
    WEDNESDAY,
    action,
    cash,
    deliveries,
    market,
    payments,
    stock,
    story,
    term_dbv,
)

from support import JULY, A, B, C


def open_returns(desk):
    return desk.transactions("TDR", closed_on=None)


def test_case_a_one_security(desk):
    market(desk)
    origin = term_dbv(desk, return_date=FRIDAY)
    (old,) = open_returns(desk)
    action(desk, "reorganisation", stock(B, "0.999"))
    desk.eod(WEDNESDAY)
    (new,), mail = open_returns(desk), desk.mail("GIVER")
    assert desk.lines() == {B: (599, 5000)}
    assert (new["origin_id"], new["parent_id"], new["settlement_date"]) == (
        origin,
        old["id"],
        FRIDAY,
    )
    assert story(mail, old["id"])[-1] == "TTC"
    assert story(mail, new["id"]) == ["TTE", "IIB"]
    assert desk.available("GIVER") == desk.available("TAKER") == {}
    desk.eod(FRIDAY)
    assert (desk.available("GIVER"), desk.available("TAKER")) == ({B: 399 + 599}, {})


def test_case_b_shares_the_consideration_by_benefit(desk):
    market(desk)
    desk.prices({C: ""}, TUESDAY)  # or the night would spread it again by value
    term_dbv(desk)
    halves = stock(B, 2, benefit_percent=70), stock(C, "0.5", benefit_percent=30)
    action(desk, "reorganisation", *halves)
    desk.eod(WEDNESDAY)
    assert desk.lines() == {B: (1200, 3500), C: (300, 1500)}
    assert desk.term_dbv()["alerts"] == "G"


def test_case_c_cash_goes_to_the_giver_on_the_payment_date(desk):
    market(desk)
    origin = term_dbv(desk)
    (old,) = open_returns(desk)
    parts = stock(B, "0.8", benefit_percent=80), cash(2, benefit_percent=20)
    action(desk, "reorganisation", *parts)
    desk.eod(THURSDAY)
    assert desk.lines() == {B: (480, 5000)}
    assert payments(desk, "DEL", origin_id=origin, parent_id=old["id"]) == [
        ("TAKER", "GIVER", 1200, FRIDAY)
    ]
    desk.run("06:00")
    assert (desk.cash("GIVER"), desk.cash("TAKER")) == (2000, 0)


def test_case_d_leaves_a_cash_only_return_until_new_collateral_comes(desk):
    market(desk)
    term_dbv(desk)
    action(desk, "reorganisation", cash(11))
    desk.eod(WEDNESDAY)
    assert payments(desk, "TDR", closed_on=None) == [("GIVER", "TAKER", 5000, JULY)]
    assert payments(desk, "DEL") == [("TAKER", "GIVER", 6600, FRIDAY)]
    assert desk.term_dbv()["alerts"] == "B"
    desk.hold("GIVER", {C: 1000})
    desk.eod()
    desk.run("06:00")
    assert desk.lines() == {C: (600, 5000)}


def test_case_d_with_no_consideration_leaves_no_return(desk):
    market(desk)
    term_dbv(desk, consideration=0)
    action(desk, "reorganisation", cash(11))
    desk.eod(WEDNESDAY)
    assert open_returns(desk) == []


def test_case_e_merges_with_the_line_that_is_there(desk):
    market(desk)
    desk.hold("GIVER", {B: 500})
    term_dbv(desk, value=15_000, consideration=9000)
    action(desk, "reorganisation", stock(B, 1))
    desk.eod(WEDNESDAY)
    assert deliveries(desk, "TDR") == [
        ("TAKER", "GIVER", code, quantity, consideration)
        for code, quantity, consideration in (
            (A, 1000, 6000), (B, 500, 3000), (B, 1000, 6000), (B, 1500, 9000),
        )
    ]  # fmt: skip
    assert [row["status"] for row in desk.transactions("TDR")] == ["C", "C", "C", "B"]


def test_an_outturn_outside_the_class_gets_a_tde_the_same_night(desk):
    market(desk)
    desk.table("securities", {"isin": B, "category": "WARRANT"})
    desk.hold("GIVER", {C: 700})
    term_dbv(desk)
    action(desk, "reorganisation", stock(B, 1), dbv_exclusion="N")
    desk.eod(WEDNESDAY)
    assert deliveries(desk, "TDE") == [("TAKER", "GIVER", B, 600, 0), ("GIVER", "TAKER", C, 600, 0)]


def test_a_call_is_repaid_to_the_taker_at_once_and_the_excess_is_marked(desk):
    market(desk)
    desk.prices({B: 15}, TUESDAY)
    term_dbv(desk)
    action(desk, "reorganisation_with_options", stock(B, 1), cash(-5))
    desk.eod(WEDNESDAY)
    assert payments(desk, "DEL") == [("GIVER", "TAKER", 3000, WEDNESDAY)]
    assert payments(desk, "USE") == [("GIVER", "*", 2000, FRIDAY), ("TAKER", "*", 3000, FRIDAY)]
    assert deliveries(desk, "TDM") == [("TAKER", "GIVER", B, 200, 0)]


def test_a_delayed_return_is_transformed_as_delayed(desk):
    market(desk)
    term_dbv(desk, return_date=TUESDAY)
    desk.deliver(parties=("TAKER", "THIRD"), isin=A, quantity=600)
    action(desk, "reorganisation", stock(B, 1))
    desk.eod(WEDNESDAY)
    (new,) = open_returns(desk)
    assert story(desk.mail("TAKER"), new["id"]) == ["TTD", "IIE"]


def test_a_trade_keeps_its_reference_and_settles_in_the_new_security(desk):
    market(desk)
    desk.deliver(isin=A, quantity=100, consideration=990, settlement_date=THURSDAY)
    action(desk, "reorganisation", stock(B, 3), cash(1))
    desk.eod(THURSDAY)
    assert desk.ask("GIVER", {"type": "ATXA", "reference": "D1", "priority": 60})["result"] == "OK"
    desk.run("06:00")
    assert (desk.available("TAKER"), desk.cash("TAKER")) == ({B: 300}, 100 - 990)


def test_a_trade_that_matches_after_the_record_date_is_transformed_that_night(desk):
    market(desk)
    action(desk, "reorganisation", stock(B, 3))
    desk.eod(WEDNESDAY)
    desk.deliver(isin=A, quantity=100)
    desk.eod(FRIDAY)
    assert desk.available("TAKER") == {B: 300}


def test_a_split_under_the_same_isin_happens_once(desk):
    market(desk)
    desk.deliver(isin=A, quantity=100, settlement_date="2026-06-10")
    action(desk, "reorganisation", stock(A, 2))
    desk.eod("2026-06-15")
    assert (desk.available("GIVER"), desk.available("TAKER")) == ({A: 1800}, {A: 200})


def test_a_line_is_split_before_another_merges_into_it_on_the_same_night(desk):
    market(desk)
    desk.hold("GIVER", {B: 500})
    term_dbv(desk, value=15_000, consideration=9000)
    action(desk, "reorganisation", stock(B, 1))
    action(desk, "reorganisation", stock(B, 2), action_id="CA2", isin=B)
    desk.eod(WEDNESDAY)
    assert desk.lines() == {B: (1000 + 2 * 500, 9000)}


def test_a_loan_follows_its_security_and_closes_out_to_nothing(desk):
    market(desk)
    desk.prices({B: 5}, TUESDAY)
    loan = {"record_type": "ASLN", "isin": A, "margin": 5}
    desk.deliver("L1", quantity=100, consideration=1000, **loan)
    desk.deliver("L2", quantity=10, consideration=100, settlement_date=JULY, **loan)
    action(desk, "reorganisation", stock(B, 2))
    desk.eod(FRIDAY)
    assert deliveries(desk, "SLO", closed_on=None) == [("GIVER", "TAKER", B, 20, 105)]
    (returning,) = desk.transactions("SLR", closed_on=None)
    assert returning["reason"] == "FROZEN"
    desk.send("TAKER", {"type": "ATXA", "transaction_id": returning["id"], "priority": 50})
    desk.run("06:00")
    assert (desk.available("GIVER"), desk.cash("GIVER")) == ({B: 2000}, -1050)


def test_a_loan_that_has_not_settled_ends_with_its_security(desk):
    market(desk)
    desk.deliver(record_type="ASLN", isin=A, quantity=10, consideration=100, settlement_date=JULY)
    action(desk, "reorganisation", cash(10))
    desk.eod(WEDNESDAY)
    assert [row["type"] for row in desk.show("transactions", closed_on=None)] == ["USE"]


def test_the_cash_from_a_repo_waits_for_its_return_date(desk):
    market(desk)
    desk.deliver(record_type="ARPN", isin=A, quantity=100, consideration=900, return_date=JULY)
    action(desk, "reorganisation", cash(10))
    desk.eod(WEDNESDAY)
    assert payments(desk, "DEL") == [("TAKER", "GIVER", 1000, JULY)]
    assert payments(desk, "RPR") == [("GIVER", "TAKER", 900, JULY)]


def repo_turned_to_cash(desk, *outturns, return_date=JULY, **dates):
    market(desk)
    terms = {"isin": A, "quantity": 100, "consideration": 900, "return_date": return_date}
    desk.deliver(record_type="ARPN", **terms)
    action(desk, "reorganisation", *(outturns or [cash(10)]), **dates)
    desk.eod(WEDNESDAY)


@pytest.mark.parametrize(
    ("agreed", "paid"),
    [("2026-08-03", "2026-08-03"), ("2026-06-10", "2026-06-10"), (THURSDAY, FRIDAY)],
)
def test_the_cash_from_a_repo_follows_an_amendment_but_is_never_ahead_of_the_issuer(
    desk, agreed, paid
):
    repo_turned_to_cash(desk)
    desk.both("ARPA", reference="D1", next_return_date=agreed)
    desk.run("07:00")
    assert payments(desk, "DEL") == [("TAKER", "GIVER", 1000, paid)]


def test_the_cash_from_an_open_repo_rolls_until_the_repo_is_closed(desk):
    repo_turned_to_cash(desk, return_date=None)
    desk.run("2026-06-08T07:00")
    assert payments(desk, "DEL", status="B") == [("TAKER", "GIVER", 1000, "2026-06-09")]
    desk.both("ARPA", reference="D1", next_return_date="2026-06-08")
    desk.run()
    assert (desk.cash("GIVER"), desk.cash("TAKER")) == (100, -100)


def test_a_roll_over_puts_back_cash_that_is_already_late(desk):
    repo_turned_to_cash(desk, return_date=FRIDAY)
    for row in (*desk.transactions("DEL"), *desk.transactions("RPR", closed_on=None)):
        desk.ask("GIVER", {"type": "ATXA", "transaction_id": row["id"], "priority": 0})
    desk.run(f"{FRIDAY}T07:00")
    desk.both("ARPA", reference="D1", next_return_date=JULY)
    desk.run()
    assert payments(desk, "DEL", status="B", reason=None) == [("TAKER", "GIVER", 1000, JULY)]


def test_a_call_on_an_open_repo_does_not_wait_for_its_return(desk):
    repo_turned_to_cash(desk, stock(B, 1), cash(-2), return_date=None)
    assert payments(desk, "DEL") == [("GIVER", "TAKER", 200, WEDNESDAY)]


@pytest.mark.parametrize("category", ["GILT", "LINKER"])
def test_a_gilt_is_transformed_on_the_eve_of_payment_with_the_proceeds_frozen(desk, category):
    market(desk, category)
    term_dbv(desk, dbv_class="UGO")
    action(desk, "reorganisation", cash(1010))
    desk.eod(WEDNESDAY)
    assert desk.lines() == {A: (600, 5000)}
    desk.eod()
    desk.run("06:00")
    assert desk.lines() == {None: (0, 5000)}
    assert payments(desk, "DEL", reason="FROZEN") == [("TAKER", "GIVER", 6060, FRIDAY)]
    desk.run("14:30")  # the cash unfreeze has left it alone
    (frozen,) = desk.transactions("DEL", reason="FROZEN")
    desk.ask("TAKER", {"type": "ATXA", "transaction_id": frozen["id"], "priority": 50})
    assert (desk.cash("GIVER"), desk.cash("TAKER")) == (10_100, 0)


@pytest.mark.parametrize(
    ("holiday", "is_transformed"),
    [(WEDNESDAY, False), (THURSDAY, True)],  # the record date, and the eve of payment
)
def test_a_sudden_holiday_keeps_a_gilts_transformation_on_the_eve(desk, holiday, is_transformed):
    market(desk, "LINKER")
    term_dbv(desk, dbv_class="UGO")
    action(desk, "reorganisation", cash(1010))
    desk.eod(TUESDAY if holiday == WEDNESDAY else WEDNESDAY)
    desk.table("holidays", {"date": holiday})
    desk.run()
    assert desk.lines() == ({None: (0, 5000)} if is_transformed else {A: (600, 5000)})


def test_the_cash_unfreeze_ends_a_payers_freeze_on_a_cash_outturn(desk):
    market(desk)
    term_dbv(desk)
    action(desk, "reorganisation", cash(11))
    desk.eod(THURSDAY)
    (outturn,) = desk.transactions("DEL")
    desk.ask("TAKER", {"type": "ATXA", "transaction_id": outturn["id"], "priority": 0})
    desk.run("13:59")
    assert desk.cash("GIVER") == 400 * 11
    desk.run("14:00")
    assert desk.cash("GIVER") == 1000 * 11


def test_the_shapes_of_a_split_leave_its_reference_with_the_parent(desk):
    market(desk)
    desk.deliver(isin=A, quantity=100, settlement_date=JULY)
    desk.send("GIVER", {"type": "ASPN", "reference": "D1", "quantities": [60, 40]})
    action(desk, "reorganisation", stock(B, 3))
    desk.eod(WEDNESDAY)
    assert desk.ask("GIVER", {"type": "ATXD", "reference": "D1"})["result"] == "NOT_OPEN"
