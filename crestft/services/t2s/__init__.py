"""Transaction references after T2S's, and the mechanisms that make them."""

from crestft.core.service import Service

SERVICE = Service()
