import pytest

from support import JULY, A, B

AWAITING = "D AWAITING_AUTHORISATION"


def approve(floor, party, reference, action="A"):
    floor.ask("ARAD", party, transaction_id=floor.row(reference)["id"], action=action)


def test_a_payment_order_needs_the_payers_approval_and_its_collateral(floor):
    floor.open()
    floor.ask("APON", "GIVER", reference="P1", counterparty="BUYER", consideration=250)
    assert floor.state("P1") == AWAITING
    approve(floor, "BUYER", "P1")
    assert floor.state("P1") == "D COLLATERAL_MONITOR"
    floor.open(fund_deposit=250)
    assert (floor.desk.cash("GIVER"), floor.desk.cash("BUYER")) == (250, -250)


def test_a_payment_order_within_the_limit_settles_and_can_be_reclaimed(floor):
    floor.desk.members("ONE", "TWO", rad_limit=250)
    floor.open()
    floor.ask("APON", "ONE", reference="P1", counterparty="TWO", consideration=250)
    assert floor.desk.cash("TWO") == -250
    floor.ask("ARCN", "TWO", reference="R1", origin_id=floor.row("P1")["id"])
    assert (floor.state("R1"), floor.desk.cash("TWO")) == ("F", 0)


@pytest.mark.parametrize(
    ("fields", "code"),
    [
        ({"consideration": 0}, "NOT_POSITIVE"),
        ({"counterparty": "BUYER"}, "OWN_COUNTERPARTY"),
        ({"counterparty": "WHO"}, "UNKNOWN_PARTICIPANT"),
        ({"priority": 91}, "PRIORITY_TOO_HIGH"),
    ],
)
def test_a_bad_payment_order_is_rejected(floor, fields, code):
    floor.open()
    order = {"reference": "P1", "counterparty": "GIVER", "consideration": 1}
    assert floor.ask("APON", **order | fields) == code


def test_a_reclaim_is_a_new_transaction_under_every_control(floor):
    floor.desk.hold("BUYER", {A: 100})
    floor.open()
    sale = floor.sell(A, 100, 1000)
    floor.pay(1000)
    floor.ask("ARCN", "TAKER", reference="R1", origin_reference=sale)
    assert (floor.state("R1"), floor.row("R1")["origin_id"]) == (AWAITING, floor.row(sale)["id"])
    approve(floor, "BUYER", "R1")
    assert floor.state("R1") == "D COLLATERAL_MONITOR"
    floor.open(fund_deposit=100)
    assert (floor.desk.available("BUYER"), floor.desk.cash("TAKER")) == ({A: 100}, 0)


def test_only_the_receiver_reclaims_and_only_once(floor):
    floor.open()
    settled, unsettled = floor.buy(A, 5), floor.buy(A, 5, settlement_date=JULY)

    def reclaim(reference, origin=settled, sender="BUYER"):
        return floor.ask("ARCN", sender, reference=reference, origin_reference=origin)

    assert reclaim("R0", unsettled) == reclaim("R0", sender="GIVER") == "NOT_RECLAIMABLE"
    assert [reclaim("R1"), reclaim("R2")] == ["OK", "ALREADY_RECLAIMED"]
    approve(floor, "GIVER", "R1", "R")
    assert reclaim("R2") == "OK"
    approve(floor, "GIVER", "R2")
    assert reclaim("R3") == "ALREADY_RECLAIMED"


@pytest.mark.parametrize(
    "outturns", [[{"cash_rate": 10}], [{"outturn_isin": B, "ratio": 1}, {"cash_rate": -5}]]
)
def test_the_cash_from_a_transformed_reclaim_waits_for_approval_too(floor, outturns):
    desk = floor.desk
    desk.members("BUYER", risk_model="headroom")
    floor.open()
    floor.ask("ARCN", reference="R1", origin_reference=floor.buy(A, 100))
    action = {"action_id": "CA1", "isin": A, "kind": "reorganisation"}
    action |= {"record_date": "2026-06-01", "payment_date": "2026-06-02"}
    desk.table("corporate_actions", *(action | each for each in outturns))
    desk.run("2026-06-02T07:00")
    (payment,) = desk.transactions("DEL", movements=[])
    assert payment["reason"] == "AWAITING_AUTHORISATION"
    assert floor.ask("ARAD", "GIVER", transaction_id=payment["id"], action="A") == "OK"
    assert desk.one("transactions", id=payment["id"])["status"] == "F"


def test_stock_can_be_reclaimed_until_its_last_day(floor):
    floor.open()
    first, second = floor.buy(A, 5), floor.buy(A, 5)
    floor.change("securities", isin=A, end_date=floor.desk.today)
    assert floor.ask("ARCN", reference="R1", origin_reference=first) == "OK"
    floor.desk.eod()
    assert floor.ask("ARCN", reference="R2", origin_reference=second) == "SECURITY_ENDED"
