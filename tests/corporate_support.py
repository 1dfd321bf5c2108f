"""What the tests of corporate actions share. The desk opens on Monday 1 June 2026."""

from decimal import Decimal

from support import JULY, A, B, C, D

TUESDAY, WEDNESDAY, THURSDAY, FRIDAY = (f"2026-06-0{day}" for day in range(2, 6))

# These tests are about nights. Most of an idle day's cost is in the passes that this spaces out.
QUIET_DAYS = "[recall]\ninterval_minutes = 1440\n[gridlock]\nlook_ahead_minutes = 1440\n"


def market(desk, category="EQUITY", **columns):
    """GIVER has 1,000 of A, and nothing to substitute for it. Every unit is worth 10."""
    price = 10 if category == "EQUITY" else 1000
    desk.securities({A: price}, category, **columns)
    desk.securities(dict.fromkeys((B, C, D), price), category)
    desk.hold("GIVER", {A: 1000})


def term_dbv(desk, value=6000, consideration=5000, return_date=JULY, **terms):
    """Settle a Term DBV today, which by default takes 600 of A. Gives its id."""
    desk.dbv(value_sought=value, consideration=consideration, return_date=return_date, **terms)
    desk.run("15:00")
    return desk.term_dbv()["id"]


def action(desk, kind, *outturns, **columns):
    """Drop an action on A, with its record on Wednesday and its payment on Friday."""
    shared = {"action_id": "CA1", "isin": A, "kind": kind}
    shared |= {"record_date": WEDNESDAY, "payment_date": FRIDAY, **columns}
    desk.table("corporate_actions", *({**shared, **outturn} for outturn in outturns))


def stock(code, ratio, **columns):
    return {"outturn_isin": code, "ratio": ratio, **columns}


def cash(rate, **columns):
    return {"cash_rate": rate, **columns}


def payments(desk, transaction_type, **where):
    """Payer, payee, amount and date of those that move cash alone."""
    return [
        (row["payer"], row["payee"], Decimal(row["consideration"]), row["settlement_date"])
        for row in desk.transactions(transaction_type, movements=[], **where)
    ]


def deliveries(desk, transaction_type, **where):
    """From, to, ISIN, quantity and consideration of those that move stock."""
    return [
        (m["from"], m["to"], m["isin"], Decimal(m["quantity"]), Decimal(row["consideration"]))
        for row in desk.transactions(transaction_type, **where)
        for m in row["movements"]
    ]


def story(mail, transaction_id):
    """The statuses that a member was sent for one transaction."""
    return [
        record["status"]
        for record in mail
        if record["type"] == "ATSP" and record["transaction_id"] == transaction_id
    ]
