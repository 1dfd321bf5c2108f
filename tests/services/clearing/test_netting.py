from decimal import Decimal

from services.clearing.scenes import (
    FRIDAY,
    NEXT_MONDAY,
    TUESDAY,
    WEDNESDAY,
    M,
    bond,
    is_flat,
    repo,
    report,
    submit,
    term_gc,
    tickets,
)

from support import A, B, of_type


def test_gilts_net_by_participant_and_isin_in_shapes_of_fifty_million(desk):
    desk.hold("ASH", {A: 120 * M})
    submit(
        desk,
        bond("T1", "ASH", "BIRCH", 150 * M, cash=153 * M),
        bond("T2", "BIRCH", "ASH", 30 * M, cash=33 * M),
        bond("T3", "BIRCH", "CEDAR", 100 * M, cash=101 * M),
    )
    desk.run("11:29")
    assert desk.show("transactions") == []
    desk.run("11:30")
    fifty = (-50 * M, 50 * M, "F")
    assert tickets(desk, "ASH") == [fifty, fifty, (-20 * M, 20 * M, "F")]
    assert tickets(desk, "BIRCH") == [(20 * M, -19 * M, "F")]
    assert tickets(desk, "CEDAR") == [(50 * M, Decimal("-50.5") * M, "F")] * 2
    assert is_flat(desk)
    (net,) = report(desk, "BIRCH", "obligations")
    assert (net["quantity"], net["legs"], net["gross_cash"]) == ("20000000", "3", "287000000.00")
    assert len(report(desk, "ASH", "tickets")) == 3


def test_nets_that_leave_only_cash_or_both_going_one_way_or_nothing(desk):
    desk.hold("ASH", {A: M})
    submit(
        desk,
        bond("T1", "ASH", "BIRCH", 10 * M, cash=9 * M),
        bond("T2", "BIRCH", "ASH", 9 * M, cash=10 * M),
        bond("T3", "BIRCH", "CEDAR", M, cash=M + 5),
        bond("T4", "ASH", "CEDAR", isin=B),
        bond("T5", "CEDAR", "ASH", isin=B),
    )
    desk.run("11:30")
    assert tickets(desk, "ASH") == [(-M, 0, "F"), (0, -M, "F")]
    assert tickets(desk, "BIRCH") == [(0, 2 * M + 5, "F")]
    assert tickets(desk, "CEDAR") == [(M, -M - 5, "F")]
    assert is_flat(desk)


def test_a_repo_comes_back_with_its_interest_even_after_a_new_holiday(desk):
    desk.hold("ASH", {A: 10 * M})
    submit(desk, repo())
    desk.table("holidays", {"date": NEXT_MONDAY})
    desk.eod(FRIDAY)
    desk.run("2026-06-09T11:30")
    assert desk.cash("BIRCH") == Decimal("10007671.23")
    assert desk.available("ASH") == {A: 10 * M}
    assert is_flat(desk)


def test_a_dealer_that_settles_is_netted_apart_from_its_member(desk):
    desk.table(
        "clearing_dealers",
        {"dealer": "OAK", "member": "ASH", "settles": "Y"},
        {"dealer": "PINE", "member": "ASH", "settles": "Y", "settles_from": FRIDAY},
    )
    desk.table("accounts", {"participant": "OAK", "account": "GILTS"})
    desk.table("clearing_members", {"participant": "OAK", "account": "GILTS"})
    desk.hold("OAK", {A: 10 * M}, "GILTS")
    submit(desk, bond("T1", "OAK", "BIRCH"), bond("T2", "BIRCH", "PINE"))
    desk.run("11:30")
    assert (desk.cash("OAK"), desk.cash("ASH"), desk.cash("PINE")) == (10 * M, -10 * M, 0)


def test_term_gc_settles_as_term_dbvs_with_no_rate_and_net_interest(desk):
    desk.prices({A: "97.123457", B: "103.3"}, "2026-05-29")
    desk.hold("ASH", {A: 200 * M, B: 200 * M})
    submit(
        desk,
        term_gc("T1", "ASH", "BIRCH", 365 * M, end_date=WEDNESDAY),
        term_gc("T2", "BIRCH", "CEDAR", 73 * M, rate=5, end_date=WEDNESDAY),
    )
    desk.run("15:00")
    assert tickets(desk, "ASH") == [(0, 250 * M, "F"), (0, 115 * M, "F")]
    assert tickets(desk, "BIRCH") == [(0, -250 * M, "F"), (0, -42 * M, "F")]
    assert tickets(desk, "CEDAR") == [(0, -73 * M, "F")]
    assert desk.cash("HOUSE") == 0
    assert desk.transactions("TDI") == []

    desk.run(f"{TUESDAY}T14:30")
    interest = [tickets(desk, name, product="INTEREST") for name in ("ASH", "BIRCH", "CEDAR")]
    assert interest == [[(0, -80_000, "B")], [(0, 60_000, "B")], [(0, 20_000, "B")]]
    desk.run(f"{WEDNESDAY}T06:00")
    assert desk.cash("ASH") == -365 * M - 80_000
    assert desk.available("ASH") == {A: 200 * M, B: 200 * M}
    assert is_flat(desk)


def test_term_gc_nets_by_return_date_and_each_giver_gets_its_own_stock_back(desk):
    desk.hold("ASH", {A: 10 * M})
    desk.hold("BIRCH", {B: 30 * M})
    submit(desk, term_gc(end_date=TUESDAY), term_gc("T2", "BIRCH", "CEDAR", 30 * M))
    desk.run("15:00")
    assert (desk.available("BIRCH"), desk.available("CEDAR")) == ({A: 10 * M}, {B: 30 * M})
    desk.run(f"{TUESDAY}T06:00")
    assert desk.available("ASH") == {A: 10 * M}


def test_a_member_can_enquire_into_a_direct_input(desk):
    submit(desk, term_gc())
    desk.run("14:30")
    name = desk.one("tickets", member="ASH")["transaction_id"]
    assert desk.ask("ASH", {"type": "NDDQ", "transaction_id": name})["result"] == "OK"
    (details,) = of_type(desk.mail("ASH"), "NDDP")
    assert (details["role"], details["value_sought"]) == ("G", "10000000.00")
