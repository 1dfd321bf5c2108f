from support import JULY, A, B, C, D

AWAITING = "D AWAITING_AUTHORISATION"


def test_the_receiver_reviews_what_is_above_its_limit(floor):
    floor.open(fund_deposit=10_000, rad_limit=1000)
    within = floor.buy(A, 500, 1000), floor.buy(A, 100)
    valued, free = floor.buy(A, 1, "1000.01"), floor.buy(A, 101)
    assert [floor.state(each) for each in (*within, valued, free)] == ["F", "F", AWAITING, AWAITING]
    assert floor.ask("ARAD", "GIVER", reference=valued, action="A") == "NOT_AWAITING_YOU"
    assert floor.ask("ARAD", "THIRD", reference=valued, action="A") == "UNKNOWN_TRANSACTION"
    floor.ask("ARAD", reference=valued, action="A")
    floor.ask("ARAD", reference=free, action="R")
    assert (floor.state(valued), floor.state(free)) == ("F", "C REFUSED_BY_RECEIVER")
    assert floor.ask("ARAD", reference=valued, action="R") == "NOT_OPEN"


def test_a_bilateral_limit_replaces_the_general_one(floor):
    floor.desk.hold("THIRD", {A: 100})
    floor.open(rad_limit=0)
    from_giver, from_third = floor.buy(A, 10), floor.deliver("THIRD", "BUYER", A, 10)
    floor.change("rad_limits", participant="BUYER", counterparty="THIRD", rad_limit=100)
    assert (floor.state(from_giver), floor.state(from_third)) == (AWAITING, "F")
    floor.desk.eod()
    assert floor.state(from_giver) == "C AWAITING_AUTHORISATION"


def test_approval_may_come_early_is_final_and_waives_no_other_control(floor):
    floor.open(rad_limit=0)
    early = floor.buy(A, 1, 100, settlement_date="2026-06-02")
    assert floor.ask("ARAD", reference=early, action="A") == "OK"
    assert floor.ask("ARAD", reference=early, action="R") == "NOT_AWAITING_YOU"
    floor.desk.eod()
    floor.open()
    assert floor.state(early) == "D COLLATERAL_MONITOR"


def test_a_receiver_cannot_refuse_what_is_within_its_limit(floor):
    floor.open(rad_limit=100)
    agreed = floor.buy(A, 1, 5, settlement_date=JULY)
    assert floor.ask("ARAD", reference=agreed, action="R") == "NOT_AWAITING_YOU"


def test_a_transformation_is_no_way_round_the_receiver(floor):
    floor.open("TAKER", rad_limit=1)
    floor.deliver("GIVER", "TAKER", A, 100, 1000)
    action = {"action_id": "SPLIT", "isin": A, "kind": "reorganisation", "ratio": 1}
    action |= {"record_date": "2026-06-01", "payment_date": "2026-06-02", "benefit_percent": 50}
    floor.desk.table("corporate_actions", *({**action, "outturn_isin": new} for new in (B, C)))
    floor.desk.eod("2026-06-02")
    waiting = floor.desk.transactions("DEL", closed_on=None)
    assert [row["reason"] for row in waiting] == ["AWAITING_AUTHORISATION"] * 2


def test_a_split_is_no_way_round_the_receiver(floor):
    floor.open("TAKER", rad_limit=600)
    for action, shapes in (("", [AWAITING] * 2), ("A", ["F"] * 2)):
        whole = floor.deliver("GIVER", "TAKER", A, 100, 1000)
        parent_id = floor.row(whole)["id"]
        if action:
            floor.desk.send("TAKER", {"type": "ARAD", "reference": whole, "action": action})
        floor.ask("ASPN", "GIVER", reference=whole, quantities=[50, 50])
        rows = floor.desk.transactions("DEL", parent_id=parent_id)
        assert [" ".join(filter(None, (x["status"], x["reason"]))) for x in rows] == shapes


def test_a_reference_added_to_the_systems_delivery_does_not_put_it_up_for_review(floor):
    desk = floor.desk
    desk.securities({D: 100}, "ELIGIBLE_BILL", end_date="2026-06-02", paying_agent="THIRD")
    desk.hold("GIVER", {D: 500})
    floor.open("THIRD", rad_limit=1)
    desk.eod()
    (presented,) = desk.transactions("DEL")
    assert floor.ask("ATXA", "THIRD", transaction_id=presented["id"], new_reference="MINE") == "OK"
    assert floor.ask("ARAD", "THIRD", reference="MINE", action="R") == "NOT_AWAITING_YOU"
    desk.run("07:00")
    assert desk.cash("GIVER") == 500
