"""Cash and headroom."""

import pytest
from services.dbv.scenes import state, tomorrow


@pytest.mark.parametrize(("currency", "cap"), [("GBP", 100), ("EUR", 200), ("USD", 300)])
def test_headroom_is_the_cap_and_todays_balance_in_that_currency_alone(desk, currency, cap):
    desk.table(
        "participants", {"participant": "TAKER", "cap_gbp": 100, "cap_eur": 200, "cap_usd": 300}
    )
    desk.run("09:00")
    desk.deliver("ALL", consideration=cap, currency=currency)
    desk.deliver("MORE", consideration="0.01", currency=currency)
    for other in sorted({"GBP", "EUR", "USD"} - {currency}):
        desk.deliver(other, ("TAKER", "THIRD"), consideration=999, currency=other)
    desk.run()
    assert state(desk, "DEL", deliverer_reference="MORE") == ("D", "INSUFFICIENT_HEADROOM")
    desk.deliver("IN", ("TAKER", "THIRD"), consideration="0.01", currency=currency)
    desk.run()
    assert state(desk, "DEL", deliverer_reference="MORE") == ("F", None)
    row = desk.one("cash", participant="TAKER", currency=currency)
    assert (row["balance"], row["headroom"]) == (f"-{cap}.00", "0.00")


def test_each_day_starts_at_zero_which_frees_the_headroom(desk):
    desk.members("TAKER", cap=100)
    desk.run("09:00")
    desk.deliver("D1", consideration=100)
    desk.deliver("D2", consideration=70)
    desk.eod()
    assert {row["balance"] for row in desk.show("cash")} == {"0.00"}
    desk.run("06:00")
    assert desk.cash("TAKER") == -70
    tomorrow(desk, "06:00")
    assert desk.cash("GIVER") == 0
