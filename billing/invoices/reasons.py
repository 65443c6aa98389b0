"""Says what changed between two calculations of the same days, in words fit for a resident's invoice."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import astuple, replace
from decimal import Decimal
from typing import Any

import numpy as np

from billing.invoices.calculations import Charges, Concessions, part_of
from billing.invoices.drafts import OwnMeters
from billing.settlement.settle import Settlement
from billing.settlement.terms import Inputs, Terms
from billing.settlement.versions import FAULTS
from tenants.errors import Refusal

STORE_NOISE = 1e-6
TERMS = {
    "tariff changed": ("supply", "resident", "export"),
    "sharing rule changed": ("rules",),
    "battery details changed": ("batteries",),
    "units or entitlements changed": ("entitlements", "lots"),
    "GST registration changed": ("gst_registered", "days_without_gst"),
    "meter details changed": ("meters",),
    "EV users changed": ("drivers", "vehicles"),
}


class Changes:
    """It names no neighbour, and no neighbour's meter."""

    def __init__(self, before: Inputs, concessions_before: Concessions, now: Charges) -> None:
        self.before, self.after = before, now.settlement.inputs
        old, new = _nameless(before.terms), _nameless(self.after.terms)
        self.shared = [
            reason for reason, names in TERMS.items() if any(getattr(old, name) != getattr(new, name) for name in names)
        ]
        if _differing(before.series, self.after.series):
            self.shared.append("market prices changed")
        if before.sessions != self.after.sessions:
            self.shared.append("charging sessions changed")
        if not np.allclose(astuple(before.opening_store), astuple(self.after.opening_store), rtol=0, atol=STORE_NOISE):
            self.shared.append("an earlier correction changed what the battery held")
        self._old_mwh, self._new_mwh = _by_meter(before), _by_meter(self.after)
        self.meters = _differing(self._old_mwh, self._new_mwh)
        self._own_meters = OwnMeters(now.settlement)
        self.moved, self.sold = set(old.occupants) ^ set(new.occupants), set(old.owners) ^ set(new.owners)
        self.concessions = set(concessions_before) ^ set(now.concessions)
        self.requalified = bool(_differing(_qualities(before), _qualities(self.after)))

    def __bool__(self) -> bool:
        return any((self.shared, self.meters, self.moved, self.sold, self.concessions, self.requalified))

    def reasons(self, account: str) -> list[str]:
        tenures = (
            tenure
            for terms in (self.before.terms, self.after.terms)
            for tenure in (*terms.occupants, *terms.owners, *terms.drivers)
        )
        held = {tenure.of for tenure in tenures if tenure.account == account}
        own = self._corrected_own_meters(account)
        others = self.meters - own
        applies = {
            "your meter readings were corrected": own and not others,
            "your meter readings and others in the building were corrected": own and others,
            "other meter readings in the building were corrected": others and not own,
            "occupancy dates changed": _any_of(self.moved, "of", held),
            "ownership changed": _any_of(self.sold, "of", held),
            "concession changed": _any_of(self.concessions, "account", {account}),
        }
        return [*(reason for reason, found in applies.items() if found), *self.shared]

    def _corrected_own_meters(self, account: str) -> set[str]:
        """An owner does not pay for a tenant's meter, nor a tenant for the days before they came."""
        return {
            meter
            for meter, intervals in self._own_meters.of(account)
            if meter in self.meters and (self._old_mwh[meter] != self._new_mwh[meter])[intervals].any()
        }


def corrected_faults(now: Charges, since_version: int) -> dict[str, list[str]]:
    """By account, each fault in the arithmetic, mended since a version, that moves its charges for these days."""
    inputs, found = now.settlement.inputs, defaultdict(list)
    later = _totals(now)
    for version in range(inputs.version, since_version, -1):
        reason = "a fault in our calculation was corrected" + (f" ({FAULTS[version]})" if version in FAULTS else "")
        try:
            earlier = _totals(Charges(Settlement(replace(inputs, version=version - 1)), now.concessions))
        except Refusal:
            break  # the older arithmetic cannot settle today's inputs, so those explain the difference
        for account in {*earlier, *later}:
            if earlier.get(account) != later.get(account):
                found[account].append(reason)
        later = earlier
    return found


def _nameless(terms: Terms) -> Terms:
    """Without the codes of tariffs and vehicles, which no amount rests on."""
    supply, resident, *export = (replace(schedule, code="") for schedule in terms.schedules)
    vehicles = sorted((replace(vehicle, of="") for vehicle in terms.vehicles), key=astuple)
    return replace(terms, supply=supply, resident=resident, export=next(iter(export), None), vehicles=tuple(vehicles))


def _totals(charges: Charges) -> dict[str, tuple[Decimal, Decimal]]:
    return {
        account: (part_of(lines, taxable=True), part_of(lines, taxable=False))
        for account, lines in charges.lines.items()
    }


def _any_of(items: Iterable[Any], name: str, values: set[str]) -> bool:
    return any(getattr(item, name) in values for item in items)


def _by_meter(inputs: Inputs) -> dict[str, np.ndarray]:
    return dict(zip(inputs.readings.meters, inputs.readings.energy_mwh, strict=True))


def _qualities(inputs: Inputs) -> dict[str, np.ndarray]:
    return dict(zip(inputs.readings.meters, inputs.readings.quality, strict=True))


def _differing(before: Any, after: Any) -> set[str]:
    return {name for name in {*before} & {*after} if not np.array_equal(before[name], after[name], equal_nan=True)}
