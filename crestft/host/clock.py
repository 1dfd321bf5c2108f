"""The wall clock, in London."""

from datetime import UTC, datetime
from zoneinfo import ZoneInfo

LONDON = ZoneInfo("Europe/London")


def utc_now() -> datetime:
    return datetime.now(UTC).replace(microsecond=0)


def in_london(instant: datetime) -> datetime:
    return instant.astimezone(LONDON).replace(tzinfo=None, fold=0)


def in_utc(london: datetime) -> datetime:
    return london.replace(tzinfo=LONDON).astimezone(UTC)
