"""Simulated counterparties."""

from crestft.core.service import Service

SERVICE = Service()
