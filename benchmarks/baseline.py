"""The yardstick: a matched delivery in bare Python, with no checks and no care for failure.

For each delivery it cuts up two records, pairs them, changes four balances, formats eight lines of
output and stores seven rows, all in one commit. Run alone, it prints the seconds for one delivery.
"""

import random
import sqlite3
import tempfile
import time
from collections import defaultdict
from pathlib import Path

COUNT = 100_000
SCHEMA = """
    PRAGMA journal_mode = WAL;
    CREATE TABLE trades (id INTEGER PRIMARY KEY, one, two, seller, buyer, isin, size, cash, day);
    CREATE TABLE refs (member, ref, trade, PRIMARY KEY (member, ref)) WITHOUT ROWID;
    CREATE TABLE entries (trade, member, asset, amount);
"""


def records():
    dice = random.Random(7)
    for number in range(COUNT):
        seller, buyer = (f"M{index:04}" for index in dice.sample(range(200), 2))
        size = dice.randrange(1, 1000)
        deal = f"GB{dice.randrange(100):010}{size:014}{size * 101:014}20260601"
        for role, member, other in (("D", seller, buyer), ("R", buyer, seller)):
            yield f"ADVN{member}{number:016}{role}{other}{deal}".ljust(200)


def process(lines, folder):
    unmatched, balances, answers = {}, defaultdict(int), []
    trades, refs, entries = [], [], []
    for index, line in enumerate(lines):
        member, ref, other = line[4:9], line[9:25], line[26:31]
        isin, size, cash, day = line[31:43], int(line[43:57]), int(line[57:71]), line[71:79]
        seller, buyer = (member, other) if line[25] == "D" else (other, member)
        deal = seller, buyer, isin, size, cash, day
        refs.append((member, ref, index))
        answers.append(f"RESP{index:09}{ref}OK")
        if (first := unmatched.pop(deal, None)) is None:
            unmatched[deal] = ref
            statuses = ("BAA",)
        else:
            trades.append((index, first, ref, *deal))
            for asset, amount in ((isin, size), ("GBP", -cash)):
                balances[seller, asset] -= amount
                balances[buyer, asset] += amount
                entries += (index, seller, asset, -amount), (index, buyer, asset, amount)
            statuses = ("IIE", "YYF")
        for status in statuses:
            for party in (member, other):
                change = f"ATSP{len(answers):010}{day}{index:016}{ref}{status}{party}"
                answers.append(change.ljust(120))
    store = sqlite3.connect(folder / "baseline.db")
    store.executescript(SCHEMA)
    store.executemany("INSERT INTO trades VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)", trades)
    store.executemany("INSERT INTO refs VALUES (?, ?, ?)", refs)
    store.executemany("INSERT INTO entries VALUES (?, ?, ?, ?)", entries)
    store.commit()
    store.close()
    (folder / "answers.txt").write_text("\n".join(answers))


if __name__ == "__main__":
    lines = list(records())
    with tempfile.TemporaryDirectory() as folder:
        started = time.perf_counter()
        process(lines, Path(folder))
        print((time.perf_counter() - started) / COUNT)
