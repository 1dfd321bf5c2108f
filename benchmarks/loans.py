"""The overnight run for a book of open stock loans, every one of which needs a revaluation."""

import random
from collections import Counter, defaultdict

from benchmarks.harness import MONDAY, Result, baseline_seconds, workspace


def open_book(market, count):
    """Loans at the market price, which then moves, up for some securities and down for others."""
    members, codes = market.members(200), market.securities(100)
    market.hold(members, codes, 10_000_000)
    dice, requests = random.Random(1), defaultdict(list)
    for number in range(count):
        lender, borrower = dice.sample(members, 2)
        quantity = dice.randrange(1, 1000)
        terms = {"type": "ASLN", "reference": f"L{number}", "isin": dice.choice(codes)}
        terms |= {"quantity": quantity, "consideration": quantity * 100, "margin": 5}
        requests[lender].append({**terms, "role": "D", "counterparty": borrower})
        requests[borrower].append({**terms, "role": "R", "counterparty": lender})
    for sender, records in requests.items():
        market.send(sender, records)
    market.run("run", "--at", f"{MONDAY}T07:00")
    closes = ({"isin": c, "date": MONDAY, "price": dice.choice(["98.7", "101.3"])} for c in codes)
    market.table("prices", closes)
    market.run("run", "--at", f"{MONDAY}T18:30")


def measure(scale):
    count = int(100_000 * scale)
    with workspace() as market:
        open_book(market, count)
        cost = market.run("eod")
        made = Counter(row["type"] for row in market.show("transactions"))
    assert made == {"SLO": count, "SLR": count, "SLD": count}
    ratio = cost.seconds / baseline_seconds(2 * count)
    yield Result(
        f"Revaluing {count:,} open loans",
        f"{ratio:.2f} of the baseline's time for {2 * count:,} deliveries",
        "1 or less",
        ratio <= 1,
    )
