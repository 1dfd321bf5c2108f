"""The order of settlement, and waking. Settlement is open, so no night batch reorders anything."""

import random

import pytest
from services.dbv.scenes import only, seen, state, stock

from support import FRIDAY_BEFORE, A, of_type


@pytest.fixture
def desk(desk):
    stock(desk, {A: (1, 0)})
    desk.run("09:00")
    return desk


def settled(desk):
    """The giver's references, in the order in which they have settled since the last look."""
    return [r["reference"] for r in of_type(desk.mail("GIVER"), "ATSP") if r["status"] == "YYF"]


def prioritise(desk, party, reference, priority):
    desk.send(party, {"type": "ATXA", "reference": reference, "priority": priority})


def test_the_order_is_the_deliverers_priority_then_the_date_then_age(desk):
    for reference in ("LOW", "OLD", "YOUNG", "HIGH"):
        desk.deliver(reference, isin=A, quantity=1)
    dates = {"trade_date": FRIDAY_BEFORE, "settlement_date": FRIDAY_BEFORE}
    desk.deliver("OVERDUE", isin=A, quantity=1, **dates)
    desk.run()
    prioritise(desk, "GIVER", "LOW", 9)
    prioritise(desk, "TAKER", "LOW", 90)
    prioritise(desk, "GIVER", "HIGH", 51)
    desk.run()
    desk.hold("GIVER", {A: 5})
    desk.run()
    assert settled(desk) == ["HIGH", "OVERDUE", "OLD", "YOUNG", "LOW"]


def test_a_long_queue_keeps_its_order_and_lets_a_woken_delivery_in(desk):
    desk.hold("GIVER", {A: 150})
    desk.hold("THIRD", {A: 1000})
    dice = random.Random(1)
    priorities = {f"D{n}": dice.choice([10, 40, 60, 70]) for n in range(150)}
    terms = [{"reference": r, "quantity": 1, "priority": p} for r, p in priorities.items()]
    terms.append({"reference": "BIG", "quantity": 1000, "priority": 80})
    for party, role, other in (("GIVER", "D", "TAKER"), ("TAKER", "R", "GIVER")):
        side = {"type": "ADVN", "role": role, "counterparty": other, "isin": A}
        desk.send(party, *(side | each for each in terms))
    desk.deliver("SUPPLY", ("THIRD", "GIVER"), isin=A, quantity=1000)  # at priority 50
    desk.run()
    in_order = sorted(priorities, key=lambda reference: -priorities[reference])
    ahead = sum(priority > 50 for priority in priorities.values())
    assert settled(desk) == [*in_order[:ahead], "SUPPLY", "BIG", *in_order[ahead:]]


def test_cash_alone_goes_by_the_payers_priority(desk):
    for reference in ("FIRST", "SECOND"):
        desk.deliver(reference, consideration=5)
    prioritise(desk, "GIVER", "FIRST", 90)
    prioritise(desk, "TAKER", "SECOND", 51)
    desk.run()
    assert settled(desk) == ["SECOND", "FIRST"]


def test_one_that_cannot_settle_does_not_block_the_next_and_is_reported_once(desk):
    desk.deliver("BIG", isin=A, quantity=10, priority=90)
    desk.deliver("SMALL", isin=A, quantity=3)
    desk.run()
    assert seen(desk, "DEL")[0].count("IID") == 2
    desk.hold("GIVER", {A: 9})
    desk.run()
    assert (seen(desk, "DEL")[0], desk.available("TAKER")) == ("YYF", {A: 3})


def test_either_sides_zero_freezes(desk):
    desk.hold("GIVER", {A: 1})
    desk.deliver(isin=A, quantity=1, priority=0)
    prioritise(desk, "GIVER", "D1", 50)
    desk.run()
    assert state(desk, "DEL") == ("D", "FROZEN")
    prioritise(desk, "TAKER", "D1", 1)
    desk.run()
    assert state(desk, "DEL") == ("F", None)


def test_one_arrival_runs_down_a_chain_in_the_same_cycle_after_a_restart(desk):
    desk.deliver("LAST", ("TAKER", "THIRD"), isin=A, quantity=5, consideration=9)
    desk.deliver("FIRST", isin=A, quantity=5)
    desk.run()
    desk.restart()
    desk.hold("GIVER", {A: 5})
    desk.run()
    assert desk.available("THIRD") == {A: 5}


def test_the_reason_follows_what_is_lacking(desk):
    desk.members("TAKER", cap=0)
    desk.deliver(isin=A, quantity=1, consideration=1)
    desk.run()
    desk.hold("GIVER", {A: 1})
    desk.run()
    delays = [r["reason"] for r in of_type(desk.mail("TAKER"), "ATSP") if r["status"] == "IID"]
    assert delays == ["INSUFFICIENT_STOCK", "INSUFFICIENT_HEADROOM"]
    assert (only(desk, "DEL")["status"], desk.available("GIVER")) == ("D", {A: 1})


def test_waking_agrees_with_a_plain_pass_over_the_whole_queue(desk):
    chance, waiting, balance = random.Random(7), {}, 0
    for turn in range(12):
        for n in range(4):
            reference = f"D{turn:02}{n}"
            waiting[reference] = priority, quantity = chance.randint(1, 90), chance.randint(1, 30)
            desk.deliver(reference, isin=A, quantity=quantity, priority=priority)
        changed = chance.choice(sorted(waiting))
        waiting[changed] = chance.randint(1, 90), waiting[changed][1]
        prioritise(desk, "GIVER", changed, waiting[changed][0])
        desk.hold("GIVER", {A: 0})
        desk.run()
        desk.hold("GIVER", {A: (balance := chance.randint(0, 80))})
        desk.run()
        expected = []
        for reference in sorted(waiting, key=lambda each: (-waiting[each][0], each)):
            if waiting[reference][1] <= balance:
                balance -= waiting.pop(reference)[1]
                expected.append(reference)
        assert settled(desk) == expected


def test_a_long_line_read_back_from_the_store_keeps_what_has_just_changed(desk):
    desk.hold("THIRD", {A: 2})
    for number in range(30):
        desk.deliver(f"W{number}", isin=A, quantity=1)
    desk.run()
    desk.restart()
    prioritise(desk, "GIVER", "W0", 0)
    prioritise(desk, "GIVER", "W29", 90)
    desk.deliver("IN", ("THIRD", "GIVER"), isin=A, quantity=2)
    desk.run()
    assert settled(desk) == ["IN", "W29", "W1"]
