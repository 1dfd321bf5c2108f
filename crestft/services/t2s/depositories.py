"""Which depository each participant and security belongs to, and the way from one to another."""

import re

from crestft.core import settings
from crestft.core.settings import Setting


def _bic(value: object) -> str:
    if not re.fullmatch(
        r"[A-Z0-9]{4}[A-Z]{2}[A-Z0-9]{2}([A-Z0-9]{3})?", bic := settings.text(value)
    ):
        raise ValueError("must be a BIC of 8 or 11 capitals and digits")
    return bic


BIC = Setting("depository", "bic", "CRSTGB22", _bic, "This depository's BIC.")
