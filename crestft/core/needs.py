"""What a transaction can wait for. Each need is a short text, stored with the transaction."""

from datetime import date
from typing import Final

from attrs import define

from crestft.core.codes import Code

PRIORITY: Final = "priority"
REFERENCE_DATA: Final = "reference data"
RELEASE: Final = "release"

BALANCE: Final = "balance "
DAY: Final = "day "
MATCH: Final = "match "
WINDOW: Final = "window "
ANY_STOCK: Final = "stock "
ASSETS: Final = (BALANCE, ANY_STOCK)


@define
class Delay:
    """Why a transaction can't settle now, and what to wait for before trying again."""

    reason: Code
    need: str
    amount: int = 0  # for a balance: how much must be there


def balance(place: tuple[str, str, str, str]) -> str:
    return BALANCE + " ".join(place)


def place_of(need: str) -> tuple[str, str, str, str]:
    participant, account, asset, sub_balance = need.removeprefix(BALANCE).split(" ")
    return participant, account, asset, sub_balance


def any_stock(participant: str, account: str) -> str:
    return f"{ANY_STOCK}{participant} {account}"


def day(due: date) -> str:
    return f"{DAY}{due}"


def window(name: str) -> str:
    return WINDOW + name
