from support import JULY, A, B


def test_each_side_is_told_whose_fault_a_delay_is(desk, post):
    desk.members("TAKER", cap=0)
    desk.deliver(isin=A, quantity=2000, consideration=50)
    desk.run()
    assert post.says("GIVER")[-1] == "sese.024 Mtchd Pdg/LACK"
    assert post.says("TAKER")[-1] == "sese.024 Mtchd Pdg/CLAC"
    desk.eod()
    desk.hold("GIVER", {A: 2000})
    desk.run("07:00")
    assert post.says("GIVER")[-1] == "sese.024 Mtchd Flng/CMON"
    failing = post.mail("TAKER")[-1]
    assert failing.says == "sese.024 Mtchd Flng/MONY"
    assert failing["AddtlRsnInf"].startswith("INSUFFICIENT_HEADROOM")


def test_a_split_cancels_the_parent_and_announces_the_shapes(desk, post):
    desk.deliver(isin=A, quantity=100, settlement_date=JULY)
    desk.run()
    post.mail("TAKER")
    desk.send("GIVER", {"type": "ASPN", "reference": "D1", "quantities": [60, 40]})
    desk.run()
    mail = post.mail("TAKER")
    assert sorted((each.says, each["Unit"]) for each in mail) == [
        ("sese.024 Canc/CANZ", "100"),
        ("sese.032 Mtchd Pdg/FUTU", "40"),
        ("sese.032 Mtchd Pdg/FUTU", "60"),
    ]


def test_a_dbv_is_confirmed_line_by_line_and_its_returns_are_announced(desk, post):
    desk.securities({B: 1}, category="EQUITY", price_per=1, unit=1)
    desk.dbv(value_sought=12_000, consideration=11_000, return_date=JULY)
    desk.run("15:00")
    mail = post.mail("GIVER")
    confirmed = [each for each in mail if each.kind == "sese.025"]
    # All 1,000 of A at 10, and the rest in B at 1.
    assert [(m["ISIN"], m["Unit"], m["Amt"], m["SctiesTxTp/Cd"]) for m in confirmed] == [
        (A, "1000", "11000.00", "COLO"),
        (B, "2000", None, "COLO"),
    ]
    returns = [each for each in mail if each.kind == "sese.032"]
    assert [(m["ISIN"], m["SctiesMvmntTp"], m["SttlmDt/Dt/Dt"]) for m in returns] == [
        (A, "RECE", JULY),
        (B, "RECE", JULY),
    ]


def test_an_instruction_that_the_close_rejects_is_cancelled_by_the_system(desk, post):
    desk.dbv(value_sought=900_000, return_date=JULY)
    desk.eod()
    advices = [each for each in post.says("GIVER") if each.startswith("sese")]
    assert advices[-2:] == ["sese.024 Mtchd Pdg/YCOL", "sese.024 Canc/CANS"]


def test_archiving_says_nothing_more(desk, post):
    desk.configure("[archive]\ndays = 1\n")
    desk.deliver(isin=A, quantity=1)
    desk.eod("2026-06-03")
    assert desk.one("transactions")["status"] == "Z"
    assert [each for each in post.says("GIVER") if each.startswith("sese")][2:] == ["sese.025"]
