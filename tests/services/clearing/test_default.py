from decimal import Decimal

import pytest
from services.clearing.scenes import (
    FRIDAY,
    NEXT_MONDAY,
    THURSDAY,
    TUESDAY,
    M,
    bond,
    is_flat,
    margin,
    paid,
    repo,
    report,
    submit,
    term_gc,
)

from support import MONDAY, A, of_type


def ask(desk, sender, record_type, **fields):
    desk.send(sender, {"type": record_type, **fields})
    desk.run()
    return of_type(desk.mail(sender), "RESP")[-1]["result"]


def allocations(desk, member):
    assert ask(desk, "HOUSE", "RCDF", member=member) == "OK"
    rows = report(desk, member, "allocations")
    return {row["trade_id"]: (Decimal(row["settled"]), row["percent"]) for row in rows}


@pytest.mark.parametrize(("member", "sign"), [("ASH", -1), ("BIRCH", 1)])
def test_half_of_five_thousand_settles_half_of_each_contract(desk, member, sign):
    desk.hold("ASH", {A: 2500})
    submit(desk, bond(quantity=7000), bond("T2", "BIRCH", "ASH", 2000))
    desk.run("14:00")
    assert allocations(desk, member) == {"T1": (sign * 3500, "50"), "T2": (sign * -1000, "50")}
    assert submit(desk, bond("T3", start_date=FRIDAY)) == ["MEMBER_IN_DEFAULT"]


def test_a_member_and_each_of_its_dealers_are_allocated_apart(desk):
    dealers = ({"dealer": name, "member": "ASH", "settles": "Y"} for name in ("OAK", "PINE"))
    desk.table("clearing_dealers", *dealers)
    for name, due, delivered in (("ASH", 4000, 2000), ("OAK", 2000, 2000), ("PINE", 1000, 500)):
        desk.hold(name, {A: delivered})
        submit(desk, bond(name, name, quantity=due))
    desk.eod()
    expected = {"ASH": (-2000, "50"), "OAK": (-2000, "100"), "PINE": (-500, "50")}
    assert allocations(desk, "ASH") == expected


@pytest.mark.parametrize("at", ["17:00", f"{TUESDAY}T09:00"])
def test_term_gc_is_allocated_by_value(desk, at):
    desk.hold("ASH", {A: 2500})
    submit(desk, term_gc(cash=5000))
    desk.run(at)
    assert allocations(desk, "ASH") == {"T1": (-2500, "50")}


@pytest.mark.parametrize(
    ("later", "at", "settled", "percent"),
    [
        (0, "2026-06-03T09:00", -2500, "50"),
        (1000, "2026-06-03T09:00", -3500, "70"),
        (2500, f"{TUESDAY}T17:00", -5000, "100"),
    ],
)
def test_term_gc_that_was_netted_again_counts_all_that_has_settled(
    desk, later, at, settled, percent
):
    desk.hold("ASH", {A: 2500})
    submit(desk, term_gc(cash=5000))
    desk.eod()
    desk.hold("ASH", {A: later})
    desk.run(at)
    assert allocations(desk, "ASH") == {"T1": (settled, percent)}


@pytest.fixture
def client(desk):
    """ASH's client has repoed A to BIRCH, and gained £100,000 on it."""
    account = {"member": "ASH", "account": "C1"}
    desk.table("clearing_accounts", {**account, "kind": "individual", "backups": "CEDAR"})
    desk.table("clearing_collateral", {**account, "amount": 300_000})
    desk.hold("ASH", {A: 10 * M})
    desk.prices({A: 101}, MONDAY)
    submit(desk, repo(rate=0, seller_account="C1"))
    desk.eod()
    return desk


def test_a_backup_member_ports_a_defaulters_client(client):
    account = {"member": "ASH", "account": "C1"}
    assert ask(client, "CEDAR", "RCPT", **account) == "NOT_IN_DEFAULT"
    assert ask(client, "BIRCH", "RCDF", member="ASH") == "ONLY_THE_HOUSE"
    assert ask(client, "HOUSE", "RCDF", member="ASH") == "OK"
    assert ask(client, "BIRCH", "RCPT", **account) == "NOT_THE_BACKUP"
    assert ask(client, "CEDAR", "RCPT", **account, to_account="H") == "ACCOUNT_IN_USE"
    assert ask(client, "CEDAR", "RCPT", **account) == "OK"
    client.eod()
    ported = margin(client, "CEDAR", TUESDAY, "C1")
    assert (ported["present_value"], ported["variation_margin"]) == (100_000, 0)
    assert ported["collateral"] == 300_000
    client.run(f"{NEXT_MONDAY}T11:30")
    assert client.available("CEDAR") == {A: 10 * M}
    assert is_flat(client)


