"""A day of matched deliveries against payment among 200 members, from inbox to outbox."""

import random
from collections import defaultdict

from benchmarks.harness import MONDAY, Result, baseline_seconds, workspace


def fill_inbox(market, count):
    """One file from each member, with enough stock and headroom for everything to settle."""
    members, codes = market.members(200), market.securities(100)
    market.hold(members, codes, 10_000_000)
    market.run("run", "--at", f"{MONDAY}T07:00")
    dice, requests = random.Random(1), defaultdict(list)
    for number in range(count):
        seller, buyer = dice.sample(members, 2)
        quantity = dice.randrange(1, 1000)
        terms = {"type": "ADVN", "reference": f"D{number}", "isin": dice.choice(codes)}
        terms |= {"quantity": quantity, "consideration": quantity * 101}
        requests[seller].append({**terms, "role": "D", "counterparty": buyer})
        requests[buyer].append({**terms, "role": "R", "counterparty": seller})
    for sender, records in requests.items():
        market.send(sender, records)


def measure(scale):
    count = int(100_000 * scale)
    with workspace() as market:
        fill_inbox(market, count)
        cost = market.run("run")
        settled = sum(row["status"] == "F" for row in market.show("transactions"))
    assert settled == count
    ratio, megabytes = baseline_seconds(count) / cost.seconds, cost.megabytes
    work = f"{count:,} matched deliveries"
    yield Result(work, f"{ratio:.2f} of the baseline's rate", "0.15 or more", ratio >= 0.15)
    yield Result(f"{work}: memory", f"{megabytes:.0f} MB", "under 500 MB", megabytes < 500)
