"""Initial margin against what then happened, on a year of one gilt's published closes.

Two members hold a forward trade in the 2¾% Treasury Gilt 2024 while the workspace runs through the
year. Each night's margin, which sees only the closes so far, is set against the loss over the next
five closes. It needs CRESTFT_TEST_DATA to name a folder with the Tradeweb file under `prices/`.
"""

import csv
import os
import tempfile
from datetime import datetime
from decimal import Decimal
from itertools import accumulate, pairwise
from pathlib import Path

from benchmarks.harness import Result
from crestft import Market

FILE = "Tradeweb_FTSE_ClosePrices_T24.csv"
NOMINAL, HORIZON, LEAST_HISTORY = 100_000_000, 5, 60


def total_values(rows):
    """Each close with the coupons so far put back. Accrued interest turns negative on going ex."""
    accrued = [Decimal(row["Accrued Interest"].replace("N/A", "0")) for row in rows]
    shed = (
        Decimal(rows[0]["Coupon"]) / 2 * (now < 0 < before) for before, now in pairwise(accrued)
    )
    paid = accumulate(shed, initial=0)
    return [Decimal(row["Dirty Price"]) + cash for row, cash in zip(rows, paid, strict=True)]


def margins(path, isin, days):
    """By member and date. With no `rates`, and no shock, the price is the only risk."""
    with tempfile.TemporaryDirectory() as folder, Market.create(folder, days[0]) as market:
        (market.path / "crestft.toml").write_text("[margin]\nrate_shock = 0\n")
        market.drop(FILE, path.read_bytes())
        roles = {"HOUSE": "house", "LONG": "member", "SHORT": "member"}
        market.table("participants", ({"participant": k, "clearing": v} for k, v in roles.items()))
        trade = {"trade_id": "T1", "kind": "BOND", "seller": "SHORT", "buyer": "LONG", "isin": isin}
        terms = {"quantity": NOMINAL, "cash": NOMINAL, "start_date": days[-1]}
        market.table("trades", [trade | terms])
        market.eod(days[-1 - HORIZON])
        rows = market.show("margin", run="daily")
    return {(row["member"], row["date"]): Decimal(row["initial_margin"]) for row in rows}


def measure(scale):
    if not (folder := os.environ.get("CRESTFT_TEST_DATA")):
        yield Result("Back-test of initial margin", "not run: CRESTFT_TEST_DATA is not set")
        return
    path = Path(folder) / "prices" / FILE
    rows = list(csv.DictReader(path.read_text("utf-8-sig").splitlines()))
    days = [datetime.strptime(row["Close of Business Date"], "%d/%m/%Y").date() for row in rows]
    values, called = total_values(rows), margins(path, rows[0]["ISIN"], days)
    nights = range(LEAST_HISTORY - 1, len(days) - HORIZON)
    for member, sign in (("LONG", -1), ("SHORT", 1)):
        held = [called[member, str(days[night])] for night in nights]
        lost = [sign * (values[n + HORIZON] - values[n]) * NOMINAL / 100 for n in nights]
        over = [loss - margin for loss, margin in zip(lost, held, strict=True) if loss > margin]
        yield Result(
            f"Back-test of initial margin, {member.lower()} £{NOMINAL:,} for {len(nights)} nights",
            f"exceeded on {len(over)}, by at most £{max(over, default=0):,.0f};"
            f" mean margin £{sum(held) / len(held):,.0f}, worst loss £{max(lost):,.0f}",
        )
