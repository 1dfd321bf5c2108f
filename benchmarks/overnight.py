"""The overnight run for books of Term DBVs of 20 lines each, with every price moved."""

import random
from collections import defaultdict

from benchmarks.harness import MONDAY, Result, baseline_seconds, growth, workspace

LINES = 20


def open_book(market, count, until="18:30"):
    """Each Term DBV has an account of its own, with 20 gilts of which it needs nearly all."""
    members, codes = market.members(200), market.securities(200, "GILT")
    dice, requests, accounts, holdings = random.Random(1), defaultdict(list), [], []
    for number in range(count):
        giver, taker = dice.sample(members, 2)
        account = {"participant": giver, "account": f"A{number}"}
        accounts.append(account)
        holdings += [{**account, "isin": c, "quantity": 10**6} for c in dice.sample(codes, LINES)]
        terms = {"type": "NDDN", "reference": f"T{number}", "dbv_class": "UGO"}
        terms |= {"value_sought": 19_500_000, "consideration": 19_000_000, "interest_rate": 4}
        terms["return_date"] = "2026-09-01"
        requests[giver].append({**terms, **account, "role": "G", "counterparty": taker})
        requests[taker].append({**terms, "role": "T", "counterparty": giver})
    market.table("accounts", accounts)
    market.table("holdings", holdings)
    for sender, records in requests.items():
        market.send(sender, records)
    market.run("run", "--at", f"{MONDAY}T15:00")
    closes = ({"isin": c, "date": MONDAY, "price": f"{dice.uniform(99, 101):.4f}"} for c in codes)
    market.table("prices", closes)
    market.run("run", "--at", f"{MONDAY}T{until}")


def night(count):
    with workspace() as market:
        open_book(market, count)
        cost = market.run("eod")
        book = list(market.show("dbvs"))
    assert [len(dbv["lines"]) for dbv in book] == [LINES] * count
    assert sum(dbv["alerts"] == "F" for dbv in book) > 0.9 * count
    return cost


def measure(scale):
    count = int(10_000 * scale)
    small, large = night(count // 10), night(count)
    ratio = large.seconds / baseline_seconds(40 * count)
    yield Result(
        f"The overnight run of {count:,} Term DBVs",
        f"{ratio:.2f} of the baseline's time for {40 * count:,} deliveries",
        "1 or less",
        ratio <= 1,
    )
    yield growth("the open book", small, large)
