import pytest
from services.clearing.scenes import NEXT_MONDAY, TUESDAY, M, house_stock, is_flat, submit, term_gc

from support import MONDAY, A, B


@pytest.fixture
def lent(desk):
    """ASH has given 100 million of A, which BIRCH and CEDAR hold. It keeps some B."""
    desk.hold("ASH", {A: 100 * M, B: 90 * M})
    submit(desk, term_gc(cash=60 * M), term_gc("T2", buyer="CEDAR", cash=40 * M))
    desk.run("15:00")
    assert (desk.available("BIRCH"), desk.available("CEDAR")) == ({A: 60 * M}, {A: 40 * M})
    yield desk
    desk.run(f"{NEXT_MONDAY}T12:00")
    assert (desk.available("BIRCH"), desk.available("CEDAR")) == ({}, {})
    assert is_flat(desk)


def test_a_recall_travels_through_the_house(lent):
    lent.eod()
    lent.deliver(parties=("ASH", "OAK"), isin=A, quantity=70 * M)
    lent.run("11:00")
    assert lent.available("OAK") == {A: 70 * M}
    assert lent.available("BIRCH") == {B: 60 * M}
    assert lent.available("CEDAR") == {A: 30 * M, B: 10 * M}


def test_a_top_up_reaches_the_takers_the_same_morning(lent):
    lent.prices({A: 95}, MONDAY)
    lent.run(f"{TUESDAY}T06:00")
    assert lent.available("BIRCH") == {A: 60 * M, B: 3 * M}
    assert lent.available("CEDAR") == {A: 40 * M, B: 2 * M}
    assert [row["alerts"] or "" for row in lent.show("dbvs")] == [""] * 3


def test_a_shortfall_stays_on_alert_by_the_threshold_of_its_own_class(lent):
    basket = lent.show("dbvs")[0]["dbv_class"]
    lent.configure(
        f"[dbv]\nmarking_threshold = {10 * M}\nmarking_thresholds.{basket} = {{ GBP = 250 }}"
    )
    lent.hold("ASH", {B: 0})
    lent.prices({A: 95}, MONDAY)
    lent.run(f"{TUESDAY}T06:00")
    assert ["B" in row["alerts"] for row in lent.show("dbvs")] == [True] * 3


def test_an_excess_goes_back_to_the_giver(lent):
    lent.prices({A: 125}, MONDAY)
    lent.run(f"{TUESDAY}T06:00")
    assert lent.available("ASH")[A] == 20 * M
    assert house_stock(lent) == []


def test_a_substitution_fetches_the_stock_from_the_takers(lent):
    lent.hold("ASH", {B: 100 * M})
    lent.table("securities", {"isin": A, "dbv_allowed": "N"})
    lent.run(f"{TUESDAY}T06:00")
    assert lent.available("ASH") == {A: 100 * M}
    assert (lent.available("BIRCH"), lent.available("CEDAR")) == ({B: 60 * M}, {B: 40 * M})
