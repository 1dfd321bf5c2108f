"""Stock loans, repos, splits and self-collateralising repo."""

from collections import Counter
from datetime import date, timedelta
from decimal import Decimal


def set_up(world):
    scr = ({"participant": name, "account": "MAIN", "scr": "Y"} for name in world.members[-2:])
    world.desk.table("accounts", *scr)


def _stock(world, party, among=None):
    """Some of what a party has, with about its value in cash."""
    rows = [r for r in world.view("balances") if r["participant"] == party]
    row = world.pick(r for r in rows if r["isin"] in (among or world.notes["prices"]))
    quantity = int(Decimal(row["available"]) * world.rng.randint(5, 60) / 100) + 1
    price = world.notes["prices"][row["isin"]] / (100 if row["isin"] in world.gilts else 1)
    return {"isin": row["isin"], "quantity": quantity, "consideration": round(quantity * price, 2)}


def _trade(world, parties, record_type, **terms):
    world.agree(parties, record_type, roles="DR", reference=world.reference(), **terms)


def lend(world):
    parties = world.pair()
    terms = _stock(world, parties[0]) | world.pick([{}, {}, {}, {"consideration": None}])
    terms |= {"margin": world.pick([None, 2, "5.25"]), "suppress_revaluations": world.pick("NNNY")}
    terms |= {"currency": world.pick(["GBP", "GBP", "EUR"]), "settlement_date": world.day(0, 1)}
    _trade(world, parties, "ASLN", **terms)


def give_back(world):
    if loan := world.pick(world.view("loans")):
        world.send(loan["borrower"], "ATXA", transaction_id=loan["return_id"], priority=50)


def repo(world):
    parties, rate = world.pair(), world.pick([None, 4, "5.125", "-0.5"])
    due = world.pick([None, world.day(1, 9)])
    _trade(world, parties, "ARPN", interest_rate=rate, return_date=due, **_stock(world, parties[0]))


def amend_repo(world):
    if row := world.pick(world.view("repos")):
        change = {"next_return_date": world.day(0, 9), "next_interest_rate": world.pick([None, 3])}
        change["effective_date"] = world.pick([None, world.day(0, 2)])
        change = world.pick([change, change, {"return_priority": world.pick([0, 90])}, {}])
        world.agree((row["seller"], row["buyer"]), "ARPA", transaction_id=row["id"], **change)


def substitute_in_repo(world):
    if row := world.pick(world.view("repos")):
        world.agree(
            (row["seller"], row["buyer"]),
            "ASBN",
            reference=world.reference(),
            origin_id=row["id"],
            remove_isin=world.pick(row["lines"])["isin"],
            remove_quantity=world.pick([None, 10]),
            add_isin=world.pick([None, world.security(), world.security()]),
            settlement_date=world.day(0, world.pick([0, 2])),
        )


def split(world):
    rows = [row for row in world.open_transactions() if len(row["movements"]) == 1]
    if (row := world.pick(rows)) and row["deliverer"] in world.members:
        whole = Decimal(row["movements"][0]["quantity"])
        shapes = [int(whole / world.rng.randint(4, 9)) for _ in range(world.rng.randint(1, 3))]
        shapes = [str(shape) for shape in (*shapes, whole - sum(shapes))]
        world.send(row["deliverer"], "ASPN", transaction_id=row["id"], quantities=shapes)


def buy_on_scr(world):
    """Above the threshold, and for the poorer buyer above its cap."""
    parties = world.pick(world.members[:-2]), world.pick(world.members[-2:])
    terms = _stock(world, parties[0], world.gilts) | {
        "consideration": world.amount(500_001, 520_000)
    }
    _trade(world, parties, "ADVN", **terms)


def sell_from_scr(world):
    if back := world.pick(world.open_transactions("SCU")):
        line = back["movements"][0]
        terms = {"isin": line["isin"], "consideration": world.pick([None, back["consideration"]])}
        terms["quantity"] = int(Decimal(line["quantity"]) * world.rng.randint(50, 150) / 100) + 1
        _trade(world, (back["receiver"], world.pick(world.members[:-2])), "ADVN", **terms)


ACTIONS = {
    lend: 4,
    give_back: 2,
    repo: 3,
    amend_repo: 2,
    substitute_in_repo: 2,
    split: 3,
    buy_on_scr: 2,
    sell_from_scr: 2,
}


def a_loans_stock_and_cash_net_to_zero(world):
    """Counting what is still to settle, unless it was deleted or transformed."""
    rows = {row["id"]: row for row in world.view("transactions")}
    net, disturbed = Counter(), set()
    for row in rows.values():
        if row["type"] not in ("SLO", "SLR", "SLD") or row["deliverer_status"] == "S":
            continue
        loan = row["id"] if row["type"] == "SLO" else row["origin_id"]
        if row["settled"] == "N" and (row["closed_on"] or row["type"] == "SLO"):
            disturbed.add(loan)
        sign = {rows[loan]["deliverer"]: 1, rows[loan]["receiver"]: -1, None: 0}
        net[loan, row["currency"]] += sign[row["payee"]] * Decimal(row["consideration"])
        for line in row["movements"]:
            net[loan, line["isin"]] += sign[line["to"]] * Decimal(line["quantity"])
    assert [key for key, left in net.items() if left and key[0] not in disturbed] == []


def siblings_total_their_parent(world):
    rows, totals = {row["id"]: row for row in world.view("transactions")}, Counter()
    for row in rows.values():
        parent = rows.get(row["parent_id"])
        if parent and parent["deliverer_status"] == "S" and parent["type"] == row["type"]:
            totals[parent["id"]] += Decimal(row["movements"][0]["quantity"])
    for parent_id, total in totals.items():
        assert total == Decimal(rows[parent_id]["movements"][0]["quantity"])


def an_open_repo_falls_due_only_as_its_stock_ends(world):
    today = world.desk.today
    # An end on a day off counts as the business day before it.
    soon = str(date.fromisoformat(today) + timedelta(4))
    ending = {row["isin"] for row in world.view("securities") if (row["end_date"] or "9") <= soon}
    due = {row["id"]: row["settlement_date"] for row in world.open_transactions("RPR")}
    for row in world.view("repos"):
        for line in () if row["return_date"] else row["lines"]:
            assert due[line["return_id"]] > world.day(0, 0) or line["isin"] in ending


def no_stock_stays_with_the_central_bank_overnight(world):
    for row in world.open_transactions("SCR", "SCU"):
        assert (row["type"], row["settlement_date"]) == ("SCU", world.day(0, 0))


INVARIANTS = [
    a_loans_stock_and_cash_net_to_zero,
    siblings_total_their_parent,
    an_open_repo_falls_due_only_as_its_stock_ends,
    no_stock_stays_with_the_central_bank_overnight,
]
