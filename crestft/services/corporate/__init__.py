"""Corporate actions, and what else befalls a security."""

from crestft.core.service import Service

SERVICE = Service()
