"""A Term DBV through a year of the 2¾% Treasury Gilt 2024's published closes."""

import csv
from datetime import date, datetime
from decimal import ROUND_HALF_UP, Decimal
from itertools import pairwise

from services.dbv.scenes import moved, only, stock

from support import A, Desk, real_data

GILT = "GB00BHBFH458"
CASH, TARGET, RATE = 10_000_000, 10_200_000, Decimal("5.25")


def test_a_term_dbv_follows_a_gilt_to_its_exclusion_before_redemption(tmp_path):
    published = real_data("prices/Tradeweb_FTSE_ClosePrices_T24.csv")
    with published.open(encoding="utf-8-sig") as file:
        closes = {
            datetime.strptime(row["Close of Business Date"], "%d/%m/%Y").date(): row["Dirty Price"]
            for row in csv.DictReader(file)
        }
    days = sorted(closes)[1:]
    desk = Desk(tmp_path / "market", str(days[0]))
    desk.members("GIVER", "TAKER")
    desk.drop(published.name, published.read_bytes())
    desk.hold("GIVER", {GILT: 20_000_000})
    terms = {"value_sought": CASH, "margin": 2, "consideration": CASH, "interest_rate": RATE}
    desk.dbv(dbv_class="UGO", return_date="2024-09-09", **terms)
    desk.run("15:00")

    # The quantity is followed here by separate arithmetic, from the file alone.
    penny = Decimal("0.01")
    quantity = (TARGET / Decimal(closes[min(closes)]) * 100).quantize(penny, "ROUND_UP")
    expected = []
    for day, next_day in pairwise(days):
        price = Decimal(closes[day]) / 100
        gap = TARGET - quantity * price
        if abs(gap) > 250 and day < date(2024, 8, 20):
            change = (gap / price).quantize(penny, "ROUND_CEILING")
            expected.append((str(next_day), {GILT: change}))
            quantity += change
    desk.eod("2024-08-19")
    desk.run("06:00")
    markings = desk.transactions("TDM", status="F")
    assert [(each["settlement_date"], moved(each)) for each in markings] == expected
    assert len(expected) > 100
    assert desk.lines() == {GILT: (quantity, CASH)}

    stock(desk, {A: (100, 11_000_000)}, category="GILT", day="2024-08-19")
    desk.eod("2024-09-06")
    replacement = only(desk, "TDE", status="F")
    assert "2024-08-27" <= replacement["settlement_date"] <= "2024-09-06"
    assert list(desk.lines()) == [A]

    desk.run("06:00")
    nights = [(b - a).days for a, b in pairwise([*days, date(2024, 9, 9)])]
    owed = sum((CASH * RATE * n / 36_500).quantize(penny, ROUND_HALF_UP) for n in nights)
    assert Decimal(only(desk, "TDI", status="F")["consideration"]) == owed
    assert (desk.available("TAKER"), desk.faults()) == ({}, [])
    desk.close()
