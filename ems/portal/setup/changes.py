"""The base of every page that changes a building's set-up."""

import hashlib
from dataclasses import dataclass, replace
from typing import Any

from billing.periods.checks import building_problems, building_warnings
from ems.portal.pages import Action, Done
from ems.portal.saying import say
from ems.setup.changing import changing
from ems.setup.edit import Edit, InvalidRow, Outcome
from ems.setup.resettling import settle_again_soon
from ems.setup.staleness import Stale, position, refuse_if_stale
from tenants.errors import Refusal
from tenants.models import Strata


@dataclass(frozen=True)
class Findings:
    problem: str  # what stops the building from being billed
    warnings: list[str]


def first_problem(strata: Strata) -> str:
    return next(map(say, building_problems(strata)), "")


def findings(strata: Strata) -> Findings:
    problem = first_problem(strata)
    return Findings(problem, [] if problem else [say(warning) for warning in building_warnings(strata)])


def digest_of(outcome: Outcome) -> str:
    """Of what a person is shown before they confirm. It leaves out ids, which a rolled-back row does not keep."""
    changes = [(change.table, change.before, change.after) for change in outcome.changes]
    return hashlib.sha256(repr((changes, outcome.reach)).encode()).hexdigest()


class Unconfirmed(Refusal):
    """The change is sound, but the person has yet to see what it does."""


class SetUpAction(Action):
    """A change that moves invoiced amounts, or looks like a slip, is shown first and stored when sent again."""

    to_confirm: Outcome | None = None
    is_stale = False

    def change(self, form: Any, edit: Edit) -> Done:
        raise NotImplementedError

    def act(self, form: Any) -> Done:
        with changing(self.strata, now=self.now) as edit:
            done = self.change(form, edit)
            refuse_if_stale(self.strata, edit.changes(), self._seen())
            edit.summary = done.summary
        outcome = edit.outcome
        if (outcome.reach.matters or outcome.slips) and not self._is_confirmed(outcome):
            self.to_confirm = outcome
            raise Unconfirmed
        if outcome.changes:
            settle_again_soon(self.strata, self.now)
        warnings = [*done.warnings, *outcome.reach.told, *outcome.warnings]
        return replace(done, warnings=warnings, notes=[*outcome.notes, *done.notes])

    def refused(self, form: Any, refusal: Refusal) -> None:
        self.is_stale = isinstance(refusal, Stale)
        if isinstance(refusal, InvalidRow) and refusal.row == getattr(form, "instance", None):
            form.add_error(None, refusal.error)
        elif not isinstance(refusal, Unconfirmed):
            super().refused(form, refusal)

    def show(self, **context: Any) -> Any:
        seen = self._seen()
        hidden = {"seen": position(self.strata) if seen is None else seen}
        if self.to_confirm:
            context |= {"to_confirm": self.to_confirm, "submit": f"Confirm and {self.submit.lower()}"}
            context["hidden"] = hidden | {"confirmed": digest_of(self.to_confirm)}
        return super().show(**{"hidden": hidden, "is_stale": self.is_stale} | context)

    def _seen(self) -> int | None:
        """Where the log stood when the form was first shown."""
        sent = self.request.POST.get("seen", "")
        return int(sent) if sent.isascii() and sent.isdigit() and len(sent) < 18 else None

    def _is_confirmed(self, outcome: Outcome) -> bool:
        # `correction` is the tick box that release 1.0.0's forms had for this.
        return self.request.POST.get("confirmed") == digest_of(outcome) or bool(self.request.POST.get("correction"))
