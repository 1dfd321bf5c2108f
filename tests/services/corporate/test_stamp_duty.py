from decimal import Decimal

import pytest
from corporate_support import FRIDAY, TUESDAY, market, payments, term_dbv

from support import JULY, MONDAY, A, B


@pytest.mark.parametrize(("return_date", "due"), [(JULY, "2026-06-11"), (FRIDAY, FRIDAY)])
def test_a_term_dbv_is_charged_out_and_back(desk, return_date, due):
    market(desk, sdrt="Y")
    term_dbv(desk, return_date=return_date)
    desk.eod(JULY)
    assert payments(desk, "STP", status="F") == [
        ("TAKER", "*", 30, MONDAY),
        ("GIVER", "*", 30, due),
    ]


def test_each_side_of_a_substitution_pays_for_what_it_receives(desk):
    market(desk, sdrt="Y")
    desk.table("securities", {"isin": B, "sdrt": "Y"})
    desk.hold("GIVER", {B: 500})
    term_dbv(desk)
    desk.eod()
    desk.run("09:00")
    swap = {"remove_isin": A, "remove_quantity": 100, "add_isin": B, "add_quantity": 120}
    desk.both("ASBN", reference="S1", origin_reference="T1", **swap)
    desk.run()
    assert payments(desk, "STP")[2:] == [
        ("TAKER", "*", 6, TUESDAY),
        ("GIVER", "*", 5, TUESDAY),
        ("GIVER", "*", 6, "2026-06-12"),
    ]


def test_a_purchase_is_charged_but_not_a_loan_a_relieved_buyer_or_other_stock(desk):
    market(desk, sdrt="Y")
    desk.hold("GIVER", {B: 100})
    desk.table("participants", {"participant": "THIRD", "sdrt_relief": "Y"})
    desk.deliver("D1", isin=A, quantity=33, consideration=1)
    desk.deliver("D2", isin=B, quantity=100)
    desk.deliver("D3", ("GIVER", "THIRD"), isin=A, quantity=100)
    desk.deliver("L1", record_type="ASLN", isin=A, quantity=100)
    desk.eod()
    assert payments(desk, "STP", status="F") == [("TAKER", "*", Decimal("1.65"), MONDAY)]


def test_stock_with_no_price_is_charged_on_its_consideration(desk):
    market(desk, sdrt="Y")
    desk.prices({A: ""}, "2026-05-30")
    desk.deliver(isin=A, quantity=1, consideration=1001)
    desk.eod()
    assert payments(desk, "STP") == [("TAKER", "*", Decimal("5.01"), MONDAY)]