def test_a_member_moves_a_clients_contract_to_its_own_account_and_not_back(client):
    assert ask(client, "ASH", "RCTR", account="C1", trade_id="T9") == "NO_SUCH_CONTRACT"
    assert ask(client, "BIRCH", "RCTR", member="ASH", account="C1") == "ONLY_THE_HOUSE"
    assert ask(client, "ASH", "RCTR", account="C1", trade_id="T1") == "OK"
    assert ask(client, "ASH", "RCTR", account="H", to_account="C1") == "NOT_A_CLIENT_ACCOUNT"
    client.eod()
    assert margin(client, "ASH", TUESDAY)["variation_margin"] == 100_000
    left = margin(client, "ASH", TUESDAY, "C1")
    assert (left["variation_margin"], left["collateral"]) == (-100_000, 300_000)


def test_an_account_that_goes_to_another_client_takes_its_collateral(client):
    client.table("clearing_accounts", {"member": "ASH", "account": "C2"})
    assert ask(client, "ASH", "RCTR", account="C1", to_account="C2") == "OK"
    row = client.one("clearing_accounts", account="C2")
    assert (row["collateral"], row["variation_margin"]) == ("300000.00", "100000.00")


def test_the_house_gives_a_defaulters_own_contracts_to_another_member(desk):
    submit(desk, bond(start_date=FRIDAY))
    auction = {"member": "BIRCH", "account": "H", "to_member": "CEDAR"}
    assert ask(desk, "HOUSE", "RCTR", **auction) == "NOT_IN_DEFAULT"
    ask(desk, "HOUSE", "RCDF", member="BIRCH")
    assert ask(desk, "HOUSE", "RCTR", **auction) == "OK"
    assert [row["side"] for row in report(desk, "CEDAR", "transfers")] == ["buyer"]


def test_a_suspended_security_is_settled_in_cash(desk):
    submit(desk, bond(), bond("T2", "ASH", "CEDAR", start_date=FRIDAY))
    desk.run("12:00")
    assert ask(desk, "HOUSE", "RCCS", isin=A, price=60) == "STILL_SETTLES"
    desk.table("securities", {"isin": A, "enabled": "N"})
    assert ask(desk, "HOUSE", "RCCS", isin=A, price=60) == "OK"
    desk.eod(FRIDAY)
    amounts = [paid(desk, name, "cash_settlement") for name in ("ASH", "BIRCH", "CEDAR")]
    assert amounts == [[4 * M, 4 * M], [-4 * M], [-4 * M]]
    assert [row["status"] for row in desk.show("tickets")] == ["C", "C"]


@pytest.mark.parametrize("rate", [1, -1])
def test_the_fund_is_called_on_the_fourth_day_and_earns_interest_on_the_fifth(desk, rate):
    desk.table("rates", {"date": MONDAY, "overnight": rate})
    desk.table("clearing_members", {"participant": "ASH", "fund_contribution": 3_650_000})
    desk.eod(FRIDAY)
    assert paid(desk, "ASH", "fund_contribution", due=THURSDAY) == [-3_650_000]
    assert paid(desk, "BIRCH", "fund_contribution") == [-500_000]
    desk.table("clearing_members", {"participant": "ASH", "fund_contribution": 3 * M})
    desk.eod("2026-07-07")
    assert paid(desk, "ASH", "fund_contribution", due="2026-07-06") == [650_000]
    assert paid(desk, "ASH", "fund_interest", due="2026-07-07") == [rate * 3200]  # 32 days


def test_fees_and_charges_go_by_pps(desk):
    desk.table("clearing_dealers", {"dealer": "OAK", "member": "ASH"})
    later = {"start_date": "2026-09-01"}
    submit(desk, bond(**later), bond("T2", "OAK", quantity=30 * M, **later))
    assert ask(desk, "HOUSE", "RCCH", member="ASH", kind="L", amount=70) == "OK"
    desk.eod("2026-07-31")
    assert paid(desk, "ASH", "fees") == paid(desk, "ASH", "fees", due="2026-07-01") == [-10]
    assert report(desk, "ASH", "payments")[0]["amount"] == "-70.00"
