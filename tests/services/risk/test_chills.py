import pytest

from support import JULY, A, B


@pytest.mark.parametrize(
    ("activity", "held"),
    [
        ("valued_delivery", [0]),
        ("free_delivery", [1]),
        ("valued_receipt", [2]),
        ("free_receipt", [3]),
        ("payment", [4]),
        ("collection", [5]),
        ("all", [0, 1, 2, 3, 4, 5]),
    ],
)
def test_a_chill_holds_its_activity_alone_until_it_is_lifted(floor, activity, held):
    floor.desk.hold("BUYER", {A: 10})
    floor.desk.table("chills", {"participant": "BUYER", "activity": activity})
    floor.open(fund_deposit=100)
    tried = [floor.sell(A, 1, 1), floor.sell(A, 1), floor.buy(A, 1, 1), floor.buy(A, 1)]
    tried += [floor.pay(1), floor.pay(1, "GIVER", "BUYER")]
    assert [n for n, each in enumerate(tried) if floor.state(each) == "D CHILLED"] == held
    floor.change("chills", participant="BUYER", activity=activity, chilled="N")
    assert {floor.state(each) for each in tried} == {"F"}
    assert floor.desk.show("chills") == []
    floor.change("chills", participant="BUYER", activity=activity)
    assert len(floor.desk.show("chills")) == 1


def test_a_chill_may_name_one_security(floor):
    floor.desk.table("chills", {"participant": "BUYER", "activity": "all", "isin": A})
    floor.open()
    assert [floor.state(floor.buy(code, 1)) for code in (A, B)] == ["D CHILLED", "F"]
    moves = [floor.ask("DYMA", isin=code, designation="NA") for code in (A, B)]
    assert moves == ["ACTIVITY_CHILLED", "OK"]


def test_only_a_monitored_members_chill_drops(floor):
    for name in ("BUYER", "TAKER"):
        floor.desk.table("chills", {"participant": name, "activity": "free_receipt"})
    floor.desk.hold("BUYER", {A: 1})
    floor.open()
    ours, theirs = floor.buy(A, 1), floor.sell(A, 1)
    floor.desk.eod()
    assert (floor.state(ours), floor.state(theirs)) == ("C CHILLED", "D CHILLED")


def test_a_chill_needs_a_known_participant(floor):
    assert "participant" in floor.refusal("chills", {"participant": "WHO", "activity": "all"})


def test_a_chill_on_one_security_holds_a_dbv_that_would_move_it(floor):
    chill = {"participant": "GIVER", "activity": "free_delivery", "isin": A}
    floor.desk.table("chills", chill)
    floor.desk.dbv(value_sought=1000, return_date=JULY)
    floor.desk.run("15:00")
    assert floor.desk.one("transactions", type="TDO")["reason"] == "CHILLED"
    floor.change("chills", **chill, chilled="N")
    assert floor.desk.available("TAKER") == {A: 100}


@pytest.mark.parametrize("activity", ["free_delivery", "free_receipt", "collection"])
def test_a_blocking_is_no_delivery_or_payment(floor, activity):
    floor.desk.table("cosd_rules", {"rule": "R1", "administrator": "THIRD", "blocks": "both"})
    chills = ({"participant": name, "activity": activity} for name in ("GIVER", "TAKER"))
    floor.desk.table("chills", *chills)
    floor.open()
    assert floor.state(floor.deliver("GIVER", "TAKER", A, 1, 10)) == "D AWAITING_RELEASE"


def test_a_chill_on_everything_holds_a_restriction_too(floor):
    floor.desk.table("chills", {"participant": "GIVER", "activity": "all", "isin": A})
    floor.open()
    floor.ask("ARSN", "GIVER", reference="B1", action="B", restriction="HELD", isin=A, quantity=1)
    assert floor.state("B1") == "D CHILLED"
