"""The views behind `show`. Each row is ready for JSON: numbers are decimal strings."""

from crestft.reports.views import corporate, dbvs, exposures, lending, market, risk  # noqa: F401
from crestft.reports.views.registry import VIEWS

__all__ = ["VIEWS"]
