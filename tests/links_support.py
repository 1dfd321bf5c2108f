"""Reading links as the scenario tables of change request T2S 0351 SYS print them."""

from collections import defaultdict
from decimal import Decimal

from support import A, B, C, of_type

MEMBERS = ("GIVER", "TAKER", "THIRD", "BANK", "CSDA", "CSDB", "CSDC")


def open_market(desk):
    """Everyone asks for link records. A and B are gilts that raise £99.50 for 100, C a share."""
    desk.members(*MEMBERS, link_records="Y")
    desk.securities({A: 100, B: 100}, "GILT", end_date="2027-01-29")
    desk.securities({C: 10})
    desk.hold("GIVER", {A: 1000, C: 1000})
    desk.run("07:00")


def place(desk, **depositories):
    rows = ({"participant": name, "depository": where} for name, where in depositories.items())
    desk.table("participants", *rows)


def ids(desk, transaction_type):
    return [row["id"] for row in desk.transactions(transaction_type)]


def state(desk, transaction_type="DEL"):
    return [(row["status"], row["reason"]) for row in desk.transactions(transaction_type)]


def set_aside(desk, party):
    rows = desk.show("restrictions", participant=party)
    return {(r["restriction"] or r["kind"], r["asset"]): Decimal(r["balance"]) for r in rows}


def restrict(desk, party, name, action="B", **fields):
    record = {"reference": f"{action}-{name}", "action": action, "restriction": name}
    return desk.ask(party, {"type": "ARSN", **record, **fields})


def deliver_using(desk, reference="D1", stock=None, cash=None, **terms):
    sides = ("GIVER", "D", "TAKER", stock), ("TAKER", "R", "GIVER", cash)
    for party, role, other, restriction in sides:
        side = {"role": role, "counterparty": other, "restriction": restriction}
        desk.send(party, {"type": "AINN", "reference": reference, **side, **terms})
    desk.run()


class Reports:
    """Every file change so far, with the link records that followed it, under a table's names."""

    def __init__(self, desk, **names):
        self._names = {reference: name for name, reference in names.items()}
        self._by_leg = defaultdict(dict)
        for party in MEMBERS:
            mail = desk.decode(sorted((desk.root / "outbox" / party).glob("*.ft")))
            changes = {r["sequence"]: r for r in of_type(mail, "ATSP") + of_type(mail, "NSDP")}
            for record in of_type(mail, "LNKP"):
                change = changes[record["sequence"]]
                assert change["transaction_id"] == record["transaction_id"]
                cells = self._by_leg[self._name(record["leg_reference"])]
                cell = cells.setdefault((record["sequence"], change["status"][2]), set())
                if record["qualifier"]:
                    cell.add(f"{record['qualifier']}/{self._name(record['linked_reference'])}")

    def _name(self, reference):
        return self._names.get(reference, reference)

    def cells(self, leg, letters="ABCDEF"):
        return [cell for (_, letter), cell in self._by_leg[leg].items() if letter in letters]

    def check(self, table, **columns):
        """Hold each row of a table to the columns, each of which is a set of status letters."""
        for leg, links in table.items():
            for column, letters in columns.items():
                cells = self.cells(leg, letters)
                assert cells, f"{leg} has no {column}"
                assert cells == [set(links.split())] * len(cells), (leg, column)
