from support import FRIDAY_BEFORE, A, isin

AMERICAN = isin(1, "US")


def test_a_us_security_waits_for_as_long_as_its_receiver_is_a_us_member(desk):
    desk.securities({AMERICAN: 10})
    desk.hold("GIVER", {AMERICAN: 100})
    desk.table("participants", {"participant": "TAKER", "us_member": "Y"})
    desk.deliver("D1", isin=AMERICAN, quantity=10)
    desk.deliver("D2", ("GIVER", "THIRD"), isin=AMERICAN, quantity=10)
    desk.run("06:00")
    assert [row["reason"] for row in desk.transactions("DEL")] == ["US_RESTRICTED", None]
    desk.table("participants", {"participant": "TAKER", "us_member": "N"})
    desk.run()
    assert desk.available("TAKER") == {AMERICAN: 10}


def test_a_us_giver_has_its_own_collateral_back(desk):
    desk.securities({AMERICAN: 10})
    desk.hold("GIVER", {AMERICAN: 100})
    desk.table("participants", {"participant": "GIVER", "us_member": "Y"})
    desk.dbv(value_sought=1000)
    desk.eod("2026-06-02")
    assert [row["status"] for row in desk.transactions("DBR")] == ["F"]


def test_a_regulation_s_security_counts_as_a_us_one(desk):
    desk.securities({A: 10}, regulation_s="Y")
    desk.hold("GIVER", {A: 100})
    desk.table("participants", {"participant": "TAKER", "us_member": "Y"})
    desk.deliver(isin=A, quantity=10)
    desk.dbv(value_sought=100)
    desk.eod()
    assert [row["reason"] for row in desk.show("transactions")] == [
        "US_RESTRICTED",
        "INSUFFICIENT_VALUE",
    ]


def test_a_repo_substitution_waits_even_if_its_quantity_is_worked_out_later(desk):
    desk.securities({A: 10, AMERICAN: ""})
    desk.hold("GIVER", {A: 100, AMERICAN: 100})
    desk.table("participants", {"participant": "TAKER", "us_member": "Y"})
    desk.deliver("R1", record_type="ARPN", isin=A, quantity=10, consideration=100)
    desk.run("07:00")
    desk.both("ASBN", reference="S1", origin_reference="R1", remove_isin=A, add_isin=AMERICAN)
    desk.run()
    desk.prices({AMERICAN: 10}, FRIDAY_BEFORE)
    desk.run()
    assert desk.available("TAKER") == {A: 10}
    assert desk.one("transactions", type="RPS")["reason"] == "US_RESTRICTED"
