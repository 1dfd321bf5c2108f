"""What `verify` holds of the clearing house."""

from collections.abc import Iterator

from crestft.core.book import Book
from crestft.core.money import format_amount
from crestft.services.clearing.margin import BALANCES


def margin_sums_to_zero(book: Book) -> Iterator[str]:
    if total := sum(balance.variation for balance in book[BALANCES].scan()):
        yield f"the variation margin that members have been paid sums to {format_amount(total)}"
