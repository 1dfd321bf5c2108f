"""What a record date adds to the night of a book of Term DBVs, and the archiving of a day."""

from benchmarks.deliveries import fill_inbox
from benchmarks.harness import MONDAY, Result, baseline_seconds, isin, workspace
from benchmarks.overnight import night, open_book

PAYING = 20  # of the 200 gilts


def record_night(count):
    with workspace() as market:
        open_book(market, count)
        coupon = {"kind": "distribution", "record_date": MONDAY, "payment_date": "2026-06-10"}
        rows = ({"action_id": f"C{n}", "isin": isin(n), "cash_rate": 2} for n in range(PAYING))
        market.table("corporate_actions", (row | coupon for row in rows))
        cost = market.run("eod")
        types = [row["type"] for row in market.show("transactions")]
    assert types.count("CLA") > count
    return cost, types.count("CLA") + types.count("USE")


def archive_night(count):
    with workspace() as market:
        (market.root / "crestft.toml").write_text("[archive]\ndays = 1\n")
        fill_inbox(market, count)
        market.run("eod")
        cost = market.run("eod")
        assert sum(row["status"] == "Z" for row in market.show("transactions")) == count
    return cost


def measure(scale):
    count = int(10_000 * scale)
    (cost, payments), plain = record_night(count), night(count)
    yield Result(
        f"The overnight run of {count:,} Term DBVs, with {payments:,} coupons and claims",
        f"{cost.seconds / plain.seconds:.1f} times the same night without them",
    )
    count = int(100_000 * scale)
    cost = archive_night(count)
    ratio = baseline_seconds(count) / cost.seconds
    yield Result(
        f"Archiving {count:,} deliveries",
        f"{ratio:.2f} of the baseline's rate, in {cost.megabytes:.0f} MB",
    )
