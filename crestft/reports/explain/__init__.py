"""`explain`: a transaction's story in plain words, ending in what it waits for."""

import re
from collections.abc import Iterator

from crestft.core.book import Book
from crestft.core.transactions import Transaction
from crestft.host.workspace import UsageError
from crestft.reports.explain import collateral, story, waiting
from crestft.services.t2s.links import find_leg


def find(book: Book, name: str, participant: str = "") -> Transaction:
    """By id, or else by a member's reference, or else by the reference of one of its legs."""
    if found := book.transactions.get(name.upper()):
        return found
    if participant and book.participants.get(participant) is None:
        raise UsageError(f"there is no participant {participant!r}")
    members = [participant] if participant else book.participants.distinct("participant")
    used = [row for member in members if (row := book.references.get((member, name)))]
    if not used:
        if side := find_leg(book, name.upper()):
            return side[0]
        number = re.fullmatch(r"[Tt]([0-9]{11})", name)
        if number and 0 < int(number[1]) <= book.last_number("transaction"):
            raise _moved_out(name.upper())
        raise UsageError(f"no transaction has the id or reference {name!r}")
    if len({row.transaction_id for row in used}) > 1:
        uses = ", ".join(f"{row.participant} for {row.transaction_id}" for row in used[:8])
        raise UsageError(f"{name!r} is used by {uses}: give the id, or --participant")
    if found := book.transactions.get(used[0].transaction_id):
        return found
    raise _moved_out(used[0].transaction_id)


def _moved_out(transaction_id: str) -> UsageError:
    return UsageError(
        f"{transaction_id} was archived and moved out: `crestft show history` lists the files"
    )


def explain(book: Book, transaction: Transaction) -> Iterator[str]:
    """Lines of text. Each section is a heading, with its lines indented under it."""
    yield from story.summary(book, transaction)
    sections = {
        "What has happened": story.history,
        "How the collateral was chosen": collateral.allocation,
        "What it has led to": story.offspring,
        "The collateral now": collateral.standing,
        "Where it stands": waiting.outlook,
    }
    for heading, write in sections.items():
        if lines := list(write(book, transaction)):
            yield f"\n{heading}"
            yield from (f"  {line}" for line in lines)
