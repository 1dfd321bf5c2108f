"""ISO 20022 instructions, advices and statements, as values. The wire reads and writes the XML."""

from crestft.core.service import Service

SERVICE = Service()
