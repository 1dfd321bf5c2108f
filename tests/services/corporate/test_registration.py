import pytest
from corporate_support import QUIET_DAYS, TUESDAY, market, story, term_dbv

from support import MONDAY, A, B, C, of_type, statuses


@pytest.fixture(autouse=True)
def _market(desk):
    market(desk)
    desk.table("securities", *({"isin": code, "registrar": "THIRD"} for code in (A, B)))


def answer(desk, transaction_id, sender="THIRD", **fields):
    return desk.ask(sender, {"type": "AREG", "transaction_id": transaction_id, **fields})


@pytest.mark.parametrize(
    ("results", "expected"),
    [
        ("AA", ["YYG", "YYI"]),
        ("RA", ["YYG", "YYH", "YYJ"]),
        ("AR", ["YYG", "YYH", "YYJ"]),
        ("RR", ["YYG", "YYH", "YYJ"]),
    ],
)
def test_a_mixture_is_complete_once_every_registered_line_is_answered(desk, results, expected):
    desk.hold("GIVER", {B: 100, C: 100})
    outbound = term_dbv(desk, value=12_000)
    assert [
        (each["isin"], each["quantity"], each["from_participant"], each["to_participant"])
        for each in of_type(desk.mail("THIRD"), "RURP")
    ] == [(A, "1000", "GIVER", "TAKER"), (B, "100", "GIVER", "TAKER")]
    answer(desk, outbound, isin=A, result=results[0])
    assert desk.one("transactions", id=outbound)["status"] in "GH"
    answer(desk, outbound, isin=B, result=results[1])
    assert story(desk.mail("GIVER"), outbound) == expected
    assert desk.available("TAKER") == {A: 1000, B: 100, C: 100}


def _tds(desk):
    desk.eod()
    desk.run("09:00")
    desk.both("ASBN", reference="S1", origin_reference="T1", remove_isin=A, add_isin=C)


def _tdg(desk):
    desk.deliver(parties=("GIVER", "THIRD"), isin=A, quantity=1000, settlement_date=TUESDAY)


def _tda(desk):
    desk.eod()
    desk.both(
        "NTAN",
        reference="N1",
        origin_reference="T1",
        next_value_sought=7000,
        next_consideration=5000,
    )


CAUSES = {
    "TDR": lambda desk: desk.both("ARPA", reference="T1", next_return_date=TUESDAY),
    "TDS": _tds,
    "TDG": _tdg,
    "TDE": lambda desk: desk.table("securities", {"isin": A, "dbv_allowed": "N"}),
    "TDM": lambda desk: desk.prices({A: 12}, MONDAY),
    "TDA": _tda,
}


@pytest.mark.parametrize("transaction_type", CAUSES)
@pytest.mark.parametrize(("result", "letters"), [("A", ["YYI"]), ("R", ["YYH", "YYJ"])])
def test_each_type_is_registered_and_then_archived(desk, transaction_type, result, letters):
    desk.configure(QUIET_DAYS + "[archive]\ndays = 1\n")
    term_dbv(desk, return_date="2026-06-04")
    desk.hold("GIVER", {C: 100 if transaction_type == "TDA" else 1000})
    CAUSES[transaction_type](desk)
    desk.eod("2026-06-08")
    (settled,) = desk.transactions(transaction_type, settled="Y")
    for line in desk.show("registrations"):
        assert answer(desk, line["transaction_id"], result=result)["result"] == "OK"
    desk.eod()
    assert story(desk.mail("TAKER"), settled["id"])[-len(letters) - 2 :] == ["YYG", *letters, "ZZZ"]


def test_nothing_changes_without_a_registrar_or_a_change_of_holder(desk):
    desk.hold("GIVER", {C: 1})
    desk.table("accounts", {"participant": "GIVER", "account": "SPARE"})
    desk.deliver(isin=C, quantity=1)
    transfer = {"type": "AATN", "reference": "O1", "to_account": "SPARE"}
    desk.send("GIVER", {**transfer, "isin": A, "quantity": 1})
    desk.run("06:00")
    assert [status for status in statuses(desk.mail("GIVER")) if status[0] == "Y"] == ["YYF"] * 2
    assert desk.show("registrations") == []


def test_only_the_registrar_answers_and_only_once(desk):
    outbound = term_dbv(desk)
    assert answer(desk, outbound, "GIVER")["result"] == "NOTHING_TO_REGISTER"
    assert answer(desk, outbound, isin=B)["field"] == "isin"
    assert answer(desk, outbound)["result"] == "OK"
    assert answer(desk, outbound, result="R")["result"] == "NOTHING_TO_REGISTER"
    assert desk.one("registrations")["result"] == "accepted"


def test_a_registrar_must_be_a_participant(desk):
    desk.table("securities", {"isin": C, "registrar": "NONE"})
    assert desk.run().refused[0].text == "line 2, registrar: there is no participant NONE"
