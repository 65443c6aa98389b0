"""Gives each charger's energy, and what it cost or earned, to EV users and to nobody else."""

from dataclasses import dataclass

import numpy as np

from billing.settlement.allocation import Source
from billing.settlement.energy import Energy
from billing.settlement.holders import days_held
from billing.settlement.shares import ratio
from billing.settlement.versions import EV_USERS_BY_DAY
from billing.tariffs.costs import peak_kw
from tenants.timeline import Floats, Mask

# Charging has a row for each source, in kWh, and then the cents that it added to the demand charge.
SOURCES = slice(0, len(Source))
DEMAND_CENTS = len(Source)
# Discharging has two rows, in kWh.
TO_BUILDING, EXPORTED = 0, 1


@dataclass(frozen=True)
class Portion:
    """Charging that an account pays for. The portions of one `pool` are parts of one sum, and are rounded together."""

    pool: str
    charging: Floats


class Charging:
    def __init__(self, energy: Energy) -> None:
        terms, flows = energy.terms, energy.flows
        self.users = sorted(
            {tenure.account for tenure in (*terms.drivers, *terms.vehicles)}
            | {claim.session.account for claim in flows.claims}
        )
        self._split = {
            split: energy.where(lambda rule, split=split: rule.ev_split == split)  # type: ignore[misc]
            for split in ("metered", "pooled", "equal")
        }
        charging = np.concatenate([energy.allocation.chargers, _added_demand_cents(energy)[None]])
        exported_share = ratio(energy.allocation.export[Source.EV], flows.ev_out.sum(axis=0))
        discharging = np.stack([flows.ev_out * (1 - exported_share), flows.ev_out * exported_share])
        self.total, self.total_discharging = charging.sum(axis=1), discharging.sum(axis=1)

        self.own = {user: np.zeros(self.total.shape) for user in self.users}
        self._own_discharging = {user: np.zeros(self.total_discharging.shape) for user in self.users}
        self.unclaimed, self._unclaimed_discharging = np.zeros_like(self.total), np.zeros_like(self.total_discharging)
        drivers = days_held(terms.drivers, energy.timeline)
        for row, charger in enumerate(flows.chargers):
            self._attribute(energy, row, drivers.get(charger, {}), charging[:, row], discharging[:, row])

        pooled_kwh = {user: own[SOURCES, self._split["pooled"]].sum() for user, own in self.own.items()}
        whole = sum(pooled_kwh.values())
        self._pooled_share = {user: kwh / whole if whole else 1 / len(self.users) for user, kwh in pooled_kwh.items()}

        self._day_index, self._user_days = energy.timeline.day_index, _user_days(energy, self.users)
        self._user_count = np.sum([np.zeros(len(energy.timeline.days)), *self._user_days.values()], axis=0)
        has_nobody = self._user_count[self._day_index] == 0
        # What the strata bears. A pool is the whole period's, so it takes in days with no EV user too.
        self.unbilled = self.unclaimed * (has_nobody & ~(self._split["pooled"] & bool(self.users)))
        self.unbilled_discharging = self._unclaimed_discharging * has_nobody

    def _attribute(
        self, energy: Energy, row: int, drivers: dict[str, Mask], charging: Floats, discharging: Floats
    ) -> None:
        """A charger's own driver has all of it; on its shared days, each session's driver has that session."""
        flows, size = energy.flows, len(energy.timeline)
        shared = np.ones(size, dtype=bool)
        for account, days in drivers.items():
            own = days[energy.timeline.day_index]
            self.own[account] += charging * own
            self._own_discharging[account] += discharging * own
            shared &= ~own

        claims = [claim for claim in flows.claims if claim.session.charger == flows.chargers[row]]
        plugged_in, claimed = np.zeros(size), np.zeros(size)
        for claim in claims:
            plugged_in[claim.intervals] += 1
        for claim in claims:
            at, account = claim.intervals, claim.session.account
            share = ratio(claim.energy_kwh, flows.ev_in_before_netting[row, at]) * shared[at]
            claimed[at] += share
            self.own[account][:, at] += charging[:, at] * share
            self._own_discharging[account][:, at] += discharging[:, at] * shared[at] / plugged_in[at]
        self.unclaimed += charging * np.maximum(1 - claimed, 0) * shared
        self._unclaimed_discharging += discharging * (shared & (plugged_in == 0))

    def portions(self, account: str) -> list[Portion]:
        if account not in self.own:
            return []
        each = self._equal_share(account)
        portions = [
            Portion("", self.own[account] * self._split["metered"]),
            Portion("unclaimed", self.unclaimed * (self._split["metered"] * each)),
            Portion("pooled", self.total * (self._split["pooled"] * self._pooled_share[account])),
            Portion("equal", self.total * (self._split["equal"] * each)),
        ]
        return [portion for portion in portions if portion.charging.any()]

    def discharging(self, account: str) -> dict[str, Floats]:
        """What an account is credited for, by pool. A driver's own discharging is never pooled."""
        if account not in self.own:
            return {}
        pools = {
            "": self._own_discharging[account],
            "unclaimed": self._unclaimed_discharging * self._equal_share(account),
        }
        return {pool: energy_kwh for pool, energy_kwh in pools.items() if energy_kwh.any()}

    def _equal_share(self, account: str) -> Floats:
        """In each interval, among that day's EV users."""
        return ratio(self._user_days[account].astype(float), self._user_count)[self._day_index]


def _user_days(energy: Energy, users: list[str]) -> dict[str, Mask]:
    """The days on which each has a vehicle, a charger or a session."""
    timeline, terms = energy.timeline, energy.terms
    days = {user: np.full(len(timeline.days), energy.inputs.version < EV_USERS_BY_DAY) for user in users}
    for tenure in (*terms.drivers, *terms.vehicles):
        days[tenure.account][timeline.day_span(tenure.first_day, tenure.last_day)] = True
    for claim in energy.flows.claims:
        days[claim.session.account][timeline.day_index[claim.intervals]] = True
    return days


def _added_demand_cents(energy: Energy) -> Floats:
    """Each demand charge as it fell, less the same without the EVs, laid on the chargers that drew at its peak."""
    from_grid = energy.allocation.chargers[Source.GRID]
    added = np.zeros(from_grid.shape)
    without_evs = np.maximum(energy.import_kwh - from_grid.sum(axis=0), 0)
    for window in energy.supply.demand:
        extra_kw = peak_kw(energy.supply, window, energy.import_kwh) - peak_kw(energy.supply, window, without_evs)
        if extra_kw > 0:
            peak = int(np.argmax(np.where(window.intervals, energy.import_kwh, -1)))
            added[:, peak] += extra_kw * window.cents_per_kw * from_grid[:, peak] / from_grid[:, peak].sum()
    return added
