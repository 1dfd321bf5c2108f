"""A clearing house with no cap, and members and gilts of its own so that their ends are known."""

from collections import Counter
from datetime import date
from decimal import ROUND_HALF_UP, Decimal

from support import FRIDAY_BEFORE, isin

HOUSE, MEMBERS, DEALER = "HOUSE", ["CM1", "CM2", "CM3", "CM4"], "CD1"
GILTS = [isin(number) for number in range(901, 904)]
HELD = {"CM1": 900_000_000, "CM2": 900_000_000, "CM3": 900_000_000, "CM4": 20_000_000}
HELD[DEALER] = 300_000_000


def set_up(world):
    desk = world.desk
    desk.table("participants", {"participant": HOUSE, "clearing": "house"})
    desk.members(*MEMBERS, clearing="member")
    desk.members(DEALER)
    desk.table("clearing_dealers", {"dealer": DEALER, "member": "CM1", "settles": "Y"})
    desk.table("clearing_permissions", {"participant": DEALER, "dbv_class": "UBG"})
    desk.table("clearing_members", {"participant": "CM3", "sponsor": "CM1"})
    desk.table("clearing_accounts", *({"member": name, "account": "C"} for name in MEMBERS))
    desk.table("rates", {"date": FRIDAY_BEFORE, "overnight": 4, "repo": "4.1"})
    desk.securities({code: world.amount(80, 120) for code in GILTS}, "GILT", end_date="2040-01-22")
    for name, quantity in HELD.items():
        desk.hold(name, dict.fromkeys(GILTS, quantity))
    world.notes["trades"] = {}


def trade(world):
    rows = []
    for _ in range(world.rng.randint(1, 5)):
        seller, buyer = world.rng.sample(list(HELD), 2)
        kind, start = world.pick(["BOND", "REPO", "TERM_GC"]), world.pick([0, 0, 1, 3])
        row = {"trade_id": world.reference(), "kind": kind, "seller": seller, "buyer": buyer}
        row |= {"cash": world.amount(1, 90_000_000), "start_date": world.day(start, start)}
        row["buyer_account"] = world.pick("HHC")
        if kind == "TERM_GC":
            row["dbv_class"] = "UBG"
        else:
            row |= {"isin": world.pick(GILTS), "quantity": world.amount(1, 90_000_000)}
        if kind != "BOND":
            row |= {"rate": world.amount(-1, 6), "end_date": world.day(start + 1, start + 6)}
        world.notes["trades"][row["trade_id"]] = row
        rows.append(row)
    world.desk.table("trades", *rows)
    for row in rows:
        if "CM3" in (row["seller"], row["buyer"]) and world.chance(0.8):
            world.notes.setdefault("to affirm", []).append(row["trade_id"])


def affirm(world):
    for trade_id in world.notes.pop("to affirm", ()):
        world.send("CM1", "RCAF", trade_id=trade_id)


def move_the_market(world):
    today = world.day(0, 0)
    world.desk.prices({code: world.amount(95, 105) for code in GILTS}, today)
    world.desk.table("rates", {"date": today, "repo": world.amount(3, 5)})


def manage(world):
    member = world.pick(MEMBERS)
    world.send(member, "RCTR", account="C")
    world.send(HOUSE, "RCMC", member=member)


ACTIONS = {trade: 8, affirm: 6, move_the_market: 3, manage: 1}


def _ends(world):
    """Each party's change in stock and cash, once all that has been instructed has settled."""
    change = Counter()
    for row in world.view("transactions"):
        is_coming = not row["closed_on"] and row["type"] in ("DEL", "TDR")
        if HOUSE in (row["deliverer"], row["receiver"]) and (row["settled"] == "Y" or is_coming):
            for move in row["movements"]:
                change[move["from"], move["isin"]] -= Decimal(move["quantity"])
                change[move["to"], move["isin"]] += Decimal(move["quantity"])
            if row["payer"]:
                change[row["payer"], "GBP"] -= Decimal(row["consideration"])
                change[row["payee"], "GBP"] += Decimal(row["consideration"])
    return change


def _gross(world):
    """The same, had each trade settled on its own, as far as the nettings have come."""
    through = {row["product"]: row["settlement_date"] for row in world.view("obligations")}
    change = Counter()
    for answer in world.view("trades"):
        row = world.notes["trades"][answer["trade_id"]]
        if answer["status"] != "registered":
            continue
        start, end = row["start_date"], row.get("end_date", row["start_date"])
        days = (date.fromisoformat(end) - date.fromisoformat(start)).days
        interest = row["cash"] * row.get("rate", 0) * days / 36500
        interest = interest.quantize(Decimal("0.01"), ROUND_HALF_UP)
        legs = [(end, "INTEREST", 0, -interest)]
        if row["kind"] != "TERM_GC":
            legs = [(start, "GILT", row["quantity"], row["cash"])]
        if row["kind"] == "REPO":
            legs.append((end, "GILT", -row["quantity"], -row["cash"] - interest))
        for day, product, quantity, cash in legs:
            if day > through.get(product, ""):
                assert day > world.day(-9, -9), f"{row} has not been netted"
                continue
            for party, sign in ((row["buyer"], 1), (row["seller"], -1)):
                change[party, row.get("isin")] += sign * quantity
                change[party, "GBP"] -= sign * cash
    return change


def the_house_is_flat_and_members_end_as_they_would_gross(world):
    ends, gross = _ends(world), _gross(world)
    assert {key: n for key, n in ends.items() if n} == {key: n for key, n in gross.items() if n}
    if not any(HOUSE in (r["deliverer"], r["receiver"]) for r in world.open_transactions()):
        held = [r for r in world.view("balances") if r["participant"] == HOUSE]
        assert not any(Decimal(row["available"]) for row in held)


def variation_margin_sums_to_zero(world):
    nights = Counter()
    for row in world.view("payments"):
        if row["kind"] == "variation_margin":
            nights[row["date"]] += Decimal(row["amount"])
    assert not any(nights.values())


INVARIANTS = [the_house_is_flat_and_members_end_as_they_would_gross, variation_margin_sums_to_zero]
