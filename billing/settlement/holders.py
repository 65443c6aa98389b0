"""The tenancy as masks of a period's days."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from billing.settlement.energy import Energy
from tenants.errors import Refusal
from tenants.tenancy import Tenure
from tenants.timeline import Mask, Timeline, describe_days


@dataclass(frozen=True)
class Holding:
    """One account's days in one unit."""

    unit: str
    row: int  # the unit's, in the allocation
    owns: Mask
    pays_energy: Mask
    pays_daily: Mask


def days_held(tenures: Iterable[Tenure], timeline: Timeline) -> dict[str, dict[str, Mask]]:
    """For each unit or charger, each account's days. Two accounts on one day are refused."""
    held: dict[str, dict[str, Mask]] = {}
    for tenure in tenures:
        days, accounts = timeline.day_span(tenure.first_day, tenure.last_day), held.setdefault(tenure.of, {})
        for other, mask in accounts.items():
            if mask[days].any():
                raise Refusal.because(
                    "dates_overlap",
                    "The dates of {account} and {other} in '{of}' overlap.",
                    account=tenure.account,
                    other=other,
                    of=tenure.of,
                )
        accounts.setdefault(tenure.account, np.zeros(len(timeline.days), dtype=bool))[days] = True
    return held


def holdings_by_account(energy: Energy) -> dict[str, list[Holding]]:
    timeline, terms = energy.timeline, energy.terms
    owners, payers = days_held(terms.owners, timeline), days_held(terms.tenancy.payers, timeline)
    owner_pays_daily = energy.where(lambda rule: rule.daily_payer == "owner")[timeline.day_offsets[:-1]]
    exists, never = terms.daily_entitlements(timeline) > 0, np.zeros(len(timeline.days), dtype=bool)
    holdings: dict[str, list[Holding]] = {}
    for row, unit in enumerate(terms.units):
        owned, paid_for = owners.get(unit, {}), payers.get(unit, {})
        if (unowned := exists[row] & ~np.any([never, *owned.values()], axis=0)).any():
            days = describe_days(timeline.days_where(unowned[timeline.day_index]))
            raise Refusal.because("unit_unowned", "Unit {unit} has no owner on {days}.", unit=unit, days=days)
        for account in sorted({*owned, *paid_for}):
            owns, pays_energy = owned.get(account, never), paid_for.get(account, never)
            pays_daily = np.where(owner_pays_daily, owns, pays_energy)
            holdings.setdefault(account, []).append(Holding(unit, row, owns, pays_energy, pays_daily))
    return holdings
