"""Risk controls after DTC's."""

from crestft.core.service import Service

SERVICE = Service()
