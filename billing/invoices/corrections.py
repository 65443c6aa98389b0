"""Finds the issued periods whose inputs have changed, and what each account is owed or owes for them."""

import calendar
import hashlib
from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from datetime import date, datetime
from functools import partial

from billing.invoices.calculations import Concessions, calculate, concessions_of, outline, record_inputs
from billing.invoices.concessions import load_concessions
from billing.invoices.coverage import Standing
from billing.invoices.models import Calculation, Coverage, IssuedPeriod, PeriodCheck
from billing.invoices.reasons import Changes, corrected_faults
from billing.periods.fingerprints import fingerprint
from billing.periods.renaming import NewCodes, Renames
from billing.periods.snapshots import adapter, load_inputs
from billing.periods.terms import load_terms
from billing.settlement.lines import Line
from billing.settlement.terms import Inputs
from billing.settlement.versions import ARITHMETIC_VERSION
from tenants.dated import within
from tenants.errors import Refusal
from tenants.models import Strata
from tenants.roles import Role

UNEXPLAINED = "the charges were worked out again"
WRONG_GST = "a fault in our calculation was corrected (GST did not follow the strata's registration on these days)"


@dataclass(frozen=True)
class Adjustment:
    """One account's difference for one run of days."""

    calculation: Calculation
    lines: tuple[Line, ...]
    coverage: list[Coverage]


class Review:
    """Made under the building's lock. It stores nothing until `save`."""

    def __init__(self, strata: Strata, *, now: datetime) -> None:
        self.strata, self.now = strata, now
        self.holds: list[str] = []
        self.adjustments: dict[int, list[Adjustment]] = defaultdict(list)  # by the account's id
        self.standings: dict[IssuedPeriod, Standing] = {}
        self._terms, self._concessions = load_terms(strata), load_concessions(strata)
        self._fingerprints: dict[IssuedPeriod, str] = {}

        periods = list(strata.issued_periods.defer("statement_json").select_related("last_check"))
        stale = set(self._stale(periods))
        for period in periods:
            if period in stale:
                latest = self._recalculate(period)
                self._fingerprints[period] = self.fingerprint(period.last_day)
            elif not hasattr(period, "last_check") or period.last_check.is_open:
                latest = period.calculations.latest("pk")
                self._fingerprints[period] = self.fingerprint(period.last_day)
            else:
                continue
            self._compare(period, latest)

    def fingerprint(self, last_day: date) -> str:
        """Empty once a period could not be settled, so that no later run passes over it."""
        if self.holds:
            return ""
        concessions = adapter(Concessions).dump_json(within(self._concessions, date.min, last_day))
        return hashlib.sha256(fingerprint(self.strata, self._terms, last_day).encode() + concessions).hexdigest()

    def save(self, billed_account_ids: Collection[int]) -> None:
        """Keeps the new calculations. A period stays open while an account is still to be billed for it."""
        still_open = {
            adjustment.calculation.period_id
            for account_id, adjustments in self.adjustments.items()
            if account_id not in billed_account_ids
            for adjustment in adjustments
        }
        for period, standing in self.standings.items():
            if standing.calculation.pk is None:
                standing.calculation.save()
            values = {"fingerprint": self._fingerprints[period], "is_open": period.pk in still_open}
            PeriodCheck.objects.update_or_create(period=period, defaults=values)

    def _stale(self, periods: list[IssuedPeriod]) -> Iterator[IssuedPeriod]:
        # A fingerprint covers all earlier days too, so the search ends at the latest period that still holds.
        for period in reversed(periods):
            if hasattr(period, "last_check") and period.last_check.fingerprint == self.fingerprint(period.last_day):
                return
            yield period

    def _recalculate(self, period: IssuedPeriod) -> Calculation:
        before = period.calculations.latest("pk")
        try:
            charges = calculate(self.strata, period.first_day, period.last_day)
            recorded = load_inputs(self.strata, before.inputs)
        except Refusal as refusal:
            self.holds.append(f"{period} was issued, but can no longer be checked for corrections. {refusal}")
            return before
        renames = self._renames_since(before, recorded)
        inputs = renames.of_inputs(recorded)
        concessions = tuple(replace(each, account=renames.accounts[each.account]) for each in concessions_of(before))
        changes, after = Changes(inputs, concessions, charges), outline(self.strata, charges, now=self.now)
        moved = {code: pk for code, pk in after.account_ids.items() if _owed(after, pk) != _owed(before, pk)}
        # Codes break ties in rounding, so a new name alone could move a cent between neighbours.
        is_only_renamed = renames and before.version == ARITHMETIC_VERSION
        if not changes and (not moved or is_only_renamed):
            return before
        faults = corrected_faults(charges, before.version) if moved else {}
        after.period = period
        after.reasons = {str(pk): [*faults.get(code, []), *changes.reasons(code)] for code, pk in moved.items()}
        record_inputs(after, charges)
        return after

    def _renames_since(self, calculation: Calculation, inputs: Inputs) -> Renames:
        """A calculation keeps the ids of accounts and meters. A unit or a charger is known by its meters."""
        strata = self.strata
        accounts, meters = (dict(rows.values_list("pk", "code")) for rows in (strata.accounts, strata.meters))
        new_meters = NewCodes.between(calculation.inputs["meter_ids"], meters)
        served = partial(NewCodes.of_served, inputs.terms, self._terms, new_meters)
        return Renames(
            accounts=NewCodes.between(calculation.account_ids, accounts),
            meters=new_meters,
            units=served([Role.UNIT]),
            chargers=served([Role.EV, Role.EV_DISCHARGE]),
        )

    def _compare(self, period: IssuedPeriod, latest: Calculation) -> None:
        limit_months = self.strata.undercharge_limit_months
        today = self.strata.local_day(self.now)
        is_too_old = limit_months is not None and period.last_day < months_before(today, limit_months)
        standing = self.standings[period] = Standing(latest, is_too_old=is_too_old)
        history = list(period.calculations.values_list("pk", "reasons"))
        for account_id in sorted(standing.account_ids):
            if rows := standing.differences(account_id):
                billed = standing.billed(account_id)
                since = max((row.calculation_id for row in standing.in_force(account_id)), default=0)
                unbilled = [found for pk, found in history if pk > since] + ([] if latest.pk else [latest.reasons])
                reasons = [reason for found in unbilled for reason in found.get(str(account_id), [])]
                if billed and billed[-1].cancels:
                    reasons.insert(0, f"{billed[-1].cancels} was cancelled")
                unexplained = UNEXPLAINED if any(row.amount for row in rows) else WRONG_GST
                lines = tuple(standing.adjustment_lines(rows, list(dict.fromkeys(reasons)) or [unexplained]))
                self.adjustments[account_id].append(Adjustment(latest, lines, rows))


def _owed(calculation: Calculation, account_id: int) -> tuple[object, object]:
    return calculation.owed.get(str(account_id)), calculation.taxed.get(str(account_id))


def months_before(day: date, months: int) -> date:
    year, month = divmod(max(day.year * 12 + day.month - 1 - months, 12), 12)
    return date(year, month + 1, min(day.day, calendar.monthrange(year, month + 1)[1]))
