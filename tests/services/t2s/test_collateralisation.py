from decimal import Decimal

import pytest
from links_support import Reports, ids, place, set_aside, state

from support import MONDAY, A, B, C

PROCEDURES = ("repo", "pledge", "pledge_sub")


def facility(desk, procedure="repo", provider="BANK", cap=1, **columns):
    desk.members("TAKER", cap=cap)
    account = {"participant": "TAKER", "account": "MAIN", "auto_collateral": procedure}
    desk.table("accounts", {**account, "credit_provider": provider, **columns})


def buy(desk, isin=A):
    """£200 is due and £1 is there. At a haircut of 0.5%, 200 of a gilt raise the other £199."""
    desk.deliver(isin=isin, quantity=300, consideration=200)
    desk.run()


def credits(desk):
    rows = desk.show("credits")
    return [(row["isin"], Decimal(row["quantity"]), Decimal(row["amount"])) for row in rows]


def open_and_close(desk):
    """Open a credit, have its reversal fail for want of cash, and then let it settle."""
    buy(desk)
    assert credits(desk) == [(A, 200, 199)]
    desk.restart()
    desk.run("16:10")
    assert state(desk, "ACR")[0] == ("D", "INSUFFICIENT_HEADROOM")
    desk.members("TAKER", cap=200)
    desk.run()
    assert (desk.available("TAKER"), desk.cash("TAKER"), desk.cash("BANK")) == ({A: 300}, -200, 0)
    assert desk.show("restrictions") == credits(desk) == []


def check_both_ways(desk, table, names):
    """The opening legs, and then the closing ones, which follow the same principle."""
    for kind, index in (("ACO", 0), ("ACR", 1)):
        reports = Reports(desk, **names(ids(desk, kind), index))
        reports.check(table, sese032="E", sese024="DE", sese025="F")


def hop(desk, index):
    return {"REAL1": ids(desk, "REA")[index] + "R", "REAL2": ids(desk, "REA")[index] + "D"}


def repo_legs(found, index):
    return {"COLL1": found[0] + "D", "COLL2": found[0] + "R"}


def pledge_legs(found, index):
    cash, stock = found
    return {"COLL1": cash + "R", "COLL2": cash + "D", "COLL3": stock + "D", "COLL4": stock + "R"}


PLEDGE_TABLE = {
    "COLL1": "BMAC/COLL2 PLED/COLL4",
    "COLL2": "BMAC/COLL1 PLED/COLL3",
    "COLL3": "BMAC/COLL4 PLED/COLL2",
    "COLL4": "BMAC/COLL3 PLED/COLL1",
}
CROSS_BORDER_REPO = {
    "COLL1": "BMAC/COLL2 TMAC/REAL1",
    "COLL2": "BMAC/COLL1 TMAC/REAL2",
    "REAL1": "OGSI/COLL1 OGSI/COLL2 TMAC/COLL1",
    "REAL2": "OGSI/COLL1 OGSI/COLL2 TMAC/COLL2",
}


def test_scenario_4a_repo(market):
    facility(market)
    open_and_close(market)
    check_both_ways(market, {"COLL1": "BMAC/COLL2", "COLL2": "BMAC/COLL1"}, repo_legs)


def test_scenario_4b_pledge(market):
    facility(market, "pledge")
    open_and_close(market)
    check_both_ways(market, PLEDGE_TABLE, pledge_legs)


def test_scenario_5a_repo_across_depositories(market):
    facility(market)
    place(market, BANK="CSDB")
    open_and_close(market)
    check_both_ways(market, CROSS_BORDER_REPO, lambda f, i: repo_legs(f, i) | hop(market, i))


def test_scenario_5b_pledge_across_depositories(market):
    facility(market, "pledge")
    place(market, BANK="CSDB")
    open_and_close(market)
    table = PLEDGE_TABLE | {
        "COLL3": "BMAC/COLL4 PLED/COLL2 TMAC/REAL1",
        "COLL4": "BMAC/COLL3 PLED/COLL1 TMAC/REAL2",
        "REAL1": "OGSI/COLL3 OGSI/COLL4 TMAC/COLL3",
        "REAL2": "OGSI/COLL3 OGSI/COLL4 TMAC/COLL4",
    }
    check_both_ways(market, table, lambda f, i: pledge_legs(f, i) | hop(market, i))


def test_scenario_6_pledge_sub_never_realigns(market):
    facility(market, "pledge_sub")
    place(market, BANK="CSDB")
    open_and_close(market)
    assert ids(market, "REA") == []
    table = {
        "COLL1": "BMAC/COLL2 PLES/BLOK1",
        "COLL2": "BMAC/COLL1 PLES/BLOK1",
        "BLOK1": "PLES/COLL1",
    }
    blockings = ids(market, "IPM")
    check_both_ways(market, table, lambda f, i: repo_legs(f, i) | {"BLOK1": blockings[i] + "M"})


def test_the_flow_is_taken_before_the_stock(market):
    facility(market, provider="")
    market.hold("TAKER", {B: 5000})
    market.deliver(isin=A, quantity=100, consideration=200)
    market.run()
    assert credits(market) == [(A, 100, Decimal("99.50")), (B, 100, Decimal("99.50"))]
    assert market.cash("TAKER") == -1


