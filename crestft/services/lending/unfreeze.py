"""The cash unfreeze, which stops a payer from holding back a trade that is due all day."""

from typing import Final

from crestft.core import settings, statuses
from crestft.core.book import Book
from crestft.core.diary import Event
from crestft.core.settings import Setting, time_of_day
from crestft.core.state import Between
from crestft.core.transactions import DEFAULT_PRIORITY, HIGHEST_MEMBER_PRIORITY
from crestft.services.deliveries import DEL
from crestft.services.lending.loans import SLO
from crestft.services.management import set_priority

TIME = Setting(
    "diary", "cash_unfreeze", "14:00", time_of_day, "Payers' freezes on due DELs and SLOs end."
)
PRIORITY = Setting(
    "priorities",
    "cash_unfreeze",
    DEFAULT_PRIORITY,
    settings.whole(1, HIGHEST_MEMBER_PRIORITY),
    "What the cash unfreeze raises a payer's priority to.",
)

_TYPES: Final = frozenset({DEL.code, SLO.code})


def unfreeze(book: Book) -> None:
    frozen = book.transactions.select(
        closed_on=None,
        type=_TYPES,
        receiver_priority=0,
        consideration=Between(low=1),
        settlement_date=Between(high=book.today),
    )
    for transaction in frozen:
        if transaction.status != statuses.UNMATCHED:
            set_priority(book, transaction, transaction.payer.party, book.settings[PRIORITY])


EVENT = Event("cash unfreeze", lambda settings: [settings[TIME]], unfreeze)
