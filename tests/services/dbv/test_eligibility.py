"""Classes and exclusions: what a first allocation passes over."""

import pytest
from services.dbv.scenes import SATURDAY, TUESDAY, open_dbv, quantities, state, stock

from support import MONDAY, A, B, C, isin

CATEGORIES = ("GILT", "LINKER", "STRIP", "TBILL", "BOE_BILL", "ELIGIBLE_BILL", "EQUITY", "BOND")


def taken(desk, **terms):
    """What a Term DBV takes when B would be enough, but anything else is preferred."""
    open_dbv(desk, **{"value_sought": 100, **terms})
    return set(quantities(desk))


@pytest.mark.parametrize(
    ("dbv_class", "members"),
    [
        ("UGO", "GILT LINKER"),
        ("UBG", "GILT LINKER TBILL"),
        ("BGS", "GILT LINKER TBILL STRIP"),
        ("TSY", "TBILL"),
        ("BEB", "BOE_BILL"),
        ("TSB", "TBILL BOE_BILL"),
        ("ELG", "ELIGIBLE_BILL"),
        ("EQY", "EQUITY"),
    ],
)
def test_the_built_in_classes(desk, dbv_class, members):
    wanted = {isin(n) for n, category in enumerate(CATEGORIES) if category in members.split()}
    for n, category in enumerate(CATEGORIES):
        stock(
            desk, {isin(n): (1, 100 if isin(n) in wanted else 900)}, category=category, price_per=1
        )
    assert taken(desk, dbv_class=dbv_class, value_sought=100 * len(wanted)) == wanted


def test_the_classes_table_adds_classes_and_changes_built_in_ones(desk):
    stock(desk, {A: (1, 900)})
    stock(desk, {B: (1, 200)}, category="BOND")
    desk.table(
        "classes",
        {"dbv_class": "EQY", "category": "EQUITY", "included": "N"},
        {"dbv_class": "EQY", "category": "BOND"},
        {"dbv_class": "OWN", "category": "EQUITY"},
    )
    desk.dbv("T2", dbv_class="OWN", value_sought=100, return_date=TUESDAY)
    assert (taken(desk), set(quantities(desk, "T2"))) == ({B}, {A})


def test_each_central_exclusion_keeps_a_security_out(desk):
    barred = [
        {"dbv_allowed": "N"},
        {"enabled": "N"},
        {"holiday_date": MONDAY},
        {"end_date": MONDAY},
        {"end_date": "2026-12-01", "last_transfer_date": MONDAY},
    ]
    for n, columns in enumerate(barred, 10):
        stock(desk, {isin(n): (1, 900)}, **columns)
    stock(desk, {isin(20): ("", 900), isin(21): (0, 900)})
    stock(desk, {isin(22): (1, 900)}, day=MONDAY)  # tonight's close is not yet in force
    stock(desk, {B: (1, 100)}, end_date=TUESDAY, holiday_date=TUESDAY)
    assert taken(desk) == {B}


def test_an_end_date_on_a_day_off_counts_as_the_business_day_before(desk):
    stock(desk, {A: (1, 900)}, end_date=SATURDAY)
    stock(desk, {B: (1, 100)})
    desk.eod("2026-06-04")
    assert taken(desk) == {B}


def test_only_the_takers_exclusions_count_by_isin_or_by_issuer(desk):
    stock(desk, {A: (1, 900), B: (1, 100)})
    stock(desk, {C: (1, 900)}, issuer="ACME")
    desk.table(
        "exclusions",
        {"participant": "TAKER", "isin": A},
        {"participant": "TAKER", "issuer": "ACME"},
        {"participant": "GIVER", "isin": B},
        {"participant": "THIRD", "isin": B},
    )
    assert taken(desk) == {B}


def test_lifting_an_exclusion_lets_a_waiting_instruction_settle(desk):
    desk.table("exclusions", {"participant": "TAKER", "isin": A})
    open_dbv(desk, {A: (1, 900)}, value_sought=100)
    assert state(desk, "TDO") == ("E", "INSUFFICIENT_VALUE")
    desk.table("exclusions", {"participant": "TAKER", "isin": A, "excluded": "N"})
    desk.run()
    assert quantities(desk) == {A: 100}


@pytest.mark.parametrize(("us_member", "chosen"), [("TAKER", B), ("GIVER", isin(1, "US"))])
def test_a_us_member_takes_no_us_security(desk, us_member, chosen):
    desk.members(us_member, us_member="Y")
    stock(desk, {isin(1, "US"): (1, 900), B: (1, 100)})
    assert taken(desk) == {chosen}