@pytest.mark.parametrize(
    ("cure", "more"),
    [
        (lambda desk: desk.hold("TAKER", {B: 200}), "collateral"),
        (lambda desk: desk.deliver("P", ("TAKER", "THIRD"), consideration=100), "cash"),
        (lambda desk: desk.prices({B: 200}, "2026-05-31"), "value"),
    ],
)
def test_too_little_collateral_leaves_no_trace_until_there_is_more(market, cure, more):
    facility(market)
    market.hold("TAKER", {B: 100})
    buy(market, C)
    assert (state(market), ids(market, "ACO")) == ([("D", "INSUFFICIENT_HEADROOM")], [])
    cure(market)
    market.run()
    assert state(market)[0] == ("F", None), more


def test_credit_stays_within_its_limit_and_its_providers_headroom(market):
    facility(market, credit_limit="198.99")
    buy(market)
    assert credits(market) == []
    market.members("BANK", cap=100)
    facility(market, credit_limit=199)
    market.run()
    assert credits(market) == []
    market.deliver("P", ("BANK", "THIRD"), consideration=99)
    market.run()
    assert credits(market) == [(A, 200, 199)]
    assert set_aside(market, "BANK") == {("COLL", A): 200}


@pytest.mark.parametrize("procedure", PROCEDURES)
def test_collateral_that_is_needed_is_substituted(market, procedure):
    facility(market, procedure, credit_limit=199)
    buy(market)
    market.deliver("ON", ("TAKER", "THIRD"), isin=A, quantity=300)
    market.run()
    assert state(market)[1] == ("D", "INSUFFICIENT_STOCK")
    market.hold("TAKER", {B: 250})
    market.run()
    assert (market.available("THIRD"), market.available("TAKER")) == ({A: 300}, {B: 50})
    assert credits(market) == [(B, 200, 199)]


def test_a_sale_of_the_collateral_repays_the_credit(market):
    facility(market, provider="")
    buy(market)
    market.deliver("ON", ("TAKER", "THIRD"), isin=A, quantity=300, consideration=310)
    market.run()
    assert (credits(market), market.cash("TAKER")) == ([], 110)


def test_only_the_borrower_may_reimburse_early(market):
    facility(market)
    buy(market)
    market.members("TAKER", cap=200)
    request = {"type": "ACRN", "transaction_id": ids(market, "ACR")[0]}
    assert market.ask("BANK", request)["result"] == "NOT_YOUR_CREDIT"
    assert credits(market) == [(A, 200, 199)]
    assert market.ask("TAKER", request)["result"] == "OK"
    assert credits(market) == []


@pytest.mark.parametrize("provider", ["", "BANK"])
@pytest.mark.parametrize("procedure", PROCEDURES)
def test_what_cannot_be_repaid_is_relocated_until_the_morning(market, procedure, provider):
    facility(market, procedure, provider)
    buy(market)
    market.members("TAKER", cap="100.50")
    market.eod()
    (moved,) = market.transactions("ACL")
    assert (moved["consideration"], moved["movements"][0]["quantity"]) == ("99.50", "100")
    assert (credits(market), market.available("TAKER")) == ([], {A: 200})
    market.run("07:00")
    assert (market.available("TAKER"), market.cash("TAKER")) == ({A: 300}, Decimal("-99.50"))


def test_a_relocation_is_referenced_as_a_repo_is(market):
    facility(market, "pledge_sub")
    place(market, BANK="CSDB")
    buy(market)
    market.eod()
    reports = Reports(market, **repo_legs(ids(market, "ACL"), 0), **hop(market, 0))
    reports.check(CROSS_BORDER_REPO, sese032="E", sese025="F")


def test_a_self_collateralising_repo_is_realigned_too(market):
    market.table("accounts", {"participant": "TAKER", "account": "MAIN", "scr": "Y"})
    place(market, GIVER="CSDA", TAKER="CSDA")
    market.members("TAKER", cap=10_000)
    market.hold("GIVER", {A: 600_000})
    market.deliver(isin=A, quantity=600_000, consideration=600_000)
    market.run()
    assert market.one("realignments")["omnibus"] == "-600000"
    market.eod()
    assert market.one("realignments")["omnibus"] == "0"
    assert state(market, "REA") == [("F", None)] * 2


def test_the_central_bank_passes_on_the_cash_that_relocated_collateral_becomes(market):
    facility(market, provider="")
    buy(market)
    market.members("TAKER", cap="100.50")
    action = {"action_id": "R", "isin": A, "kind": "reorganisation", "cash_rate": 102}
    dates = {"record_date": MONDAY, "payment_date": "2026-06-02"}
    market.table("corporate_actions", action | dates)
    market.eod()
    market.run("07:00")
    # All 300 are paid for at 102, and the 99.50 that was relocated is repaid.
    assert market.cash("TAKER") == 306 - Decimal("99.50")
    assert market.show("transactions", closed_on=None) == []


@pytest.mark.parametrize("price", [300, None])
def test_collateral_comes_back_when_the_rest_of_the_stock_is_segregated(market, price):
    facility(market)
    market.hold("TAKER", {A: 100})
    market.ask("TAKER", {"type": "AMSN", "isin": A, "quantity": 100})
    buy(market)
    market.deliver("ON", ("TAKER", "THIRD"), isin=A, quantity=150, consideration=price)
    market.run()
    if not price:  # it needs cash from elsewhere to repay with
        assert state(market)[1] == ("D", "MEMO_SEGREGATION")
        market.deliver("CASH", ("TAKER", "THIRD"), consideration=300)
        market.run()
    assert (market.available("THIRD"), market.available("TAKER")) == ({A: 150}, {A: 250})
    assert credits(market) == []
