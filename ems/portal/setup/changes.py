"""What follows every change to a building's set-up."""

from dataclasses import dataclass, replace
from datetime import date, datetime
from typing import Any

from django.db.models import Max

from billing.documents.figures import day
from billing.periods.checks import check_building
from billing.periods.months import RECHECK_AFTER
from ems.portal.pages import Action, Done
from ems.portal.saying import say
from ems.runs.starting import start_run
from tenants.errors import Refusal
from tenants.models import Strata


@dataclass(frozen=True)
class Findings:
    problem: str  # what stops the building from being billed
    warnings: list[str]


def findings(strata: Strata) -> Findings:
    try:
        return Findings("", [say(warning) for warning in check_building(strata)])
    except Refusal as refusal:
        return Findings(say(refusal.message), [])


def billed_through(strata: Strata) -> date | None:
    return strata.invoices.aggregate(last=Max("last_day"))["last"]


def reaches_back(strata: Strata, first_day: date | None) -> list[str]:
    """A warning, if something new starts on days that are already invoiced."""
    last_day = billed_through(strata)
    if last_day is None or (first_day or date.min) > last_day:
        return []
    return [f"Invoices are issued to {day(last_day)}, so this may change them. See Billing, Adjustments."]


def settle_again_soon(strata: Strata, now: datetime) -> None:
    """So that the charts and the residents' pages follow a change at once."""
    strata.settled_months.update(checked_at=now - 2 * RECHECK_AFTER)
    if strata.reading_batches.exists() and not findings(strata).problem:
        start_run("settle", strata, now=now)


class SetUpAction(Action):
    """A building that is half set up is saved all the same: what it lacks is shown, and stops only its billing."""

    def change(self, form: Any) -> Done:
        raise NotImplementedError

    def act(self, form: Any) -> Done:
        known = findings(self.strata).warnings
        done = self.change(form)
        self.strata.refresh_from_db()
        settle_again_soon(self.strata, self.now)
        new = [warning for warning in findings(self.strata).warnings if warning not in known]
        return replace(done, warnings=[*done.warnings, *new])
