import pytest

from support import JULY, A, B, of_type, statuses


def play(desk, behaviour, name="TAKER", **columns):
    desk.table("participants", {"participant": name, "behaviour": behaviour, **columns})


@pytest.fixture
def alone(desk):
    """GIVER is the firm under test, and TAKER matches whatever it sends."""
    desk.securities({A: 1, B: 1})
    desk.hold("GIVER", {A: 5000, B: 1000})
    desk.hold("TAKER", {B: 1000})
    play(desk, "auto_match")
    desk.run("07:00")
    return desk


def trade(record_type="ADVN", role="D", **fields):
    side = {"type": record_type, "reference": "D1", "role": role, "counterparty": "TAKER"}
    return side | {"isin": B, "quantity": 100, "consideration": 100} | fields


@pytest.fixture
def term_dbv(alone):
    side = {"type": "NDDN", "reference": "T1", "role": "G", "counterparty": "TAKER"}
    terms = {"dbv_class": "EQY", "value_sought": 1000, "consideration": 900, "return_date": JULY}
    alone.send(
        "GIVER",
        side | terms | {"interest_rate": 1, "participant": "GIVER", "counterparty_role": "T"},
    )
    alone.eod()
    alone.run("09:30")
    return alone


@pytest.mark.parametrize(
    ("request_", "settled"),
    [
        (trade(), "DEL"),
        (trade(role="R"), "DEL"),
        (trade("ASLN", margin=5), "SLO"),
        (trade("ARPN", interest_rate=4, return_date=JULY), "RPO"),
    ],
)
def test_a_trade_is_matched_and_settles_in_the_same_cycle(alone, request_, settled):
    alone.send("GIVER", request_)
    alone.run()
    assert statuses(alone.mail("GIVER"), settled) == ["BAA", "IIE", "YYF"]
    (answer,) = of_type(alone.mail("TAKER"), "RESP")
    assert (answer["request_type"], answer["request_line"], answer["result"]) == (
        request_["type"],
        0,
        "OK",
    )


def test_a_substitution_an_amendment_and_an_adjustment_are_agreed(term_dbv):
    named = {"origin_reference": "T1"}
    term_dbv.send(
        "GIVER",
        {
            "type": "ASBN",
            "reference": "S1",
            "remove_isin": A,
            "remove_quantity": 400,
            "add_isin": B,
            **named,
        },
        {"type": "ARPA", "reference": "T1", "next_return_date": "2026-06-15"},
        {
            "type": "NTAN",
            "reference": "N1",
            "next_value_sought": 2000,
            "next_consideration": 1800,
            **named,
        },
    )
    term_dbv.run()
    term_dbv.run("15:00")
    assert term_dbv.lines() == {A: (1600, 1440), B: (400, 360)}
    assert term_dbv.term_dbv()["return_date"] == "2026-06-15"


def test_a_deletion_is_agreed_and_an_amendment_is_not_copied(alone):
    alone.send(
        "GIVER", trade(settlement_date=JULY), {"type": "ATXA", "reference": "D1", "priority": 9}
    )
    alone.send("GIVER", {"type": "ATXD", "reference": "D1"})
    alone.run()
    assert statuses(alone.mail("GIVER")) == ["BAA", "IIB", "DEB", "FFC"]
    assert [r["request_type"] for r in of_type(alone.mail("TAKER"), "RESP")] == ["ADVN", "ATXD"]


def test_never_match_leaves_it_alleged(alone):
    play(alone, "never_match")
    alone.send("GIVER", trade())
    alone.eod()
    assert statuses(alone.mail("GIVER")) == ["BAA"]


def test_fail_to_deliver_matches_but_holds_back_only_its_own_stock(alone):
    play(alone, "fail_to_deliver")
    alone.send("GIVER", trade(role="R", reference="BUY"), trade(reference="SELL"))
    alone.eod()
    buy, sell = alone.transactions("DEL")
    assert [(row["status"], row["reason"]) for row in (buy, sell)] == [("D", "FROZEN"), ("F", None)]


def times(mail):
    return [(r["time"][5:16], r["status"]) for r in of_type(mail, "ATSP")]


def test_a_delayed_match_comes_at_its_minute_even_across_a_restart(alone):
    play(alone, "delayed_match", delay_minutes=7)
    alone.send("GIVER", trade())
    alone.run()
    alone.restart()
    alone.eod()
    assert times(alone.mail("GIVER")) == [
        ("06-01T07:00", "BAA"),
        ("06-01T07:07", "IIE"),
        ("06-01T07:07", "YYF"),
    ]


def test_a_delayed_match_waits_for_input_to_open(alone):
    play(alone, "delayed_match")
    alone.send("GIVER", trade())
    alone.run("2026-06-05T17:50")
    alone.run("2026-06-08T05:00")
    assert times(alone.mail("GIVER")) == [("06-05T17:50", "BAA"), ("06-08T04:00", "IIE")]


def test_a_delayed_match_is_dropped_if_the_input_has_gone(alone):
    play(alone, "delayed_match")
    alone.send("GIVER", trade(), {"type": "ATXD", "reference": "D1"})
    alone.eod()
    assert len(alone.transactions("DEL")) == 1


@pytest.mark.parametrize(
    ("behaviour", "ending"),
    [("registrar_accept", ["YYG", "YYI"]), ("registrar_reject", ["YYG", "YYH", "YYJ"])],
)
def test_a_registrar_answers_as_it_is_told_to(alone, behaviour, ending):
    play(alone, behaviour, "THIRD")
    alone.table("securities", {"isin": B, "registrar": "THIRD"})
    alone.send("GIVER", trade())
    alone.run()
    assert statuses(alone.mail("GIVER"))[2:] == ending
