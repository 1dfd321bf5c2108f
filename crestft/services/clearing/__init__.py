"""A clearing house after LCH RepoClear."""

from crestft.core.service import Service

SERVICE = Service()
