"""A long queue on one balance, which is then fed one delivery's worth at a time."""

from benchmarks.deliveries import send_both_sides
from benchmarks.harness import MONDAY, growth, workspace


def drain(count):
    with workspace() as market:
        (source, middle, sink), (code,) = market.members(3), market.securities(1)
        market.hold([source], [code], 10 * count)
        terms = {"type": "ADVN", "isin": code, "quantity": 10}
        onward = terms | {"priority": 90}  # so that each credit is taken as soon as it comes
        send_both_sides(
            market, ((middle, sink, onward | {"reference": f"W{n}"}) for n in range(count))
        )
        market.run("run", "--at", f"{MONDAY}T07:00")
        send_both_sides(
            market, ((source, middle, terms | {"reference": f"F{n}"}) for n in range(count))
        )
        cost = market.run("run")
        assert sum(row["status"] == "F" for row in market.show("transactions")) == 2 * count
    return cost


def measure(scale):
    count = int(100_000 * scale)
    yield growth(f"the waiting queue (to {count:,})", drain(count // 10), drain(count))
