"""The status letters of transformation, registration and archiving."""

from typing import Final

from crestft.core.statuses import party_status, transaction_status

TRANSFORMED: Final = party_status("T", "Transformed, or just made by a transformation")
PARTY_ARCHIVED: Final = party_status("Z", "Archived")

AWAITING: Final = transaction_status("G", "Settled, and awaiting registration")
BAD_DELIVERY: Final = transaction_status("H", "Settled, but a registrar has rejected a line")
REGISTERED: Final = transaction_status("I", "Settled, and every line is registered")
BAD_AND_COMPLETE: Final = transaction_status("J", "Complete, with a line bad delivered")
ARCHIVED: Final = transaction_status("Z", "Archived")
