"""Settles a period: readings and terms in; each account's lines and the strata's statement out."""

from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property

import numpy as np

from billing.settlement.allocation import Source
from billing.settlement.charges import Charge, Pricer
from billing.settlement.charging import SOURCES
from billing.settlement.energy import Energy
from billing.settlement.kinds import LineKind
from billing.settlement.lines import SMALLEST_PRINTED_KWH, Line, Tally, gst_of, make_lines, total_of
from billing.settlement.money import dollars
from billing.settlement.statement import Statement, make_statement
from billing.settlement.terms import Inputs
from billing.tariffs.pricing import Prices
from tenants.metering.series import MWH_PER_KWH, Quality
from tenants.metering.swaps import intervals_read_twice
from tenants.timeline import Floats, describe_days


@dataclass(frozen=True)
class Bill:
    """What one account owes for the period, before any adjustment or concession."""

    account: str
    lines: tuple[Line, ...]
    total: Decimal
    gst: Decimal
    grid_only_total: Decimal

    @property
    def saving(self) -> Decimal:
        """Against the grid alone. What a driver earns by discharging is no saving on their usage."""
        return self.grid_only_total - total_of(line for line in self.lines if line.kind != LineKind.EV_DISCHARGE)


@dataclass(frozen=True)
class MeterQuality:
    """How far a meter's readings in the period are not actual ones."""

    estimated_share: float
    estimated_kwh: float
    modelled: bool


class Settlement:
    def __init__(self, inputs: Inputs) -> None:
        self.inputs = inputs
        self.energy = Energy(inputs)
        self.timeline = self.energy.timeline
        self.pricer = Pricer(self.energy)
        tallies = {
            account: [Tally.of(charge, self.energy.with_gst) for charge in self.charges(account)]
            for account in self.pricer.accounts
        }
        lines = make_lines(tallies)
        self.bills: dict[str, Bill] = {
            account: self._bill(account, own, tallies[account]) for account, own in lines.items() if own
        }
        self.statement: Statement = make_statement(self.pricer, tallies, lines)

    def charges(self, account: str) -> list[Charge]:
        """The intervals behind an account's lines: a line and its charge have the same `key`."""
        return self.pricer.charges(account)

    def home_kwh(self, account: str) -> Floats:
        """The energy of the units that an account pays for, by source and interval."""
        return self.pricer.home_kwh(account)

    def ev_kwh(self, account: str) -> Floats:
        """The charging that an account pays for, shares included, by source and interval."""
        portions = (portion.charging[SOURCES] for portion in self.pricer.charging.portions(account))
        return sum(portions, np.zeros((len(Source), len(self.timeline))))

    def daily_kwh(self) -> dict[str, dict[str, Floats]]:
        """The whole building's energy for each day, by use and then by where it physically came from."""
        daily = {}
        for use, usage in vars(self.energy.allocation).items():
            sums = self.timeline.daily_sums(usage.sum(axis=1) if usage.ndim == 3 else usage)
            daily[use] = {
                "solar": sums[Source.SOLAR],
                "battery": sums[Source.BATTERY] + sums[Source.BATTERY_REST],
                "ev": sums[Source.EV],
                "grid": sums[Source.GRID],
            }
        return daily

    def total_on(self, account: str, prices: Prices) -> Decimal:
        """What an account would pay a retailer on another tariff, that tariff's daily charge included."""
        days = (holding.pays_daily @ prices.daily_cents for holding in self.pricer.holdings.get(account, []))
        return dollars(self.pricer.grid_only_cents(account, prices) + float(sum(days)))

    @cached_property
    def doubtful_meters(self) -> dict[str, MeterQuality]:
        """The meters with any estimated, substituted or modelled reading."""
        readings, found = self.energy.readings, {}
        for meter in self.energy.terms.meters:
            at = (readings.row_of[meter.code], self.timeline.span(meter.first_day, meter.last_day))
            quality = readings.quality[at]
            if (quality != Quality.ACTUAL).any():
                estimated = (quality == Quality.ESTIMATED) | (quality == Quality.SUBSTITUTED)
                found[meter.code] = MeterQuality(
                    estimated_share=float(estimated.mean()),
                    estimated_kwh=float(readings.energy_mwh[at][estimated].sum()) / MWH_PER_KWH,
                    modelled=bool((quality == Quality.MODELLED).any()),
                )
        return found

    @property
    def warnings(self) -> list[str]:
        return self._unbilled_charging()

    @property
    def swaps_read_twice(self) -> list[str]:
        return [
            f"Meter {' and '.join(swap.old)} ends on {swap.first_day} and meter {' and '.join(swap.new)} starts then, "
            f"yet both read energy in {count} of its intervals. Both would be billed: check their dates and readings."
            for swap in self.energy.swaps
            if (count := intervals_read_twice(self.energy.readings, swap)) > 1
        ]

    def _unbilled_charging(self) -> list[str]:
        unbilled_kwh = self.pricer.charging.unbilled[SOURCES].sum(axis=0)
        if unbilled_kwh.sum() < SMALLEST_PRINTED_KWH:
            return []
        days = describe_days(self.timeline.days_where(unbilled_kwh > 0))
        return [
            f"The chargers drew {unbilled_kwh.sum():.3f} kWh on {days}, when no account has a vehicle, a charger or "
            "a session, so the strata bears the cost."
        ]

    def _bill(self, account: str, lines: list[Line], tallies: list[Tally]) -> Bill:
        daily_cents = sum(tally.cents for tally in tallies if tally.kind == LineKind.DAILY)
        return Bill(
            account=account,
            lines=tuple(lines),
            total=total_of(lines),
            gst=gst_of(lines, registered=self.energy.terms.gst_registered),
            grid_only_total=dollars(self.pricer.grid_only_cents(account, self.energy.resident) + daily_cents),
        )
