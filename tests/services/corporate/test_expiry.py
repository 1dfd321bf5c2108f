from corporate_support import QUIET_DAYS, TUESDAY, market, story, term_dbv

from support import JULY, A, B


def test_a_return_is_valued_for_ten_days_then_deleted_and_made_up_that_night(desk):
    market(desk, end_date=TUESDAY)
    term_dbv(desk)
    (old,) = desk.transactions("TDR")
    desk.eod(TUESDAY)
    desk.hold("GIVER", {B: 1000})
    desk.eod("2026-06-11")
    assert (desk.term_dbv()["collateral_value"], desk.transactions("TDM")) == ("6000.00", [])
    desk.eod()
    assert story(desk.mail("GIVER"), old["id"])[-2:] == ["IIW", "FFC"]
    desk.run("06:00")
    assert desk.lines() == {B: (600, 5000)}


def test_a_return_that_falls_due_in_the_expiry_period_cannot_settle(desk):
    market(desk, end_date=TUESDAY)
    term_dbv(desk, return_date="2026-06-04")
    desk.eod("2026-06-04")
    assert desk.transactions("TDR")[0]["reason"] == "SECURITY_EXPIRED"


def test_every_open_transaction_expires_by_an_end_that_has_moved(desk):
    desk.configure(QUIET_DAYS + "[corporate_actions]\nexpiry_days = 1\n")
    market(desk, last_transfer_date="2026-05-01")
    desk.eod()
    desk.table("securities", {"isin": A, "last_transfer_date": TUESDAY})
    desk.deliver(isin=A, quantity=5000)
    side = {"type": "ADVN", "reference": "D2", "role": "D", "counterparty": "THIRD"}
    desk.send("GIVER", {**side, "isin": A, "quantity": 1})
    desk.deliver("D3", isin=B, quantity=1, settlement_date=JULY)
    desk.eod("2026-06-03")
    assert [row["status"] for row in desk.transactions("DEL")] == ["C", "C", "B"]
