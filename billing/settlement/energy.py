"""A period's energy, placed and valued, before anyone is billed for it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import cached_property
from typing import Any

import numpy as np

from billing.settlement.allocation import Allocation, Source, allocate
from billing.settlement.flows import Flows, gather_flows, in_force
from billing.settlement.store import StoreHistory, follow_store
from billing.settlement.terms import Inputs, Rule, Terms
from billing.settlement.versions import SWAP_DAYS_COUNT_ONCE
from billing.tariffs.costs import export_cents
from billing.tariffs.pricing import Prices, no_earnings, price
from tenants import messages
from tenants.errors import Refusal
from tenants.metering.series import Readings
from tenants.metering.swaps import counted_once
from tenants.timeline import Floats, Mask, Timeline, describe_days


@dataclass(frozen=True)
class RulePrice:
    """One of the strata's own prices through a period."""

    cents: Floats
    rates: dict[Decimal, Mask]


class Energy:
    """Everything here is for each interval, in kWh or in unrounded cents."""

    def __init__(self, inputs: Inputs) -> None:
        self.inputs = inputs
        self.timeline: Timeline = inputs.readings.timeline
        self.terms: Terms = inputs.terms.between(self.timeline.first_day, self.timeline.last_day)
        if not self.terms.entitlements:
            raise Refusal.because("no_units", "The building has no units to bill.")
        self.supply: Prices = price(self.terms.supply, self.timeline, inputs.series)
        self.swaps = self.terms.swaps if inputs.version >= SWAP_DAYS_COUNT_ONCE else ()
        self.readings: Readings = counted_once(inputs.readings, self.swaps)
        self.flows: Flows = gather_flows(replace(inputs, readings=self.readings), self.terms)
        self.allocation: Allocation = allocate(self.flows, self.terms, self.timeline)

    def where(self, condition: Callable[[Rule], Any]) -> Mask:
        """The intervals whose sharing rule meets a condition."""
        return in_force([rule for rule in self.terms.rules if condition(rule)], self.timeline)

    @cached_property
    def with_gst(self) -> Mask:
        """The intervals of the days on which the strata is registered."""
        return ~in_force(self.terms.days_without_gst, self.timeline) & self.terms.gst_registered

    def _rule_price(self, key: str, needed: Floats) -> RulePrice:
        rates: dict[Decimal, Mask] = {}
        cents = np.zeros(len(self.timeline))
        for rule in sorted(self.terms.rules, key=lambda rule: rule.first_day):
            applies, rate = in_force([rule], self.timeline), getattr(rule, key)
            if rate is not None:
                rates[rate] = rates.get(rate, False) | applies
                cents[applies] = float(rate)
            elif (unpriced := applies & (needed > 0)).any():
                days = describe_days(self.timeline.days_where(unpriced))
                template = "The sharing rule gives no {price} for {days}, when there was such energy."
                raise Refusal.because("source_unpriced", template, price=messages.key(key), days=days)
        return RulePrice(cents, rates)

    @cached_property
    def solar_price(self) -> RulePrice:
        return self._rule_price("solar_cents", self.flows.solar)

    @cached_property
    def battery_price(self) -> RulePrice:
        return self._rule_price("battery_cents", self.flows.battery_out)

    @cached_property
    def v2g_price(self) -> RulePrice:
        return self._rule_price("v2g_cents", self.flows.ev_out.sum(axis=0))

    @cached_property
    def daily_price(self) -> RulePrice:
        return self._rule_price("daily_cents", np.ones(len(self.timeline)))

    @cached_property
    def resident(self) -> Prices:
        return price(self.terms.resident, self.timeline, self.inputs.series)

    @cached_property
    def export(self) -> Prices:
        schedule = self.terms.export
        return price(schedule, self.timeline, self.inputs.series) if schedule else no_earnings(self.timeline)

    @cached_property
    def store(self) -> StoreHistory:
        charged = self.allocation.battery
        return follow_store(
            self.inputs.opening_store,
            self.terms.batteries,
            self.timeline,
            solar_in_kwh=charged[Source.SOLAR],
            bought_in_kwh=charged[Source.GRID] + charged[Source.EV],
            bought_cents=charged[Source.GRID] * self.supply.cents + charged[Source.EV] * self.v2g_price.cents,
            out_kwh=self.flows.battery_out,
        )

    @cached_property
    def import_kwh(self) -> Floats:
        """By the gate meter where there is one."""
        return np.where(np.isnan(self.flows.gate_import), self.allocation.import_kwh, self.flows.gate_import)

    @cached_property
    def export_kwh(self) -> Floats:
        return np.where(np.isnan(self.flows.gate_export), self.allocation.export.sum(axis=0), self.flows.gate_export)

    @cached_property
    def export_cents(self) -> Floats:
        return export_cents(self.export, self.export_kwh)

    def cost_cents(self, usage_kwh: Floats) -> Floats:
        """What energy by source cost the strata. Solar, stored or not, cost nothing."""
        from_battery = usage_kwh[Source.BATTERY] + usage_kwh[Source.BATTERY_REST]
        return (
            usage_kwh[Source.GRID] * self.supply.cents
            + from_battery * self.store.cents_per_kwh
            + usage_kwh[Source.EV] * self.v2g_price.cents
        )
