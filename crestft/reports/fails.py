"""What the reports count as a fail."""

from crestft.core.book import Book
from crestft.core.settlement import OUTSIDE_WINDOW
from crestft.core.transactions import Transaction


def has_failed(book: Book, transaction: Transaction) -> bool:
    """Whether it is held up, or was closed for want of settling.

    A return that a party keeps frozen is a loan that goes on, and one that was closed has been
    replaced. Nor has anything failed whose window has yet to open on its own day.
    """
    is_return = book.rules.types[transaction.type].is_return
    on_purpose = is_return and (transaction.frozen or transaction.closed_on)
    is_early = (
        transaction.reason == OUTSIDE_WINDOW.name and transaction.settlement_date >= book.today
    )
    return bool(transaction.reason) and not on_purpose and not is_early
