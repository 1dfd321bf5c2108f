from decimal import Decimal

import pytest

from support import FRIDAY_BEFORE, A, B, C


class Floor:
    """BUYER is monitored, and GIVER holds 10,000 each of A, B and C. All three cost 10.

    As collateral A is worth 9 and B 5. C has no haircut.
    """

    def __init__(self, desk):
        self.desk = desk
        self._count = 0
        desk.members("BUYER", risk_model="collateral_monitor")
        desk.securities({A: 10}, risk_haircut=10)
        desk.securities({B: 10}, risk_haircut=50)
        desk.securities({C: 10})
        desk.hold("GIVER", dict.fromkeys((A, B, C), 10_000))

    def open(self, participant="BUYER", **columns):
        self.desk.table("participants", {"participant": participant, **columns})
        self.desk.run("07:00")

    def change(self, table, **row):
        self.desk.table(table, row)
        self.desk.run()

    def refusal(self, table, *rows):
        self.desk.table(table, *rows)
        (entry,) = self.desk.run().refused
        return entry.text

    def rate(self, currency, rate):
        self.change("fx", currency=currency, date=FRIDAY_BEFORE, rate=rate)

    def deliver(self, deliverer, receiver, isin, quantity, consideration=None, **terms):
        """Match a delivery and run a cycle. Gives its reference."""
        self._count += 1
        reference = f"D{self._count}"
        terms |= {"isin": isin, "quantity": quantity, "consideration": consideration}
        self.desk.deliver(reference, (deliverer, receiver), **terms)
        self.desk.run()
        return reference

    def buy(self, *terms, **more):
        return self.deliver("GIVER", "BUYER", *terms, **more)

    def sell(self, *terms, **more):
        return self.deliver("BUYER", "TAKER", *terms, **more)

    def pay(self, amount, payer="BUYER", payee="GIVER", **more):
        return self.deliver(payee, payer, None, None, amount, **more)

    def ask(self, record_type, sender="BUYER", **fields):
        return self.desk.ask(sender, {"type": record_type, **fields})["result"]

    def row(self, reference):
        return self.desk.one("transactions", deliverer_reference=reference)

    def state(self, reference):
        """The status letter, and then the reason if there is one."""
        row = self.row(reference)
        return " ".join(filter(None, (row["status"], row["reason"])))

    def figure(self, key, participant="BUYER"):
        return Decimal(self.desk.one("risk", participant=participant)[key])

    @property
    def monitor(self):
        return self.figure("collateral_monitor")

    def designated(self, isin):
        row = self.desk.one("designations", participant="BUYER", isin=isin)
        return Decimal(row["net_additions"]), Decimal(row["minimum_amount"])


@pytest.fixture
def floor(desk):
    return Floor(desk)
