import pytest

from crestft.core import book
from crestft.services import enquiries
from support import MONDAY, A, B, C, of_type

REQUESTS = sorted(request.TYPE for request in enquiries.SERVICE.requests)
BY_TRANSACTION = ("ARRQ", "ATSQ", "ATXQ", "NDDQ", "NDSQ", "NTDQ")


def substitute(desk):
    """On Tuesday, swap 10 A for the giver's last 20 B."""
    desk.eod()
    desk.run("09:00")
    swap = {"remove_isin": A, "remove_quantity": 10, "add_isin": B, "add_quantity": 20}
    desk.both("ASBN", reference="S1", origin_reference="T1", **swap)


def test_details_come_with_each_movement(term_dbv, enquire):
    fields = "status isin quantity debit_credit consideration cash_debit_credit"
    assert enquire("TAKER", "ATXQ", fields, reference="T1") == [
        ("YYF", A, "80", "C", "990.00", "D"),
        ("YYF", B, "60", "C", "990.00", "D"),
    ]


def test_cash_alone_has_details_and_no_movements(desk, enquire):
    desk.deliver(consideration=25)
    fields = "isin quantity consideration cash_debit_credit"
    assert enquire("GIVER", "ATXQ", fields, reference="D1") == [(None, None, "25.00", "C")]
    assert enquire("GIVER", "NDSQ", "isin", reference="D1") == []


def test_status_gives_the_reason_for_a_delay(desk, enquire):
    desk.securities({C: "1"})
    desk.deliver(isin=C, quantity=5)
    desk.run("06:00")
    found = enquire("TAKER", "ATSQ", "status reason", reference="D1")
    assert found == [("IID", "INSUFFICIENT_STOCK")]


def test_movements_name_the_party_debited(desk, term_dbv, enquire):
    substitute(desk)
    found = enquire("GIVER", "NDSQ", "isin quantity debit_party", reference="S1")
    assert found == [(A, "10", "TAKER"), (B, "20", "GIVER")]


def test_the_list_takes_each_criterion(desk, term_dbv, enquire):
    for criteria, expected in (
        ({}, "TDO TDR TDR TDI"),
        ({"isin": B}, "TDO TDR"),
        ({"open_only": "Y"}, "TDR TDR TDI"),
        ({"transaction_status": "F"}, "TDO"),
        ({"to_date": MONDAY}, "TDO"),
        ({"counterparty": "THIRD"}, ""),
    ):
        assert enquire("GIVER", "ATLQ", "transaction_type", **criteria) == expected.split()


def test_a_term_dbvs_cancelled_transactions_come_only_on_request(desk, term_dbv, enquire):
    substitute(desk)
    for criteria, expected in (
        ({}, "TDI TDS TDR TDR"),
        ({"origin_id": term_dbv, "inactive_returns": "Y"}, "TDR TDR TDI TDS TDR TDR"),
        ({"origin_reference": "T1", "to_date": "2026-06-30"}, "TDS"),
        ({"transaction_type": "TDI"}, "TDI"),
        ({"transaction_status": "C"}, "TDR TDR"),
    ):
        found = enquire("TAKER", "NTTQ", "origin_reference transaction_type", **criteria)
        assert found == [("T1", each) for each in expected.split()]


def test_a_long_answer_comes_whole(desk, enquire, monkeypatch):
    monkeypatch.setattr(book, "BATCH", 7)
    references = [f"D{number}" for number in range(100)]
    payment = {"type": "ADVN", "role": "R", "counterparty": "TAKER", "consideration": 1}
    desk.send("GIVER", *(payment | {"reference": each} for each in references))
    assert enquire("GIVER", "ATLQ", "reference") == references


def test_a_stranger_sees_nothing(desk, term_dbv, rejection):
    for record_type in BY_TRANSACTION:
        found = rejection("THIRD", record_type, transaction_id=term_dbv)
        assert found == ("UNKNOWN_TRANSACTION", "transaction_id")
    for record_type in ("ARRQ", "NTAQ", "NTTQ"):
        found = rejection("THIRD", record_type, origin_id=term_dbv)
        assert found == ("UNKNOWN_TRANSACTION", "origin_id")
    desk.send("THIRD", *({"type": record_type} for record_type in REQUESTS))
    desk.run()
    mail = desk.mail("THIRD")
    assert {record["type"] for record in mail} == {"FHDR", "FRSP", "RESP", "JPDP", "FTRL"}
    assert [record["instructions"] for record in of_type(mail, "JPDP")] == [0]


def test_no_answer_holds_the_other_sides_reference_notes_or_priority(desk):
    desk.securities({A: "1"})
    desk.hold("GIVER", {A: 100})
    terms = {"type": "NDDN", "dbv_class": "EQY", "value_sought": 50, "return_date": "2026-07-01"}
    private = {"reference": "SECRET", "notes": "SECRET", "priority": 77}
    desk.send("GIVER", terms | private | {"role": "G", "counterparty": "TAKER"})
    desk.send("TAKER", terms | {"reference": "T1", "role": "T", "counterparty": "GIVER"})
    desk.run("15:00")
    amounts = {"origin_reference": "SECRET", "next_value_sought": 60}
    adjustment = desk.ask("GIVER", {"type": "NTAN", "reference": "SECRET2", **amounts})
    named = {
        "NTAQ": {"origin_reference": "T1"},
        "NTDQ": {"transaction_id": adjustment["transaction_id"], "reference": None},
    }
    desk.send("TAKER", *({"type": t, "reference": "T1", **named.get(t, {})} for t in REQUESTS))
    desk.run()
    mail = desk.mail("TAKER")
    assert {record["result"] for record in of_type(mail, "RESP")} == {"OK"}
    assert "SECRET" not in str(mail)
    assert 77 not in [record.get("priority") for record in mail]


@pytest.mark.parametrize(
    ("record_type", "criteria", "expected"),
    [
        ("BSBQ", {"account": "NONE"}, ("UNKNOWN_ACCOUNT", "account")),
        ("DSPQ", {"isin": C}, ("UNKNOWN_SECURITY", "isin")),
        ("BESQ", {"counterparty": "NONE"}, ("UNKNOWN_PARTICIPANT", "counterparty")),
        ("BEDQ", {"transaction_type": "XYZ"}, ("UNKNOWN_TYPE", "transaction_type")),
        ("NDLQ", {"party_status": "9"}, ("UNKNOWN_STATUS", "party_status")),
        ("ATLQ", {"from_date": "2026-06-02", "to_date": MONDAY}, ("EMPTY_DATE_RANGE", "to_date")),
        ("ATXQ", {}, ("MISSING_FIELD", "transaction_id")),
        ("NTAQ", {}, ("MISSING_FIELD", "origin_id")),
        ("NDDQ", {"reference": "D1"}, ("NOT_A_DBV", "reference")),
        ("NTDQ", {"reference": "D1"}, ("NOT_AN_ADJUSTMENT", "reference")),
        ("NTTQ", {"origin_reference": "D1"}, ("NOT_A_TERM_DBV", "origin_reference")),
    ],
)
def test_a_bad_criterion_is_named(desk, rejection, record_type, criteria, expected):
    desk.deliver(consideration=1)
    assert rejection("GIVER", record_type, **criteria) == expected
