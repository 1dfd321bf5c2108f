"""Transaction references after T2S's, and the mechanisms that make them."""

from crestft.core.service import Service
from crestft.services.t2s import depositories, links

SERVICE = Service(state=(links.LINKS, links.IN_USE), settings=(depositories.BIC,))
