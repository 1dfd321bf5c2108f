"""Simulated counterparties, so that one firm can test alone. They act by ordinary requests."""

from crestft.core.service import Service
from crestft.services.counterparties import answers, behaviours, registrars

SERVICE = Service(
    in_use=behaviours.in_use,
    tables=(behaviours.TABLE,),
    state=(behaviours.BEHAVIOURS, answers.POSTPONED),
    on_request=(answers.answer,),
    on_alarm=(answers.send_postponed,),
    reactions=(registrars.register,),
)
