"""Transaction references after T2S's, and the mechanisms that make them."""

from crestft.core.diary import Step
from crestft.core.service import Service
from crestft.services.t2s import (
    collateralisation,
    conditional,
    conditions,
    depositories,
    facilities,
    groups,
    instructions,
    kinds,
    links,
    overnight,
    realignment,
    reporting,
    restrictions,
)

SERVICE = Service(
    requests={
        instructions.Instruction: instructions.instruct,
        restrictions.RestrictionInput: restrictions.restrict,
        conditional.Decision: conditional.decide,
        collateralisation.Reimbursement: collateralisation.reimburse,
        reporting.LinkEnquiry: reporting.answer,
    },
    responses=(reporting.LinkRecord, conditional.Notice),
    types=kinds.TYPES,
    tables=(*depositories.TABLES, facilities.TABLE, instructions.TABLE, conditions.TABLE),
    state=(
        links.LINKS,
        links.IN_USE,
        depositories.MEMBERSHIPS,
        depositories.ISSUES,
        depositories.DEPOSITORIES,
        instructions.MANDATES,
        restrictions.RESTRICTIONS,
        restrictions.USES,
        conditions.RULES,
        conditional.HOLDS,
        facilities.FACILITIES,
        facilities.CREDITS,
    ),
    settings=(depositories.BIC,),
    overnight={
        Step.RELEASE: overnight.release,
        Step.EXPIRY: overnight.restore_stock,
        Step.CASH_RESET: overnight.restore_cash,
    },
    in_use=links.in_use,
    on_match=(realignment.on_match, restrictions.inherit, conditional.on_match),
    on_status=(reporting.on_status, conditional.on_status, collateralisation.on_status),
    on_cancel=(groups.delete_attached, conditional.on_cancel),
    companions=(
        groups.companions,
        realignment.draft,
        restrictions.companions,
        conditional.companions,
    ),
    conditions=(conditional.check,),
    on_posting=(restrictions.follow_postings, collateralisation.follow_postings),
    on_shortfall=(conditional.on_shortfall, collateralisation.on_shortfall),
    on_table=(collateralisation.reconsider,),
    before_holiday=(overnight.release_stock_for_holiday,),
    on_holiday=(overnight.restore_stock,),
    descriptions=(reporting.describe,),
    audits=(
        realignment.mirrors_match_omnibus_accounts,
        conditional.blockings_match_deliveries,
        facilities.credits_match_reversals,
    ),
)
