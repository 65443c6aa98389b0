"""Makes the charts and the residents' pages follow a change at once."""

from datetime import datetime

from billing.periods.checks import building_problems
from billing.periods.months import RECHECK_AFTER
from ems.runs.starting import start_run
from tenants.models import Strata


def doubt_settled_months(strata: Strata, now: datetime) -> None:
    """Each is checked again before it is next shown."""
    strata.settled_months.update(checked_at=now - 2 * RECHECK_AFTER)


def settle_again_soon(strata: Strata, now: datetime) -> None:
    doubt_settled_months(strata, now)
    if strata.reading_batches.exists() and not building_problems(strata):
        start_run("settle", strata, now=now)
