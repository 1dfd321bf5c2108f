import pytest

from support import A, statuses

WIRE = {"payment_id": "W1", "participant": "BUYER", "amount": 1000}
BILL = {"charge_id": "B1", "participant": "BUYER", "activity": "billing", "amount": 300}


def test_a_progress_payment_credits_the_monitor_and_the_balance_once(floor):
    floor.open(cap_gbp=9000)
    purchase = floor.buy(A, 1000, 10_000)
    for _ in range(2):
        floor.change("progress_payments", **WIRE)
    assert (floor.state(purchase), floor.figure("balance"), floor.monitor) == ("F", -9000, 0)
    assert statuses(floor.desk.mail("BUYER"), "SPP") == ["IIE", "YYF"]


def test_an_exempt_charge_overrides_every_control(floor):
    floor.desk.table("chills", {"participant": "BUYER", "activity": "all"})
    floor.open(cap_gbp=0)
    floor.change("charges", **BILL)
    assert (floor.figure("balance"), floor.figure("peak"), floor.monitor) == (-300, 300, -300)
    floor.change("charges", **BILL | {"charge_id": "B2", "activity": "adjustment", "amount": -50})
    floor.change("progress_payments", **WIRE)
    assert floor.monitor == 750


@pytest.mark.parametrize(
    ("table", "rows", "named"),
    [
        ("progress_payments", [WIRE | {"amount": 999}], "payment_id"),
        ("progress_payments", [WIRE | {"payment_id": "W2", "amount": 0}], "amount"),
        ("progress_payments", [WIRE | {"payment_id": "W2", "currency": "JPY"}], "currency"),
        ("charges", [BILL, BILL | {"amount": 1}], "B1"),
        ("charges", [BILL | {"amount": 0}], "amount"),
        ("charges", [BILL | {"activity": "purchase"}], "activity"),
        ("charges", [BILL, BILL | {"charge_id": "B2", "participant": "WHO"}], "participant"),
    ],
)
def test_a_bad_row_books_nothing(floor, table, rows, named):
    floor.desk.table("progress_payments", WIRE)
    floor.open()
    assert named in floor.refusal(table, *rows)
    assert floor.figure("balance") == 1000
