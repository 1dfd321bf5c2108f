"""Members' enquiries."""

from crestft.core.service import Service

SERVICE = Service()
