"""The day of matched deliveries again, with the members spread over four depositories."""

from collections import Counter

from benchmarks.deliveries import fill_inbox
from benchmarks.harness import Result, workspace


def day(count, depositories):
    with workspace() as market:
        fill_inbox(market, count)
        members = sorted({row["participant"] for row in market.show("cash")})
        rows = (
            {"participant": name, "depository": depositories[index % len(depositories)]}
            for index, name in enumerate(members)
        )
        market.table("participants", rows)
        cost = market.run("run")
        settled = Counter(r["type"] for r in market.show("transactions") if r["status"] == "F")
    assert settled["DEL"] == count
    return cost.seconds, settled["REA"]


def measure(scale):
    count = int(20_000 * scale)
    seconds, realignments = day(count, ["", "NORTH", "SOUTH", "EAST"])
    ratio = seconds / day(count, [""])[0]
    yield Result(
        f"{count:,} deliveries across four depositories, with {realignments:,} realignments",
        f"{ratio:.1f} times the time within one",
    )
