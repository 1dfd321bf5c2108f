from support import A, of_type


def test_a_member_sees_its_own_monitor_cap_balance_and_peak(floor):
    floor.open(fund_deposit=500, cap_gbp=20_000)
    floor.buy(A, 1000, 8000)
    floor.sell(A, 100, 1000)
    floor.ask("RSKQ", currency="GBP")
    (answer,) = of_type(floor.desk.mail("BUYER"), "RSKP")
    expected = {
        "cap": "20000.00",
        "balance": "-7000.00",
        "headroom": "13000.00",
        "peak": "8000.00",
        "collateral_value": "8100.00",
        "fund_deposit": "500.00",
        "collateral_monitor": "1600.00",
    }
    assert {key: answer[key] for key in expected} == expected


def test_an_unmonitored_member_is_answered_for_each_currency(floor):
    floor.open()
    floor.ask("RSKQ", "GIVER")
    answers = of_type(floor.desk.mail("GIVER"), "RSKP")
    assert [each["currency"] for each in answers] == ["GBP", "EUR", "USD"]
    assert {each["collateral_monitor"] for each in answers} == {None}


def test_an_absurd_price_does_not_stop_the_answer(floor):
    floor.desk.hold("BUYER", {A: "999999999999"})
    floor.desk.table("repricing", {"isin": A, "price": "999999999"})
    floor.open(opening_positions="NA")
    floor.ask("RSKQ", currency="GBP")
    (answer,) = of_type(floor.desk.mail("BUYER"), "RSKP")
    assert answer["collateral_monitor"] == "9999999999999999.99"
