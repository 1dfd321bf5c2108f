import pytest
from links_support import Reports, deliver_using, ids, restrict, set_aside, state

from support import MONDAY, A, C

BUSINESS = {"BI1": "BMAC/BI2", "BI2": "BMAC/BI1"}


def test_restricted_stock_is_out_of_reach_until_it_is_released(market):
    restrict(market, "GIVER", "HELD", isin=C, quantity=600)
    market.deliver(isin=C, quantity=500)
    market.run()
    assert state(market) == [("D", "INSUFFICIENT_STOCK")]
    restrict(market, "GIVER", "HELD", "U", quantity=100)
    assert state(market) == [("F", None)]
    assert set_aside(market, "GIVER") == {("HELD", C): 500}
    restrict(market, "GIVER", "HELD", "U", reference="REST")
    assert (set_aside(market, "GIVER"), market.available("GIVER")[C]) == ({}, 500)


def test_scenario_7_a_restricted_position_with_a_complement(market):
    restrict(market, "GIVER", "HELD", "R", isin=C, quantity=600)
    deliver_using(market, stock="HELD", isin=C, quantity=1100)
    assert ids(market, "IPM") == []
    market.hold("GIVER", {C: 550})
    market.run()
    assert (set_aside(market, "GIVER"), market.available("GIVER")[C]) == ({}, 50)
    (id,), (pivot,) = ids(market, "DEL"), ids(market, "IPM")
    reports = Reports(market, BI1=id + "D", BI2=id + "R", PIVOT=pivot + "M")
    reports.check(BUSINESS, sese024="DE", sese025="F")
    reports.check({"PIVOT": "PIVT/BI1"}, semt015="F")


def test_scenario_8_a_restricted_balance_with_a_complement(market):
    market.members("TAKER", cap=900)
    restrict(market, "TAKER", "FUNDS", "R", amount=700)
    deliver_using(market, cash="FUNDS", isin=C, quantity=10, consideration=1000)
    assert state(market) == [("D", "INSUFFICIENT_HEADROOM")]
    market.members("TAKER", cap=1000)
    market.run()
    assert (set_aside(market, "TAKER"), market.cash("TAKER")) == ({}, -1000)
    (id,), (pivot,) = ids(market, "DEL"), ids(market, "IBM")
    reports = Reports(market, BI1=id + "R", BI2=id + "D", PIVOT=pivot + "M")
    reports.check(BUSINESS, sese024="DE", sese025="F")
    reports.check({"PIVOT": "PIVT/BI1"}, camt068="F")


def test_a_restriction_is_used_first_and_by_the_shapes_of_a_split(market):
    restrict(market, "GIVER", "HELD", isin=C, quantity=600)
    deliver_using(market, stock="HELD", isin=C, quantity=1300)
    market.ask("GIVER", {"type": "ASPN", "reference": "D1", "quantities": [200, 1100]})
    assert set_aside(market, "GIVER") == {("HELD", C): 400}
    assert market.available("GIVER")[C] == 400


def test_the_night_batch_does_not_spend_one_restriction_twice(market):
    restrict(market, "GIVER", "HELD", isin=C, quantity=600)
    for reference, quantity in (("D1", 500), ("D2", 500), ("D3", 1)):
        terms = {"isin": C, "quantity": quantity, "settlement_date": "2026-06-02"}
        deliver_using(market, reference, stock="HELD", **terms)
    market.run("2026-06-02T07:00")
    assert sorted(status for status, _ in state(market)) == ["D", "F", "F"]
    left = market.available("GIVER").get(C, 0) + sum(set_aside(market, "GIVER").values())
    assert left + market.available("TAKER")[C] == 1000


def test_blocked_cash_is_blocked_again_overnight_and_reserved_cash_lapses(market):
    restrict(market, "TAKER", "KEPT", "B", amount=700)
    restrict(market, "TAKER", "TODAY", "R", amount=200, currency="EUR")
    market.eod()
    assert set_aside(market, "TAKER") == {("KEPT", "GBP"): 700}
    assert (market.cash("TAKER"), market.cash("TAKER", "EUR")) == (-700, 0)


