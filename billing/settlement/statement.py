"""The strata's side: what it paid, earned and billed, and the parts that explain its net."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal

import numpy as np

from billing.settlement.allocation import Source
from billing.settlement.charges import Pricer
from billing.settlement.charging import EXPORTED, SOURCES, TO_BUILDING
from billing.settlement.energy import Energy
from billing.settlement.kinds import Group, LineKind
from billing.settlement.lines import Line, Tally, total_of
from billing.settlement.money import ZERO, apportion, dollars
from billing.settlement.terms import Store
from billing.tariffs.costs import SupplyCost, supply_cost
from tenants.timeline import Floats

PART_LABELS = {
    "solar_sales": "Solar sold to residents",
    "battery_sales": "Stored solar sold to residents",
    "export_revenue": "Export revenue",
    "ev_exports": "Export revenue passed on to drivers",
    "grid_margin": "Margin on the grid lines",
    "daily_charges": "Daily charges, less the retailer's",
    "guarantee": "Never-dearer-than-grid credits",
    "common": "Common property's cost, less what owners were billed",
    "unbilled_charging": "Charging with no EV user to bill",
    "demand_charges": "Demand charges, less what drivers were billed",
    "supply_steps": "The supply tariff's later blocks",
    "store_change": "Change in the cost of the energy in the battery",
    "store_losses": "Cost of stored energy that was lost",
    "store_exported": "Cost of stored energy that was exported",
    "gate_difference": "Gate meter against the sub-meters",
    "adjustments": "Adjustments to earlier periods",
    "concessions": "Concessions",
    "rounding": "Rounding",
}
BALANCE_TOLERANCE_CENTS = 0.01


class OutOfBalance(ArithmeticError):
    """The parts do not explain the net. This is a fault in the settlement, never in its inputs."""


@dataclass(frozen=True)
class BySource:
    """kWh by where it physically came from. `past_allowance` is battery energy that is billed on the grid lines."""

    solar: float
    battery: float
    ev: float
    past_allowance: float
    grid: float

    @classmethod
    def of(cls, usage_kwh: Floats) -> "BySource":
        return cls(*usage_kwh.reshape(len(Source), -1).sum(axis=1).tolist())

    @property
    def all_battery(self) -> float:
        return self.battery + self.past_allowance

    @property
    def total(self) -> float:
        return self.solar + self.battery + self.ev + self.past_allowance + self.grid


@dataclass(frozen=True)
class UnitRow:
    unit: str
    accounts: tuple[str, ...]
    energy_kwh: BySource
    billed: Decimal  # for its energy and daily charges


@dataclass(frozen=True)
class Statement:
    supply_cost: Decimal
    export_revenue: Decimal
    billed: Decimal
    parts: dict[str, Decimal]  # add up to the net; the keys are those of PART_LABELS
    billed_by_kind: dict[str, Decimal]
    supply: SupplyCost
    common_cost: Decimal
    balance_kwh: dict[str, BySource]  # by use: units, chargers, common, battery, export
    import_kwh: float
    export_kwh: float
    peak_kw: float
    has_gate_meter: bool
    opening_store: Store
    closing_store: Store
    units: tuple[UnitRow, ...]

    @property
    def net(self) -> Decimal:
        return self.billed + self.export_revenue - self.supply_cost


def make_statement(pricer: Pricer, tallies: Mapping[str, list[Tally]], lines: Mapping[str, list[Line]]) -> Statement:
    energy, allocation = pricer.energy, pricer.energy.allocation
    supply, export_cents = supply_cost(energy.supply, energy.import_kwh), float(energy.export_cents.sum())
    charged: dict[str, float] = defaultdict(float)
    billed_by_kind: dict[str, Decimal] = defaultdict(lambda: ZERO)
    for account in tallies:
        for tally in tallies[account]:
            charged[tally.kind] += tally.cents
        for line in lines[account]:
            billed_by_kind[line.kind.value] += line.amount

    exact_parts = _parts_cents(pricer, charged, supply)
    unexplained = sum(charged.values()) + export_cents - supply.total_cents - sum(exact_parts.values())
    if not abs(unexplained) < BALANCE_TOLERANCE_CENTS:
        raise OutOfBalance(f"The statement's parts miss its net by {unexplained} cents.")
    billed = sum(billed_by_kind.values(), ZERO)
    parts = {name: dollars(cents) for name, cents in exact_parts.items()}
    parts["rounding"] = billed + dollars(export_cents) - dollars(supply.total_cents) - sum(parts.values())

    return Statement(
        supply_cost=dollars(supply.total_cents),
        export_revenue=dollars(export_cents),
        billed=billed,
        parts=parts,
        billed_by_kind=dict(billed_by_kind),
        supply=supply,
        common_cost=dollars(energy.cost_cents(allocation.common).sum()),
        balance_kwh={use: BySource.of(usage) for use, usage in vars(allocation).items()},
        import_kwh=float(energy.import_kwh.sum()),
        export_kwh=float(energy.export_kwh.sum()),
        peak_kw=float(energy.import_kwh.max()) / energy.timeline.interval_hours,
        has_gate_meter=not np.isnan([energy.flows.gate_import, energy.flows.gate_export]).all(),
        opening_store=energy.store.opening,
        closing_store=energy.store.closing,
        units=_unit_rows(pricer, lines),
    )


def _parts_cents(pricer: Pricer, charged: Mapping[str, float], supply: SupplyCost) -> dict[str, float]:
    """Stored grid energy and energy from EVs are sold at what they cost, so they have no part of their own."""
    energy, charging = pricer.energy, pricer.charging
    allocation, store = energy.allocation, energy.store
    billed_kwh = allocation.units.sum(axis=1) + (charging.total - charging.unbilled)[SOURCES]
    credited_kwh = charging.total_discharging - charging.unbilled_discharging
    ev_export_cents = credited_kwh[EXPORTED] @ pricer.export_cents_per_kwh
    unpaid_cents = charging.unbilled_discharging[TO_BUILDING] @ energy.v2g_price.cents
    unbilled_cents = energy.cost_cents(charging.unbilled[SOURCES]).sum() - unpaid_cents
    parts = {
        "solar_sales": charged[LineKind.SOLAR] + charged[LineKind.EV_SOLAR],
        "battery_sales": charged[LineKind.BATTERY] + charged[LineKind.EV_BATTERY],
        "export_revenue": energy.export_cents.sum(),
        "ev_exports": -ev_export_cents,
        "grid_margin": charged[LineKind.GRID] + charged[LineKind.EV_GRID] - _grid_lines_cost_cents(energy, billed_kwh),
        "daily_charges": charged[LineKind.DAILY] - supply.daily_cents,
        "guarantee": charged[LineKind.GUARANTEE] + charged[LineKind.EV_GUARANTEE],
        "common": charged[LineKind.COMMON] - energy.cost_cents(allocation.common).sum(),
        "unbilled_charging": -unbilled_cents,
        "demand_charges": charged[LineKind.EV_DEMAND] - supply.demand_cents,
        "supply_steps": -supply.step_cents,
        "store_change": store.opening.grid_cents - store.closing.grid_cents,
        "store_losses": -store.lost_cents,
        "store_exported": -energy.cost_cents(allocation.export * _only(Source.BATTERY_REST)).sum(),
        "gate_difference": (allocation.import_kwh - energy.import_kwh) @ energy.supply.cents,
    }
    return {name: float(cents) for name, cents in parts.items()}


def _only(*sources: Source) -> Floats:
    return np.isin(np.arange(len(Source)), sources)[:, None].astype(float)


def _grid_lines_cost_cents(energy: Energy, usage_kwh: Floats) -> float:
    return float(energy.cost_cents(usage_kwh * _only(Source.GRID, Source.BATTERY_REST)).sum())


def _unit_rows(pricer: Pricer, lines: Mapping[str, list[Line]]) -> tuple[UnitRow, ...]:
    """An account that pays for several units has one invoice, so its amount is divided back among them."""
    units = pricer.energy.terms.units
    payers: dict[str, list[str]] = {unit: [] for unit in units}
    billed_cents = dict.fromkeys(units, 0)
    for account, holdings in sorted(pricer.holdings.items()):
        paid_for = [holding for holding in holdings if (holding.pays_energy | holding.pays_daily).any()]
        total_cents = int(total_of(line for line in lines[account] if line.kind.group is Group.HOME) * 100)
        alone = [float(total_cents)] * len(paid_for)
        if len(paid_for) > 1:
            alone = [sum(c.cents.sum() for c in pricer.home_charges([h], pricer.unit_kwh(h))) for h in paid_for]
        for holding, cents in zip(paid_for, apportion(total_cents, alone) if paid_for else [], strict=True):
            payers[holding.unit].append(account)
            billed_cents[holding.unit] += cents
    usage = pricer.energy.allocation.units
    return tuple(
        UnitRow(unit, tuple(payers[unit]), BySource.of(usage[:, row]), dollars(billed_cents[unit]))
        for row, unit in enumerate(units)
    )
