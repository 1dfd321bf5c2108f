"""What keeps an archived transaction in the store."""

from contextlib import closing
from datetime import date

import pytest

from crestft import engine
from crestft.core.transactions import TRANSACTIONS, Leg, Transaction
from crestft.services.clearing.tickets import TICKETS, Ticket
from crestft.services.t2s.conditional import HOLDS, Hold
from crestft.services.t2s.links import LINKS, Links
from crestft.store.database import Database
from crestft.store.history import Selection


def made(name, status="Z", **links):
    terms = Leg("GIVER"), Leg("TAKER"), {}, "GBP", 0, date.min, date.min
    return Transaction("DEL", *terms, id=name, status=status, **links)


@pytest.mark.parametrize(
    ("shape", "rows", "moved"),
    [
        (TRANSACTIONS, [], "A B C"),
        (TRANSACTIONS, [made("A", parent_id="B")], "A B C"),
        (TRANSACTIONS, [made("OPEN", "E", origin_id="A"), made("A", parent_id="B")], "C"),
        (HOLDS, [Hold("OPEN", (), stock_blocking="A")], "B C"),
        (LINKS, [Links("OPEN", companions=("A", "C"))], "B"),
        (LINKS, [Links("B", companions=("A", "C"))], "A B C"),
        (TICKETS, [Ticket("OPEN", "N1"), Ticket("A", "N1"), Ticket("B", "N2")], "B C"),
    ],
)
def test_only_what_no_staying_row_needs_is_chosen(tmp_path, shape, rows, moved):
    with closing(Database(tmp_path / "store.db", engine.RULES.state, create=True)) as database:
        database.write(TRANSACTIONS, [made("OPEN", "E"), *map(made, "ABC")])
        database.write(shape, rows)
        chosen = Selection(database, engine.RULES.state, "Z")
        assert [each.id for each in chosen.rows(TRANSACTIONS)] == moved.split()
