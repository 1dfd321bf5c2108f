import pytest
from corporate_support import (
    FRIDAY,
    TUESDAY,
    WEDNESDAY,
    action,
    cash,
    market,
    stock,
    term_dbv,
)

from support import A, B, C, D

OPTIONS = stock(B, 1), stock(C, 1, option=2), stock(D, 1, option=3)
SKIP = {"skip": "Y"}


@pytest.fixture
def returning(desk):
    market(desk)
    term_dbv(desk)
    return desk.transactions("TDR")[0]["id"]


def instruct(desk, party, returning, **wish):
    record = {"type": "ACON", "transaction_id": returning, "action_id": "CA1", **wish}
    return desk.ask(party, record)


@pytest.mark.parametrize(
    ("kind", "giver", "taker", "outcome"),
    [
        ("reorganisation_with_options", None, None, B),
        ("reorganisation_with_options", {"option": 2}, None, C),
        ("reorganisation_with_options", None, {"option": 3}, D),
        ("reorganisation_with_options", {"option": 2}, {"option": 2}, C),
        ("reorganisation_with_options", {"option": 2}, {"option": 3}, B),
        ("reorganisation_with_options", {"option": 2}, SKIP, B),
        ("reorganisation_with_options", SKIP, None, B),
        ("reorganisation_with_options", SKIP, SKIP, A),
        ("voluntary", None, None, A),
        ("voluntary", {"option": 2}, None, A),
        ("voluntary", {"option": 2}, {"option": 3}, A),
        ("voluntary", {"option": 2}, {"option": 2}, C),
    ],
)
def test_what_the_two_instructions_lead_to(desk, returning, kind, giver, taker, outcome):
    action(desk, kind, *OPTIONS)
    for party, wish in (("GIVER", giver), ("TAKER", taker)):
        if wish:
            assert instruct(desk, party, returning, **wish)["result"] == "OK"
    desk.eod(FRIDAY)
    assert desk.lines() == {outcome: (600, 5000)}


def test_a_withdrawn_instruction_leaves_the_default_that_the_action_names(desk, returning):
    action(desk, "reorganisation_with_options", *OPTIONS, default_option=3)
    instruct(desk, "GIVER", returning, option=2)
    assert instruct(desk, "GIVER", returning)["result"] == "OK"
    desk.eod(WEDNESDAY)
    assert list(desk.lines()) == [D]


def test_an_instruction_does_not_pass_to_a_return_that_is_made_again(desk, returning):
    action(desk, "reorganisation_with_options", *OPTIONS)
    instruct(desk, "GIVER", returning, option=2)
    desk.both("ARPA", reference="T1", next_return_date="2026-08-03")
    desk.eod(WEDNESDAY)
    assert list(desk.lines()) == [B]


def test_a_voluntary_event_transforms_on_the_night_of_matching_and_is_then_fixed(desk, returning):
    action(desk, "voluntary", stock(B, 1))
    desk.both("ACON", transaction_id=returning, action_id="CA1", option=1)
    desk.eod()
    assert list(desk.lines()) == [B]
    desk.table("corporate_actions", {"action_id": "CA1", "cancelled": "Y"})
    assert "transactions have been made" in desk.run().refused[0].text


def test_a_skipped_return_is_deleted_on_expiry_and_the_collateral_is_made_up(desk, returning):
    desk.table("securities", {"isin": A, "end_date": WEDNESDAY})
    action(desk, "reorganisation", stock(B, 2))
    desk.both("ACON", transaction_id=returning, action_id="CA1", skip="Y")
    desk.eod("2026-06-12")
    assert list(desk.lines()) == [A]
    desk.eod()
    desk.run("06:00")
    assert desk.lines() == {B: (600, 5000)}


@pytest.mark.parametrize(
    ("kind", "expected"),
    [
        ("reorganisation_with_options", {B: 500, C: 300, D: 200}),
        ("voluntary", {A: 500, C: 300, D: 200}),
    ],
)
def test_a_holder_elects_for_part_of_its_holding(desk, kind, expected):
    market(desk)
    action(desk, kind, *OPTIONS)
    for option, quantity in ((2, 900), (2, 300), (3, 200)):
        desk.send(
            "GIVER", {"type": "AELN", "action_id": "CA1", "option": option, "quantity": quantity}
        )
    desk.eod(FRIDAY)
    assert desk.available("GIVER") == expected


def test_elections_are_met_only_as_far_as_the_holding_goes(desk):
    market(desk)
    action(desk, "voluntary", *OPTIONS)
    for option in (3, 2):
        desk.send("GIVER", {"type": "AELN", "action_id": "CA1", "option": option, "quantity": 800})
    desk.eod(FRIDAY)
    assert desk.available("GIVER") == {C: 800, D: 200}


def test_bad_instructions_are_rejected(desk, returning):
    action(desk, "reorganisation", stock(B, 1), record_date=TUESDAY)
    action(desk, "distribution", cash(1), action_id="DIV")
    action(desk, "reorganisation", cash(1), action_id="OTHER", isin=C)
    action(desk, "voluntary", cash(1), action_id="BID")
    for party, wish, expected in (
        ("THIRD", {"option": 1}, ("UNKNOWN_TRANSACTION", "transaction_id")),
        ("GIVER", {"option": 1, "action_id": "NONE"}, ("UNKNOWN_ACTION", "action_id")),
        ("GIVER", {"option": 1, "action_id": "DIV"}, ("NO_CHOICE", "action_id")),
        ("GIVER", {"option": 1, "action_id": "OTHER"}, ("NOT_AFFECTED", "transaction_id")),
        ("GIVER", {"option": 2}, ("UNKNOWN_OPTION", "option")),
        ("GIVER", {"option": 1, **SKIP}, ("OPTION_AND_SKIP", "skip")),
        ("GIVER", {}, ("NOTHING_TO_AMEND", "option")),
    ):
        answer = instruct(desk, party, returning, **wish)
        assert (answer["result"], answer["field"]) == expected
    for fields, expected in (
        ({"action_id": "CA1"}, "NO_CHOICE"),
        ({"account": "NONE"}, "UNKNOWN_ACCOUNT"),
        ({"quantity": "0.5"}, "NOT_WHOLE_UNITS"),
    ):
        election = {"type": "AELN", "action_id": "BID", "quantity": 1, **fields}
        assert desk.ask("GIVER", election)["result"] == expected
    desk.eod(WEDNESDAY)
    assert instruct(desk, "GIVER", returning, option=1)["result"] == "NOT_OPEN"
    late = {"type": "AELN", "action_id": "BID", "quantity": 1}
    assert desk.ask("GIVER", late)["result"] == "ELECTIONS_CLOSED"


def test_a_blocking_that_waits_is_no_delivery_to_transform(desk):
    market(desk)
    action(desk, "voluntary", stock(B, 1))
    blocking = {"type": "ARSN", "reference": "B1", "action": "B", "restriction": "HELD"}
    waiting = desk.ask("GIVER", blocking | {"isin": A, "quantity": 5, "settlement_date": FRIDAY})
    assert instruct(desk, "GIVER", waiting["transaction_id"], option=1)["result"] == "NOT_AFFECTED"
