"""Risk controls after DTC's."""

from crestft.core.service import Service
from crestft.services.risk import collateral, limits, members

SERVICE = Service(
    state=(
        members.PROFILES,
        members.GROUPINGS,
        members.SEGREGATIONS,
        collateral.DESIGNATIONS,
        collateral.REPRICINGS,
    ),
    settings=(limits.FAMILY_CAP,),
    limits=(limits.check,),
)
