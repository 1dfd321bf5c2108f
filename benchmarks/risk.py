"""The day of matched deliveries again, with every member under the collateral monitor."""

from benchmarks.deliveries import fill_inbox
from benchmarks.harness import Result, workspace


def day(count, monitored):
    with workspace() as market:
        fill_inbox(market, count)
        if monitored:
            model = {"risk_model": "collateral_monitor", "fund_deposit": 10**9}
            members = [row["participant"] for row in market.show("risk")]
            market.table("participants", ({"participant": name, **model} for name in members))
            codes = [row["isin"] for row in market.show("securities")]
            market.table("securities", ({"isin": code, "risk_haircut": 10} for code in codes))
        cost = market.run("run")
        assert sum(row["status"] == "F" for row in market.show("transactions")) == count
    return cost.seconds


def measure(scale):
    count = int(20_000 * scale)
    ratio = day(count, monitored=True) / day(count, monitored=False)
    yield Result(
        f"{count:,} deliveries among monitored members", f"{ratio:.1f} times the unmonitored time"
    )
