from support import JULY, MONDAY, A, B, C, D, isin

MEMOS = "isin available collateral_in collateral_out"


def test_collateral_that_is_passed_on_shows_both_in_and_out(desk, term_dbv, enquire):
    desk.dbv("T2", ("TAKER", "THIRD"), value_sought=500, return_date=JULY)
    assert enquire("TAKER", "BSBQ", MEMOS) == [(A, "30", "80", "50"), (B, "60", "60", "0")]
    assert enquire("GIVER", "BSBQ", MEMOS, isin=B) == [(B, "20", "0", "60")]


def test_postings_are_listed_with_their_cause(desk, term_dbv, enquire):
    fields = "time debit_credit quantity counterparty transaction_type reference"
    assert enquire("GIVER", "DSPQ", fields, isin=B) == [
        (f"{MONDAY}T04:00:00", "C", "80", "*", None, None),
        (f"{MONDAY}T15:00:00", "D", "60", "TAKER", "TDO", "T1"),
    ]
    assert enquire("TAKER", "DSPQ", "isin", to_date=MONDAY) == [A, B]
    assert enquire("TAKER", "DSPQ", "isin", from_date="2026-06-02") == []


def test_an_own_account_transfer_is_one_transaction_with_two_postings(desk, enquire):
    desk.table("accounts", {"participant": "GIVER", "account": "SPARE"})
    desk.securities({A: "1"})
    desk.hold("GIVER", {A: 10})
    transfer = {"reference": "O1", "to_account": "SPARE", "isin": A, "quantity": 4}
    desk.send("GIVER", {"type": "AATN", **transfer})
    desk.run("06:00")
    assert enquire("GIVER", "BSBQ", "account available") == [("MAIN", "6"), ("SPARE", "4")]
    assert enquire("GIVER", "BSBQ", "available", account="SPARE") == ["4"]
    assert enquire("GIVER", "DSPQ", "account debit_credit")[1:] == [("SPARE", "C"), ("MAIN", "D")]
    assert enquire("GIVER", "ATLQ", "reference") == ["O1"]
    assert enquire("GIVER", "ATLQ", "account debit_credit", account="SPARE") == [("SPARE", "C")]
    assert enquire("GIVER", "ATXQ", "account to_account", reference="O1") == [("MAIN", "SPARE")]


def test_valuation_counts_what_the_allocator_could_take(desk, term_dbv, enquire):
    american = isin(9, "US")
    desk.securities({C: "2", american: "1"})
    desk.securities({D: "50"}, dbv_allowed="N")
    desk.hold("GIVER", {C: 500, D: 10, american: 220})
    desk.members("THIRD", us_member="Y")
    desk.table("exclusions", {"participant": "TAKER", "isin": C})
    assert enquire("GIVER", "NVDQ", "isin quantity market_value stock_value", margin=25) == [
        (C, "500", "1000.00", "800.00"),
        (american, "220", "220.00", "176.00"),
        (B, "20", "100.00", "80.00"),
    ]
    for criteria, total in (
        ({}, "1320.00"),
        ({"dbv_class": "EQY", "margin": 10}, "1200.00"),
        ({"counterparty": "THIRD"}, "1100.00"),
        ({"counterparty": "TAKER"}, "320.00"),
        ({"dbv_class": "UGO"}, "0.00"),
    ):
        assert enquire("GIVER", "NVTQ", "total_stock_value", **criteria) == [total]


def test_a_haircut_total_leaves_out_what_the_bank_does_not_take(desk, haircut_dbv, enquire):
    desk.securities({B: "100"}, "GILT", end_date="2030-06-01", scr_eligible="N")
    desk.hold("GIVER", {B: 7000})
    fields = "lines market_value total_stock_value"
    assert enquire("GIVER", "NVTQ", fields, dbv_class="UGO") == [(2, "57000.00", "57000.00")]
    for dbv_class in ("UGO", None):
        found = enquire("GIVER", "NVTQ", fields, dbv_class=dbv_class, boe_haircut="Y")
        assert found == [(1, "50000.00", "49000.00")]


def test_valuation_keeps_the_rules_of_a_dbv(term_dbv, rejection):
    both = {"dbv_class": "UGO", "boe_haircut": "Y", "margin": 2}
    assert rejection("GIVER", "NVTQ", **both) == ("MARGIN_AND_HAIRCUT", "boe_haircut")
    equities = {"dbv_class": "EQY", "boe_haircut": "Y"}
    assert rejection("GIVER", "NVTQ", **equities) == ("NO_HAIRCUT_FOR_CLASS", "boe_haircut")
    assert rejection("GIVER", "NVDQ", dbv_class="XYZ") == ("UNKNOWN_CLASS", "dbv_class")
    assert rejection("GIVER", "NVDQ", margin=-1) == ("NEGATIVE_MARGIN", "margin")
    assert rejection("THIRD", "NVDQ") == rejection("THIRD", "NVTQ") == ("NO_DBVS", None)


def test_stock_with_the_central_bank_is_in_the_scr_balance(desk, enquire):
    desk.table("accounts", {"participant": "TAKER", "account": "MAIN", "scr": "Y"})
    desk.securities({A: "100"}, "GILT", end_date="2030-06-01")
    desk.hold("GIVER", {A: 600_000})
    desk.deliver(isin=A, quantity=600_000, consideration=600_000)
    desk.run("06:00")
    assert enquire("TAKER", "BSBQ", "available scr collateral_out") == [("0", "600000", "0")]
    assert enquire("TAKER", "ATLQ", "counterparty", transaction_type="SCR") == ["*"]
    desk.run("17:00")
    assert enquire("TAKER", "BSBQ", "available scr") == [("600000", "0")]
