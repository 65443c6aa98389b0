"""The one way to change a building's set-up: all at once or not at all, checked as a whole, and logged."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime

from django.db import transaction
from django.utils import timezone

from billing.documents.figures import day
from billing.invoices.issuing import lock_afresh
from billing.periods.checks import building_problems, building_warnings
from billing.periods.renaming import Renames
from ems.setup import checking
from ems.setup.changeovers import follow_changeovers
from ems.setup.edit import Edit
from ems.setup.leavers import follow_leavers
from ems.setup.reach import Basis, find_reach
from ems.setup.renames import follow_renames
from ems.setup.resettling import doubt_settled_months
from ems.setup.slips import find_slips
from ems.setup.snapshot import Snapshot
from tenants import log
from tenants.lots import load_tenancy
from tenants.models import GstRegistration, Strata


@contextmanager
def changing(
    strata: Strata, *, now: datetime | None = None, preview: bool = False, is_file: bool = False
) -> Iterator[Edit]:
    """Gives the edit through which to write. After the block, its `outcome` says what was done.

    An unsaved building is one that the block will add. A preview does all the same work, and takes it back.
    """
    with transaction.atomic():
        if strata.pk:
            lock_afresh(strata)
        edit = Edit(strata, now=now or timezone.now(), is_file=is_file)
        start = _Start(edit.before.get(Strata, strata.pk), is_file=is_file) if strata.pk else None
        yield edit
        _finish(edit, start)
        if preview:
            transaction.set_rollback(True)


class _Start:
    """How a building stood before the change."""

    def __init__(self, strata: Strata, *, is_file: bool) -> None:
        self.problems = building_problems(strata)
        self.known_warnings = [] if is_file else building_warnings(strata)  # a load repeats them all
        self.tenancy = load_tenancy(strata)
        self.basis = Basis.of(strata)


def _finish(edit: Edit, start: _Start | None) -> None:
    strata, outcome = edit.strata, edit.outcome
    strata.refresh_from_db()
    renames = Renames()
    if start:
        renames = Snapshot(strata).renames_since(edit.before)
        follow_renames(edit, renames)
        follow_changeovers(edit)
        follow_leavers(edit, start.tenancy, renames)

    after = Snapshot(strata)
    outcome.changes = after.changes_since(edit.before)
    outcome.notes += _gst_notes(edit, after)
    checking.check_rows(after, outcome.changes, everything=edit.is_file)
    checking.check_whole(strata, start.problems if start else None, strictly=edit.is_file)
    if outcome.changes and start:
        checking.check_billing_start(start.basis.strata, strata)
        outcome.reach = find_reach(start.basis.renamed(renames), Basis.of(strata))
    outcome.slips = find_slips(after, outcome.changes, today=strata.local_day(edit.now))
    known = start.known_warnings if start else []
    outcome.warnings += [warning for warning in building_warnings(strata) if warning not in known]

    if outcome.changes or edit.is_always_logged:
        notes = [*outcome.notes, *outcome.reach.told]
        log.record(strata, log.Kind.SETUP, edit.summary, outcome.changes, notes=notes, origin=edit.origin)
        doubt_settled_months(strata, edit.now)


def _gst_notes(edit: Edit, after: Snapshot) -> list[str]:
    """The model dates a change of the plain flag, which the person should be told."""
    return [
        f"The strata is {'' if row.registered else 'not '}registered for GST from {day(row.valid_from)}, "
        "the day after the last one that is invoiced."
        for row in after.of(GstRegistration)
        if row.valid_from and not edit.is_stated(row) and not edit.before.get(GstRegistration, row.pk)
    ]
