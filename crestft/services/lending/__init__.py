"""Stock loans, repos, splits and the cash unfreeze."""

from crestft.core.book import Book
from crestft.core.diary import Step
from crestft.core.service import Service
from crestft.services.dbv.amendment import CollateralAmendment
from crestft.services.dbv.substitution import SubstitutionInput
from crestft.services.lending import (
    amendment,
    interest,
    loans,
    repos,
    revaluation,
    splits,
    substitution,
    unfreeze,
)


def _clear_away(book: Book) -> None:
    substitution.delete_overtaken(book)
    amendment.lapse(book)


SERVICE = Service(
    requests={
        loans.LoanInput: loans.lend,
        repos.RepoInput: repos.take_input,
        CollateralAmendment: amendment.amend,
        SubstitutionInput: substitution.substitute,
    },
    types=(loans.SLO, revaluation.SLR, revaluation.SLD, repos.RPO, repos.RPR, substitution.RPS),
    state=(revaluation.LOANS, repos.REPOS),
    settings=(splits.MOST_SHAPES, unfreeze.TIME, unfreeze.PRIORITY),
    events=(unfreeze.EVENT,),
    overnight={
        Step.INTEREST: interest.accrue,
        Step.COLLATERAL: _clear_away,
        Step.REVALUATION: revaluation.revalue_all,
    },
    on_holiday=(interest.accrue_over_holiday,),
)
