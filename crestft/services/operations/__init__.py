"""The rules behind an operator's interventions."""

from crestft.core.service import Service
from crestft.services.operations import suspension

SERVICE = Service(
    state=(suspension.SUSPENSIONS,),
    in_use=suspension.in_use,
    admissions=(suspension.admit,),
    conditions=(suspension.hold,),
    descriptions=(suspension.describe,),
)
