"""Self-collateralising repo (SCR): a large sterling purchase of eligible stock pays for itself."""

from collections.abc import Mapping

from crestft.core import ledger, settings
from crestft.core.book import Book
from crestft.core.needs import Delay
from crestft.core.settings import Setting
from crestft.core.transactions import Transaction
from crestft.services.lending import central_bank

THRESHOLD = Setting(
    "scr", "threshold", 500_000, settings.amount, "A purchase above this, in sterling, is repoed."
)


def in_use(book: Book) -> bool:
    """A pledge must still unwind after its account has stopped making them."""
    pledges = book.grouped(central_bank.PLEDGES, depth=2)
    return bool(book.accounts.select(scr=True, limit=1) or list(pledges.scan()))


def _is_enabled(book: Book, party: str, account: str) -> bool:
    found = book.accounts.get((party, account))
    return found is not None and found.scr


def _qualifies(book: Book, purchase: Transaction) -> bool:
    return (
        purchase.consideration > book.settings[THRESHOLD]
        and purchase.currency == central_bank.CURRENCY
        and purchase.type != central_bank.SCU.code
        and book.derive(_is_enabled, purchase.receiver.party, purchase.receiver.account)
    )


def _repos_for(
    book: Book, purchase: Transaction, movements: Mapping[str, int]
) -> list[Transaction]:
    if not _qualifies(book, purchase):
        return []
    eligible = {i: q for i, q in movements.items() if q > 0 and book.securities[i].scr_eligible}
    return central_bank.draft_repos(book, purchase.receiver, eligible, purchase)


def after_purchase(book: Book, purchase: Transaction) -> None:
    """Repo stock that the buyer could pay for unaided."""
    if not _qualifies(book, purchase):
        return
    buyer = purchase.receiver.party, purchase.receiver.account
    if any(pledge.cause_id == purchase.id for pledge in central_bank.pledges(book, *buyer)):
        return
    # Where a group settled on its net effect, some of the stock may have gone straight on.
    kept = {i: min(q, ledger.balance(book, *buyer, i)) for i, q in purchase.movements.items()}
    if repos := _repos_for(book, purchase, kept):
        central_bank.settle_with(book, repos)


def on_shortfall(book: Book, transaction: Transaction, delay: Delay) -> Delay | None:
    return central_bank.rescue(book, transaction, delay, _repos_for)