def test_restricted_stock_earns_its_dividend_and_stays_restricted(market):
    restrict(market, "GIVER", "HELD", isin=C, quantity=600)
    action = {"action_id": "DIV", "isin": C, "kind": "distribution", "cash_rate": "0.25"}
    market.table(
        "corporate_actions", action | {"record_date": MONDAY, "payment_date": "2026-06-02"}
    )
    market.run()
    market.run("2026-06-02T07:00")
    assert (market.cash("GIVER"), set_aside(market, "GIVER")) == (250, {("HELD", C): 600})


def test_a_reorganisation_exchanges_restricted_stock_and_ends_the_restriction(market):
    restrict(market, "GIVER", "HELD", isin=C, quantity=600)
    action = {"action_id": "R", "isin": C, "kind": "reorganisation", "outturn_isin": A, "ratio": 2}
    market.table(
        "corporate_actions", action | {"record_date": MONDAY, "payment_date": "2026-06-02"}
    )
    market.run()
    market.run("2026-06-02T07:00")
    assert (market.available("GIVER"), set_aside(market, "GIVER")) == ({A: 3000}, {})


def test_bad_restrictions_are_rejected(market):
    restrict(market, "GIVER", "HELD", isin=C, quantity=600)
    restrict(market, "GIVER", "LATER", amount=5, settlement_date="2026-06-05")
    for name, action, fields, result, field in [
        ("A/B", "B", {"amount": 1}, "BAD_RESTRICTION_NAME", "restriction"),
        ("NEW", "B", {}, "MISSING_FIELD", "isin"),
        ("NEW", "B", {"isin": C}, "MISSING_FIELD", "quantity"),
        ("NEW", "B", {"isin": C, "quantity": "0.5"}, "NOT_WHOLE_UNITS", "quantity"),
        ("NEW", "B", {"amount": 0}, "NOT_POSITIVE", "amount"),
        ("NEW", "B", {"isin": C, "quantity": 1, "amount": 1}, "STOCK_OR_CASH", "amount"),
        ("NEW", "B", {"amount": 1, "priority": 91}, "PRIORITY_TOO_HIGH", "priority"),
        ("NEW", "U", {}, "UNKNOWN_RESTRICTION", "restriction"),
        ("HELD", "R", {"isin": C, "quantity": 1}, "WRONG_RESTRICTION", "restriction"),
        ("HELD", "U", {"isin": A}, "WRONG_RESTRICTION", "restriction"),
        ("HELD", "B", {"isin": C, "quantity": 1}, "DUPLICATE_REFERENCE", "reference"),
        ("LATER", "U", {}, "NOTHING_RESTRICTED", "restriction"),
    ]:
        answer = restrict(market, "GIVER", name, action, **fields)
        assert (answer["result"], answer["field"]) == (result, field)
    assert len(market.show("transactions")) == 2


@pytest.mark.parametrize("side", [{"role": "D", "isin": A}, {"role": "R", "isin": C}])
def test_a_restriction_must_be_of_what_the_sender_gives(market, side):
    restrict(market, "GIVER", "HELD", isin=C, quantity=600)
    terms = {"reference": "X", "counterparty": "TAKER", "quantity": 1, "restriction": "HELD"}
    assert market.ask("GIVER", {"type": "AINN", **terms, **side})["result"] == "WRONG_RESTRICTION"


def test_restricted_stock_earns_a_dividend_whose_record_date_turns_into_a_holiday(market):
    restrict(market, "GIVER", "HELD", isin=C, quantity=600)
    action = {"action_id": "DIV", "isin": C, "kind": "distribution", "cash_rate": "0.25"}
    dates = {"record_date": "2026-06-02", "payment_date": "2026-06-03"}
    market.table("corporate_actions", action | dates)
    market.eod()
    market.table("holidays", {"date": "2026-06-02"})
    market.run()
    market.run("2026-06-03T07:00")
    assert (market.cash("GIVER"), set_aside(market, "GIVER")) == (250, {("HELD", C): 600})


def test_a_security_that_has_ended_cannot_be_restricted(market):
    market.table("securities", {"isin": C, "end_date": MONDAY})
    market.eod()
    answer = restrict(market, "GIVER", "HELD", isin=C, quantity=600)
    assert (answer["result"], answer["field"]) == ("SECURITY_ENDED", "isin")
