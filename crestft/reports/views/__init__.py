"""The views behind `show`. Each row is ready for JSON: numbers are decimal strings."""

from crestft.reports.views import (  # noqa: F401
    clearing,
    corporate,
    dbvs,
    exposures,
    lending,
    market,
    operations,
    risk,
    t2s,
)
from crestft.reports.views.registry import VIEWS

__all__ = ["VIEWS"]
