import pytest
from links_support import Reports, deliver_using, ids, place, restrict, set_aside, state

from support import MONDAY, A, C, of_type


def rule(desk, name="R1", administrator="THIRD", **columns):
    desk.table("cosd_rules", {"rule": name, "administrator": administrator, **columns})


def decide(desk, action="R", sender="THIRD"):
    record = {"type": "ACDN", "transaction_id": ids(desk, "DEL")[-1], "action": action}
    return desk.ask(sender, record)["result"]


@pytest.mark.parametrize("abroad", [False, True])
def test_scenario_9a_stock_is_blocked_until_it_is_released(market, abroad):
    rule(market, isin=C)
    place(market, GIVER="CSDA" if abroad else "")
    market.deliver(isin=C, quantity=1200, consideration=50)
    market.run()
    assert state(market) == [("D", "AWAITING_BLOCKING")]
    assert state(market, "IPM") == [("D", "INSUFFICIENT_STOCK")]
    assert decide(market) == "NOT_BLOCKED"
    market.hold("GIVER", {C: 1200})
    market.run()
    assert state(market) == [("D", "AWAITING_RELEASE")]
    assert set_aside(market, "GIVER") == {("COSD", C): 1200}
    (notice,) = of_type(market.mail("THIRD"), "ACDP")
    assert (notice["deliverer"], float(notice["quantity"])) == ("GIVER", 1200)
    market.restart()
    assert decide(market) == "OK"
    assert (market.available("TAKER"), set_aside(market, "GIVER")) == ({C: 1200}, {})

    id, block = ids(market, "DEL")[0], ids(market, "IPM")[0]
    hops = {f"REAL{side}": hop + side for hop in ids(market, "REA") for side in "DR"}
    reports = Reports(market, BI1=id + "D", BI2=id + "R", BLOK=block + "M", **hops)
    table = {"BI1": "BMAC/BI2 COSD/BLOK" + " TMAC/REALR" * abroad}
    reports.check(table | {"BI2": "BMAC/BI1" + " TMAC/REALD" * abroad}, sese024="D", sese025="F")
    reports.check({"BLOK": "COSD/BI1"}, semt014="D", semt015="F")


def test_scenario_9b_a_restricted_position_is_debited_directly(market):
    rule(market)
    restrict(market, "GIVER", "HELD", isin=C, quantity=600)
    deliver_using(market, stock="HELD", isin=C, quantity=700)
    assert state(market, "IPM") == [("D", "INSUFFICIENT_STOCK")]
    restrict(market, "GIVER", "HELD", reference="MORE", isin=C, quantity=150)
    assert set_aside(market, "GIVER") == {("HELD", C): 50, ("COSD", C): 700}
    decide(market)
    assert (market.available("GIVER")[C], set_aside(market, "GIVER")) == (250, {("HELD", C): 50})

    id, block, (free,) = ids(market, "DEL")[0], ids(market, "IPM")[0], ids(market, "TFP")
    names = {"BI1": id + "D", "BI2": id + "R", "FOP1": free + "D", "FOP2": free + "R"}
    reports = Reports(market, **names, BLOK=block + "M")
    table = {"BI1": "BMAC/BI2 COSD/BLOK PIVT/FOP1 PIVT/FOP2", "BI2": "BMAC/BI1"}
    reports.check(table, sese024="D", sese025="F")
    table = {"FOP1": "BMAC/FOP2 PIVT/BI1", "FOP2": "BMAC/FOP1 PIVT/BI1 COSD/BLOK"}
    reports.check(table, sese032_and_024="E", sese025="F")
    reports.check({"BLOK": "COSD/BI1 PIVT/FOP2"}, semt014="D", semt015="F")


def test_scenario_10_cash_is_blocked_and_blocked_again_overnight_under_one_reference(market):
    rule(market, blocks="cash")
    market.members("TAKER", cap=400)
    market.deliver(isin=C, quantity=10, consideration=500)
    market.run()
    assert state(market, "IBM") == [("D", "INSUFFICIENT_HEADROOM")]
    market.members("TAKER", cap=500)
    market.run()
    market.run("2026-06-02T07:00")
    assert (set_aside(market, "TAKER"), market.cash("TAKER")) == ({("COSD", "GBP"): 500}, -500)
    assert len(of_type(market.mail("THIRD"), "ACDP")) == 1
    decide(market)
    assert (market.cash("GIVER"), market.cash("TAKER")) == (500, -500)

    (id,), (block, *later) = ids(market, "DEL"), ids(market, "IBM")
    names = dict(zip(("LIFTED", "AGAIN", "USED"), (each + "M" for each in later), strict=True))
    reports = Reports(market, BI1=id + "R", BI2=id + "D", BLOK=block + "M", **names)
    reports.check({"BI1": "BMAC/BI2 COSD/BLOK", "BI2": "BMAC/BI1"}, sese024="D", sese025="F")
    reports.check({"BLOK": "COSD/BI1"}, camt067="D", camt068="F")
    reports.check(dict.fromkeys(names, "COSD/BI1"), camt068="F")


