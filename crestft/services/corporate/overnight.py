"""The night's corporate actions, in order: claims, transformations and expiry."""

from collections.abc import Callable, Sequence
from datetime import date
from functools import partial

from attrs import evolve

from crestft.core import settings
from crestft.core.book import Book
from crestft.core.calendar import DAY
from crestft.core.settings import Setting
from crestft.core.state import Between
from crestft.services.corporate import actions, claims, expiry, maturity, schedule, transformations
from crestft.services.corporate.actions import (
    ACTIONS,
    ANNOUNCED,
    COMPLETE,
    DISTRIBUTION,
    GILTS,
    MANDATORY_REORGANISATIONS,
    STRUCK,
    VOLUNTARY,
    Action,
)
from crestft.services.corporate.survey import Survey

FOLLOW_UP_DAYS = Setting(
    "corporate_actions",
    "follow_up_days",
    5,
    settings.whole(0, 250),
    "Business days after a payment date for which late business is claimed on or transformed.",
)

# Something to do to one security, once everything that the night touches has been surveyed.
Task = tuple[str, Callable[[Survey], None]]


def run(book: Book) -> None:
    earlier, due = book[ACTIONS].select(status=STRUCK), _due(book, book.today)
    tasks = [*_tasks(book, book.today, due, earlier), *_expiries(book)]
    claims.follow_up(book, [action for action in earlier if action.kind == DISTRIBUTION])
    _carry_out(book, due, tasks)
    for action in book[ACTIONS].select(status=frozenset({ANNOUNCED, STRUCK}), kind=VOLUNTARY):
        if transformations.transform_agreed(book, action):
            book[ACTIONS].put(evolve(action, acted_on=True))
    _complete(book)


def catch_up(book: Book) -> None:
    """A day has turned out to be a holiday, so what its night would do falls to last night."""
    night = book.calendar.before(book.today)
    earlier, due = book[ACTIONS].select(status=STRUCK), _due(book, night)
    _carry_out(book, due, _tasks(book, night, due, earlier))


def _due(book: Book, night: date) -> list[Action]:
    """What is struck on a night. A record date on a day off is struck before it."""
    schedule.announce_due(book, night)
    tomorrow = book.calendar.after(night)
    return [
        action
        for action in book[ACTIONS].select(
            status=ANNOUNCED, record_date=Between(high=tomorrow - DAY)
        )
        # Eligible debt is paid for on delivery, so its last record dates count for nothing.
        if not maturity.is_final_interest(book, action)
        and not (maturity.is_maturity(book, action) and action.payment_date > tomorrow)
    ]


def _carry_out(book: Book, due: Sequence[Action], tasks: Sequence[Task]) -> None:
    survey = Survey(book, {isin for isin, _ in tasks})
    for action in due:
        book[ACTIONS].put(evolve(action, status=STRUCK, acted_on=True))
    for _, task in tasks:
        task(survey)


def _tasks(book: Book, night: date, due: Sequence[Action], earlier: Sequence[Action]) -> list[Task]:
    return [
        *_distributions(book, due),
        *_reorganisations(book, night, due, earlier),
        *_stopped_bills(book, night, [*earlier, *due]),
    ]


def _distributions(book: Book, due: Sequence[Action]) -> list[Task]:
    return [
        (action.isin, partial(claims.distribute, book, action))
        for action in due
        if action.kind == DISTRIBUTION
    ]


def _reorganisations(
    book: Book, night: date, due: Sequence[Action], earlier: Sequence[Action]
) -> list[Task]:
    tasks: list[Task] = []
    for action in due:
        if maturity.is_maturity(book, action):
            tasks.append((action.isin, partial(maturity.present, book, action)))
        elif action.kind != DISTRIBUTION:
            tasks.append((action.isin, partial(transformations.exchange_holdings, book, action)))
    tonight = [action for action in earlier if _transforms_on(book, night, action, False)]
    tonight += [action for action in due if _transforms_on(book, night, action, True)]
    # A split has only this night, so it goes before anything can merge into its lines.
    tonight.sort(key=lambda action: not actions.keeps_isin(action, actions.outturns(book, action)))
    for action in tonight:
        tasks.append((action.isin, partial(transformations.transform_all, book, action)))
    return tasks


def _transforms_on(book: Book, night: date, action: Action, is_first_night: bool) -> bool:
    if action.kind not in MANDATORY_REORGANISATIONS or maturity.is_maturity(book, action):
        return False
    offered = actions.outturns(book, action)
    if actions.keeps_isin(action, offered):
        return is_first_night  # after it, the old security can't be told from the new
    is_gilt_redemption = book.securities[action.isin].category in GILTS and actions.pays_only_cash(
        offered
    )
    return not is_gilt_redemption or action.payment_date <= book.calendar.after(night)


def _stopped_bills(book: Book, night: date, struck: Sequence[Action]) -> list[Task]:
    """What is left of a bill is paid for when it has stopped settling."""
    return [
        (action.isin, partial(maturity.redeem_remainder, book, action.isin))
        for action in struck
        if maturity.is_maturity(book, action) and maturity.has_just_stopped(book, action, night)
    ]


def _expiries(book: Book) -> list[Task]:
    """Once the returns of a bill have gone, its holders are paid for what they owed."""
    tasks: list[Task] = []
    for isin in expiry.take_due(book):
        tasks.append((isin, partial(expiry.expire, book, isin)))
        tasks.append((isin, partial(maturity.redeem_remainder, book, isin)))
    return tasks


def _complete(book: Book) -> None:
    days = book.settings[FOLLOW_UP_DAYS]
    for action in book[ACTIONS].select(status=STRUCK):
        if schedule.business_days_on(book, actions.pay_day(book, action), days) <= book.today:
            book[ACTIONS].put(evolve(action, status=COMPLETE))
