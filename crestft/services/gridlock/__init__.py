"""Look-ahead and the night batch."""

from crestft.core.service import Service

SERVICE = Service()
