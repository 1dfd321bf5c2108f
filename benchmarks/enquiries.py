"""One member's list of all its transactions, which must stream."""

from benchmarks.harness import Result, workspace


def measure(scale):
    count = int(200_000 * scale)
    with workspace() as market:
        payer, payee = market.members(2)
        payment = {"type": "ADVN", "role": "R", "counterparty": payee, "consideration": 1}
        market.send(payer, (payment | {"reference": f"D{number}"} for number in range(count)))
        market.run("run")
        market.send(payer, [{"type": "ATLQ"}])
        cost = market.run("run")
        with max((market.root / "outbox" / payer).glob("*.ft")).open() as answer:
            assert sum(line.startswith("ATLP") for line in answer) == count
    yield Result(
        f"An ATLQ that lists {count:,} transactions",
        f"{cost.seconds:.1f} s, {cost.megabytes:.0f} MB",
    )
