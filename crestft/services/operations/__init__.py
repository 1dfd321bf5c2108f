"""An operator's interventions."""

from crestft.core.service import Service

SERVICE = Service()