def test_a_cash_blocking_draws_on_its_restriction_once_however_many_nights_it_lasts(market):
    rule(market, blocks="cash")
    restrict(market, "TAKER", "FUNDS", amount=1000)
    deliver_using(market, cash="FUNDS", isin=C, quantity=10, consideration=300)
    blocked = {("FUNDS", "GBP"): 700, ("COSD", "GBP"): 300}
    assert set_aside(market, "TAKER") == blocked
    market.run("2026-06-03T07:00")
    assert (set_aside(market, "TAKER"), market.cash("TAKER")) == (blocked, -1000)


def test_cash_that_cannot_be_blocked_again_waits_for_headroom(market):
    rule(market, blocks="cash")
    market.deliver(isin=C, quantity=10, consideration=500)
    market.run()
    decide(market, sender="BANK")
    market.members("TAKER", cap=0)
    market.run("2026-06-02T07:00")
    assert state(market, "IBM")[-1] == ("D", "INSUFFICIENT_HEADROOM")
    assert market.one("conditional")["blocked"] == "N"


@pytest.mark.parametrize("by_administrator", [False, True])
def test_cancellation_gives_back_what_was_blocked(market, by_administrator):
    rule(market, blocks="both")
    restrict(market, "GIVER", "HELD", isin=C, quantity=600)
    restrict(market, "TAKER", "FUNDS", amount=20)
    deliver_using(market, stock="HELD", cash="FUNDS", isin=C, quantity=100, consideration=50)
    assert set_aside(market, "TAKER") == {("COSD", "GBP"): 50}
    if by_administrator:
        decide(market, "C")
    else:
        market.both("ATXD", reference="D1")
        market.run()
    assert state(market)[0][0] == "C"
    assert (set_aside(market, "GIVER"), set_aside(market, "TAKER")) == ({("HELD", C): 600}, {})
    assert (market.cash("TAKER"), market.show("conditional")) == (0, [])


def test_cancellation_deletes_a_blocking_that_has_failed(market):
    rule(market)
    restrict(market, "GIVER", "HELD", isin=C, quantity=600)
    deliver_using(market, stock="HELD", isin=C, quantity=700)
    decide(market, "C")
    assert state(market, "IPM") == state(market, "TFP") == [("C", None)]


def test_every_rules_administrator_must_release_and_nobody_else_may(market):
    rule(market, participant="TAKER")
    rule(market, "R2", "BANK", currency="GBP")
    rule(market, "R3", "CSDA", isin=A)
    rule(market, "R4", "CSDB", enabled="N")
    market.deliver(isin=C, quantity=10)
    market.run()
    assert {decide(market, sender=other) for other in ("GIVER", "CSDA")} == {"NOT_ADMINISTRATOR"}
    decide(market)
    assert market.one("conditional")["awaiting"] == "BANK"
    decide(market, sender="BANK")
    assert state(market) == [("F", None)]


def test_nothing_is_blocked_before_its_day_or_while_it_is_frozen(market):
    rule(market)
    market.deliver(isin=C, quantity=10, settlement_date="2026-06-02")
    market.run()
    market.ask("TAKER", {"type": "ATXA", "reference": "D1", "priority": 0})
    market.run("2026-06-02T07:00")
    assert set_aside(market, "GIVER") == {}
    market.ask("TAKER", {"type": "ATXA", "reference": "D1", "priority": 50})
    assert set_aside(market, "GIVER") == {("COSD", C): 10}


def test_a_transformation_carries_the_condition_to_the_new_security(market):
    rule(market)
    market.deliver(isin=C, quantity=100)
    action = {"action_id": "R", "isin": C, "kind": "reorganisation", "outturn_isin": A, "ratio": 2}
    market.table(
        "corporate_actions", action | {"record_date": MONDAY, "payment_date": "2026-06-02"}
    )
    market.run()
    market.run("2026-06-02T07:00")
    assert (market.available("GIVER"), set_aside(market, "GIVER")) == (
        {A: 2800},
        {("COSD", A): 200},
    )


@pytest.mark.parametrize("columns", [{"administrator": ""}, {"currency": "JPY"}])
def test_a_bad_rule_refuses_the_table(market, columns):
    rule(market, **columns)
    (refused,) = market.run().refused
    assert next(iter(columns)) in refused.text


def test_a_share_split_frees_a_conditional_delivery_from_the_restriction_that_it_ends(market):
    rule(market)
    restrict(market, "GIVER", "HELD", isin=C, quantity=600)
    deliver_using(market, stock="HELD", isin=C, quantity=100)
    action = {"action_id": "R", "isin": C, "kind": "reorganisation", "outturn_isin": C, "ratio": 2}
    dates = {"record_date": MONDAY, "payment_date": "2026-06-02"}
    market.table("corporate_actions", action | dates)
    market.run("2026-06-02T07:00")
    assert decide(market) == "OK"
    assert (market.available("GIVER")[C], market.available("TAKER")) == (1800, {C: 200})
