"""Stock loans, repos and splits."""

from crestft.core.service import Service

SERVICE = Service()
