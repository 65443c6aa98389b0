"""Who gets which energy: each source serves its claims in order until it runs out."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date
from enum import IntEnum
from functools import partial

import numpy as np

from billing.settlement.flows import Flows, in_force
from billing.settlement.shares import by_weight, in_proportion, within_allowance
from billing.settlement.terms import Rule, Terms
from tenants.dated import within
from tenants.errors import Refusal
from tenants.timeline import ONE_DAY, Floats, Timeline, describe_days, months_between

Share = Callable[[Floats, Floats], Floats]


class Source(IntEnum):
    SOLAR = 0
    BATTERY = 1
    EV = 2
    BATTERY_REST = 3  # past the allowance, and billed as grid energy
    GRID = 4


@dataclass(frozen=True)
class Allocation:
    """kWh by source (first axis) and interval (last axis). Units and chargers have a row each in between."""

    units: Floats
    chargers: Floats
    common: Floats
    battery: Floats
    export: Floats

    @property
    def import_kwh(self) -> Floats:
        grid = Source.GRID
        return self.units[grid].sum(axis=0) + self.chargers[grid].sum(axis=0) + self.common[grid] + self.battery[grid]


class _Consumers:
    """A group of claimants, with what each still lacks and where the rest came from."""

    def __init__(self, load_kwh: Floats, received_kwh: Floats) -> None:
        self.unmet_kwh = load_kwh.copy()
        self.received_kwh = received_kwh

    def take(self, source: Source, supply: Floats, share: Share = in_proportion) -> Floats:
        """Returns what is left of the supply."""
        if not supply.any():
            return supply
        given = share(supply, self.unmet_kwh)
        self.received_kwh[source] += given
        self.unmet_kwh -= given
        return np.maximum(supply - given.sum(axis=0), 0)


def allocate(flows: Flows, terms: Terms, timeline: Timeline) -> Allocation:
    if (without := ~in_force(terms.rules, timeline)).any():
        raise Refusal.because(
            "no_sharing_rule", "There is no sharing rule for {days}.", days=describe_days(timeline.days_where(without))
        )
    if (without := ~in_force(terms.batteries, timeline) & (flows.battery_in + flows.battery_out > 0)).any():
        days = describe_days(timeline.days_where(without))
        raise Refusal.because(
            "no_battery", "The battery's meters show energy on {days}, when the building has no battery.", days=days
        )
    sources = len(Source)
    allocation = Allocation(
        units=np.zeros((sources, *flows.units.shape)),
        chargers=np.zeros((sources, *flows.ev_in.shape)),
        common=np.zeros((sources, len(timeline))),
        battery=np.zeros((sources, len(timeline))),
        export=np.zeros((sources, len(timeline))),
    )
    for first, last in _stretches(terms, timeline):
        (rule,) = within(terms.rules, first, last)
        capacity_kwh = sum(battery.capacity_kwh for battery in within(terms.batteries, first, last))
        _allocate_stretch(allocation, flows, terms, rule, capacity_kwh, timeline)
    return allocation


def _stretches(terms: Terms, timeline: Timeline) -> Iterator[tuple[date, date]]:
    """Runs of days with one rule, battery and set of lots. None is over a month, which keeps the arrays small."""
    after_lots = {lot.last_day + ONE_DAY for lot in terms.lots if lot.last_day < timeline.last_day}
    firsts = {item.first_day for item in (*terms.rules, *terms.batteries, *terms.lots)}
    starts = sorted({timeline.first_day, *firsts, *after_lots})
    for first, following in zip(starts, [*starts[1:], timeline.last_day + ONE_DAY], strict=True):
        yield from months_between(first, following - ONE_DAY)


def _allocate_stretch(
    into: Allocation, flows: Flows, terms: Terms, rule: Rule, capacity_kwh: float, timeline: Timeline
) -> None:
    span = timeline.span(rule.first_day, rule.last_day)
    units = _Consumers(flows.units[:, span], into.units[..., span])
    chargers = _Consumers(flows.ev_in[:, span], into.chargers[..., span])
    battery = _Consumers(flows.battery_in[None, span], into.battery[:, None, span])
    # Load that only the gate meter saw may be a fault, so it stands last in every queue.
    unexplained_kwh = (flows.common * flows.common_is_unexplained)[None, span]
    common = _Consumers(flows.common[None, span] - unexplained_kwh, into.common[:, None, span])
    unexplained = _Consumers(unexplained_kwh, into.common[:, None, span])

    entitlements = terms.entitlements_on(rule.first_day)
    exists = entitlements > 0
    weights = {"equal": exists.astype(float), "entitlement": entitlements}
    among_units: Share = in_proportion
    if rule.solar_split != "demand":
        # A lot that does not exist claims nothing, so any weight above zero will do for it.
        among_units = partial(by_weight, weights=np.where(exists, weights[rule.solar_split], 1))
    unit_allowance, charger_allowance = np.full(len(entitlements), np.inf), np.full(len(flows.chargers), np.inf)
    if rule.battery_allowance != "none" and exists.any():
        unit_allowance = capacity_kwh * weights[rule.battery_allowance] / weights[rule.battery_allowance].sum()
        charger_allowance[:] = capacity_kwh / exists.sum()
    day_offsets = timeline.between(rule.first_day, rule.last_day).day_offsets

    left = common.take(Source.SOLAR, flows.solar[span])
    left = units.take(Source.SOLAR, left, among_units)
    for group in (battery, chargers, unexplained):
        left = group.take(Source.SOLAR, left)
    into.export[Source.SOLAR, span] = left

    allowance = partial(within_allowance, day_offsets=day_offsets)
    rest = units.take(Source.BATTERY, flows.battery_out[span], partial(allowance, allowance_kwh=unit_allowance))
    rest = common.take(Source.BATTERY, rest)
    rest = chargers.take(Source.BATTERY, rest, partial(allowance, allowance_kwh=charger_allowance))
    rest = unexplained.take(Source.BATTERY, rest)

    left = flows.ev_out[:, span].sum(axis=0)
    for group in (units, common, battery, chargers, unexplained):
        left = group.take(Source.EV, left)
    into.export[Source.EV, span] = left

    for group in (units, chargers):
        rest = group.take(Source.BATTERY_REST, rest)
    into.export[Source.BATTERY_REST, span] = rest

    for group in (units, common, battery, chargers, unexplained):
        group.received_kwh[Source.GRID] += group.unmet_kwh
