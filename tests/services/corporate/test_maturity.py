import pytest
from corporate_support import (
    FRIDAY,
    THURSDAY,
    TUESDAY,
    action,
    cash,
    deliveries,
    market,
    payments,
    term_dbv,
)

from support import A, B


def bill(desk, end_date=FRIDAY, **columns):
    market(desk, "TBILL", end_date=end_date, **columns)


def test_the_giver_presents_a_bill_once_it_has_been_substituted_out(desk):
    bill(desk)
    desk.hold("GIVER", {B: 700})
    term_dbv(desk, dbv_class="TSY")
    desk.eod(THURSDAY)
    assert deliveries(desk, "DEL") == [("GIVER", "*", A, 400, 400), ("GIVER", "*", A, 600, 600)]
    assert desk.term_dbv()["lines"][0]["alerts"] == "P"
    desk.run("06:00")
    assert (desk.cash("GIVER"), desk.cash("TAKER")) == (1000, 0)
    assert desk.lines() == {B: (600, 5000)}


def test_a_bill_that_is_not_returned_is_not_transformed_and_is_paid_for_on_expiry(desk):
    bill(desk)
    term_dbv(desk, dbv_class="TSY")
    desk.eod("2026-06-12")
    assert [row["status"] for row in desk.transactions("DEL")] == ["F", "D"]
    assert (desk.lines(), payments(desk, "USE")) == ({A: (600, 5000)}, [])
    desk.eod("2026-06-16")
    assert payments(desk, "USE", status="F") == [("*", "TAKER", 600, "2026-06-15")]
    assert desk.show("transactions", closed_on=None) == []


def test_only_the_first_giver_in_a_chain_presents(desk):
    bill(desk)
    desk.deliver("L1", record_type="ASLN", isin=A, quantity=1000)
    desk.deliver("L2", ("TAKER", "THIRD"), "ASLN", isin=A, quantity=700)
    desk.eod(THURSDAY)
    assert deliveries(desk, "DEL") == [("GIVER", "*", A, 1000, 1000)]


def test_a_buyer_whose_trade_is_due_presents_what_it_bought(desk):
    bill(desk)
    desk.deliver(isin=A, quantity=300, settlement_date=FRIDAY)
    desk.eod(THURSDAY)
    desk.run("06:00")
    assert (desk.cash("GIVER"), desk.cash("TAKER")) == (700, 300)


def test_interim_interest_is_claimed_and_the_final_comes_with_the_principal(desk):
    bill(desk, paying_agent="THIRD")
    term_dbv(desk, dbv_class="TSY", return_date=FRIDAY)
    action(desk, "distribution", cash(1), record_date=TUESDAY, payment_date=THURSDAY)
    action(desk, "distribution", cash(2), action_id="FINAL")
    desk.eod(THURSDAY)
    desk.run("06:00")
    assert payments(desk, "CLA") == [("TAKER", "GIVER", 6, THURSDAY)]
    assert (desk.cash("THIRD"), desk.available("THIRD")) == (-1020, {A: 1000})
    action(desk, "distribution", cash(2), action_id="AGAIN", record_date=FRIDAY)
    assert "struck already" in desk.run().refused[0].text
    desk.eod("2026-06-16")
    assert [amount for _, _, amount, _ in payments(desk, "USE")] == [4, 6]


def test_a_row_in_the_table_sets_the_amount(desk):
    bill(desk)
    action(desk, "reorganisation", cash(99))
    desk.eod(FRIDAY)
    assert deliveries(desk, "DEL", status="F") == [("GIVER", "*", A, 1000, 990)]


def test_a_bill_that_ends_on_a_day_off_is_paid_on_the_next(desk):
    bill(desk, "2026-06-06")
    desk.eod("2026-06-08")
    assert payments(desk, "USE", status="F") == [("*", "GIVER", 1000, "2026-06-08")]
    assert desk.available("GIVER") == {}


@pytest.mark.parametrize("end_date", [FRIDAY, "2026-06-06"])
def test_a_sudden_holiday_on_its_last_day_delays_a_bill_only_to_the_next(desk, end_date):
    bill(desk, end_date)
    desk.eod(THURSDAY)
    desk.table("holidays", {"date": FRIDAY})
    desk.run()
    desk.run("2026-06-08T06:00")
    assert (desk.cash("GIVER"), desk.available("GIVER")) == (1000, {})
    desk.eod("2026-06-16")
    assert payments(desk, "USE") == [("*", "GIVER", 1000, "2026-06-08")]
