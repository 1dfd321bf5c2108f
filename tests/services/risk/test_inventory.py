import pytest

from support import A, B, C, D


def test_a_collateral_move_releases_a_purchase_and_lasts_for_the_day(floor):
    floor.desk.hold("BUYER", {B: 1000})
    floor.open()
    purchase = floor.buy(A, 1000, 10_000)
    assert floor.ask("DYMA", isin=B, quantity=300, designation="NA") == "OK"
    assert (floor.state(purchase), floor.monitor) == ("F", 500)
    assert floor.ask("DYMA", isin=B, quantity=101, designation="MA") == "COLLATERAL_NEEDED"
    assert floor.ask("DYMA", isin=B, quantity=100, designation="MA") == "OK"
    assert (floor.designated(B), floor.monitor) == ((200, 800), 0)
    floor.ask("DYMA", isin=B, designation="NA")
    assert floor.designated(B) == (1000, 0)
    floor.desk.eod()
    assert floor.designated(B) == (0, 1000)


@pytest.mark.parametrize(
    ("record_type", "fields", "code"),
    [
        ("DYMA", {"designation": "NA", "quantity": 11}, "QUANTITY_NOT_HELD"),
        ("DYMA", {"designation": "MA", "quantity": 1}, "QUANTITY_NOT_HELD"),
        ("DYMA", {"designation": "NA", "quantity": 0}, "NOT_POSITIVE"),
        ("DYMA", {"designation": "NA", "isin": D}, "UNKNOWN_SECURITY"),
        ("DYMA", {"designation": "NA", "sender": "GIVER"}, "NOT_MONITORED"),
        ("AMSN", {"quantity": 11}, "QUANTITY_NOT_HELD"),
        ("AMSN", {"quantity": "0.5"}, "NOT_WHOLE_UNITS"),
        ("AMSN", {"quantity": 1, "account": "NONE"}, "UNKNOWN_ACCOUNT"),
    ],
)
def test_a_bad_request_changes_nothing(floor, record_type, fields, code):
    floor.desk.hold("BUYER", {A: 10})
    floor.open()
    assert floor.ask(record_type, **{"isin": A, **fields}) == code
    assert floor.designated(A) == (0, 10)


def test_any_member_can_protect_stock_until_it_releases_it(floor):
    floor.open()
    floor.ask("AMSN", "GIVER", isin=C, quantity=9000)
    too_much, spare = (floor.deliver("GIVER", "TAKER", C, quantity) for quantity in (1001, 1000))
    assert (floor.state(too_much), floor.state(spare)) == ("D MEMO_SEGREGATION", "F")
    floor.desk.eod()
    floor.desk.restart()
    floor.open()
    assert floor.state(too_much) == "D MEMO_SEGREGATION"
    floor.ask("AMSN", "GIVER", isin=C, quantity=0)
    assert floor.state(too_much) == "F"


def test_more_stock_releases_what_segregation_held(floor):
    floor.open()
    floor.ask("AMSN", "GIVER", isin=C, quantity=10_000)
    delivery = floor.deliver("GIVER", "TAKER", C, 5)
    floor.desk.hold("THIRD", {C: 5})
    floor.deliver("THIRD", "GIVER", C, 5)
    assert floor.state(delivery) == "F"


@pytest.mark.parametrize(("standing", "monitor"), [("MA", 0), ("NA", 900)])
def test_segregated_stock_is_not_collateral_and_comes_back_unvalued(floor, standing, monitor):
    floor.open(unvalued_additions=standing)
    floor.buy(A, 1000, 8100)
    assert floor.ask("AMSN", isin=A, quantity=101) == "COLLATERAL_NEEDED"
    assert floor.ask("AMSN", isin=A, quantity=100) == "OK"
    assert floor.monitor == 0
    floor.ask("AMSN", isin=A, quantity=0)
    assert floor.monitor == monitor


def test_a_dbv_is_made_of_what_is_not_segregated(floor):
    floor.open()
    floor.ask("AMSN", "GIVER", isin=A, quantity=10_000)
    floor.ask("AMSN", "GIVER", isin=B, quantity=9000)
    floor.desk.dbv(value_sought=110_010)
    floor.desk.run("15:00")
    assert floor.desk.available("TAKER") == {}
    floor.ask("AMSN", "GIVER", isin=A, quantity=9999)
    assert floor.desk.available("TAKER") == {A: 1, B: 1000, C: 10_000}


def test_the_operator_can_take_segregated_stock(floor):
    floor.desk.hold("BUYER", {A: 100})
    floor.open(opening_positions="NA")
    floor.ask("AMSN", isin=A, quantity=60)
    floor.change("holdings", participant="BUYER", isin=A, quantity=50)
    row = floor.desk.one("designations", participant="BUYER")
    assert (row["net_additions"], row["minimum_amount"], row["segregated"]) == ("0", "0", "50")
