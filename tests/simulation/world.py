"""What the simulator's actors share: the market, the dice, and a tally of the mail."""

import random
from collections import Counter
from datetime import date, timedelta
from decimal import Decimal

from support import isin


class World:
    def __init__(self, desk, seed):
        self.desk = desk
        self.rng = random.Random(seed)
        self.members = ["ASH", "BIRCH", "CEDAR", "DEAL", "ELM"]
        self.equities = [isin(number) for number in range(1, 9)]
        self.gilts = [isin(number) for number in range(11, 23)]
        self.supply = Counter()  # what the operator has put in, by ISIN
        self.unconserved = set()  # ISINs that something else also creates or destroys
        self.notes = {}  # for an actor's own state
        self.sent = Counter()
        self.answered = Counter()
        self.accepted = Counter()
        self.settled = Counter()
        self.sequences = Counter()
        self.new_mail = {}  # what the last cycle sent, by participant
        self.night_passed = False  # the last cycle ended between a night's run and settlement
        self._references = 0
        self._views = {}
        self._date = desk.today

    def chance(self, probability):
        return self.rng.random() < probability

    def pick(self, items):
        """One of some things, or None if there are none."""
        items = list(items)
        return self.rng.choice(items) if items else None

    def pair(self):
        return tuple(self.rng.sample(self.members, 2))

    def security(self):
        return self.pick(self.equities + self.gilts)

    def amount(self, low, high):
        return Decimal(self.rng.randint(low * 100, high * 100)) / 100

    def day(self, low, high):
        """A date some calendar days from the business date."""
        return str(date.fromisoformat(self._date) + timedelta(self.rng.randint(low, high)))

    def reference(self):
        self._references += 1
        return f"R{self._references}"

    def send(self, sender, record_type, **fields):
        self.sent[record_type] += 1
        self.desk.send(sender, {"type": record_type, **fields})

    def agree(self, parties, record_type, *, roles=None, **fields):
        """Both sides of an input, although now and then one forgets."""
        for index, party in enumerate(parties):
            side = {"role": roles[index], "counterparty": parties[1 - index]} if roles else {}
            if self.chance(0.95):
                self.send(party, record_type, **fields, **side)

    def view(self, name):
        """A view as of the last cycle."""
        if name not in self._views:
            self._views[name] = self.desk.show(name)
        return self._views[name]

    def open_transactions(self, *types):
        rows = (row for row in self.view("transactions") if not row["closed_on"])
        return [row for row in rows if not types or row["type"] in types]

    def after(self, report):
        """Take stock after a cycle."""
        assert [entry.text for entry in report.refused] == []
        assert report.problems == []
        self._views.clear()
        before, self._date = self._date, str(report.business_date)
        self.night_passed = before != self._date and str(report.clock) < f"{self._date} 06"
        names = sorted({path.parent.name for path in report.published})
        self.new_mail = {name: self.desk.mail(name) for name in names}
