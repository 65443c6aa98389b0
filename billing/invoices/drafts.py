"""Turns a settlement into what each account's invoice would print."""

from collections.abc import Iterator

import numpy as np

from billing.documents.figures import kwh, period
from billing.documents.parties import Seller
from billing.invoices.content import Buyer, InvoiceContent, MeterUse, Stay
from billing.invoices.plain_words import explain_rule
from billing.periods.usage import as_billed
from billing.settlement.allocation import Source
from billing.settlement.flows import in_force
from billing.settlement.holders import Holding
from billing.settlement.kinds import LineKind
from billing.settlement.lines import SMALLEST_PRINTED_KWH
from billing.settlement.settle import Bill, Settlement
from billing.settlement.terms import MeterTerms
from tenants.metering.series import MWH_PER_KWH, Quality
from tenants.models import Account, Strata
from tenants.roles import Role
from tenants.timeline import Mask

CHART_NAMES = ("Solar", "Battery", "Neighbour's EV", "Grid")  # in the order of as_billed
MODELLED_NOTE = "Some readings behind this document are modelled: they come from a simulation, not from a meter."


def draft_invoices(strata: Strata, settlement: Settlement) -> list[InvoiceContent]:
    """In the order of the accounts' codes."""
    drafter = Drafter(strata, settlement)
    accounts = {account.code: account for account in strata.accounts.all()}
    return [drafter.draft(accounts[code], bill) for code, bill in settlement.bills.items()]


class OwnMeters:
    def __init__(self, settlement: Settlement) -> None:
        self.timeline, self.terms, self.holdings = (
            settlement.timeline,
            settlement.energy.terms,
            settlement.pricer.holdings,
        )
        self.meters_of: dict[tuple[bool, str], list[MeterTerms]] = {}
        for meter in self.terms.meters:
            self.meters_of.setdefault((meter.role == Role.UNIT, meter.serves), []).append(meter)

    def of(self, account: str) -> Iterator[tuple[str, Mask]]:
        """The account's own meters, each with the intervals that it pays for."""
        holdings = self.holdings.get(account, [])
        held = [((True, holding.unit), holding.pays_energy[self.timeline.day_index]) for holding in holdings]
        driven = [tenure for tenure in self.terms.drivers if tenure.account == account]
        for charger in sorted({tenure.of for tenure in driven}):
            held.append(((False, charger), in_force([t for t in driven if t.of == charger], self.timeline)))
        for thing, intervals in held:
            for meter in self.meters_of.get(thing, []):
                if (own := intervals & in_force([meter], self.timeline)).any():
                    yield meter.code, own


class Drafter:
    def __init__(self, strata: Strata, settlement: Settlement) -> None:
        self.settlement, self.timeline, self.terms = settlement, settlement.timeline, settlement.energy.terms
        self.seller = Seller.of(strata, gst_registered=self.terms.gst_registered)
        self.rule = explain_rule(self.terms, has_evs=bool(settlement.energy.flows.chargers))
        self.own_meters = OwnMeters(settlement)

    def draft(self, account: Account, bill: Bill) -> InvoiceContent:
        """The bill has the code by which the settlement knows the account."""
        holdings = self.settlement.pricer.holdings.get(bill.account, [])
        usage_kwh = self.settlement.home_kwh(bill.account) + self.settlement.ev_kwh(bill.account)
        daily_kwh = self.timeline.daily_sums(as_billed(usage_kwh)).round(3)
        meters = dict(self.own_meters.of(bill.account))
        return InvoiceContent(
            seller=self.seller,
            buyer=Buyer.of(account),
            first_day=self.timeline.first_day,
            last_day=self.timeline.last_day,
            lines=bill.lines,
            grid_only_total=bill.grid_only_total,
            saving=bill.saving,
            stays=tuple(stay for holding in holdings for stay in self._stays(holding, bill)),
            meters=tuple(MeterUse(meter, self._energy_kwh(meter, own)) for meter, own in meters.items()),
            daily_kwh={name: days.tolist() for name, days in zip(CHART_NAMES, daily_kwh, strict=True) if days.any()},
            rule=self.rule,
            notes=tuple(self._notes(meters, float(usage_kwh[Source.BATTERY_REST].sum()))),
        )

    def _stays(self, holding: Holding, bill: Bill) -> Iterator[Stay]:
        billed = holding.pays_energy | holding.pays_daily
        if any(line.kind == LineKind.COMMON for line in bill.lines):
            billed = billed | holding.owns
        edges = np.flatnonzero(np.diff(np.concatenate([[0], billed, [0]])))
        for start, stop in zip(edges[::2], edges[1::2], strict=True):
            yield Stay(holding.unit, self.timeline.days[start], self.timeline.days[stop - 1])

    def _energy_kwh(self, meter: str, intervals: Mask) -> float:
        readings = self.settlement.energy.readings
        return int(readings.energy_mwh[readings.row_of[meter]] @ intervals) / MWH_PER_KWH

    def _notes(self, meters: dict[str, Mask], past_allowance_kwh: float) -> Iterator[str]:
        doubtful, readings = self.settlement.doubtful_meters, self.settlement.energy.readings
        if self.terms.days_without_gst:
            runs = ", ".join(period(run.first_day, run.last_day) for run in self.terms.days_without_gst)
            yield f"No GST is charged for {runs}, when the strata was not registered for GST."
        if any(quality.modelled for quality in doubtful.values()):
            yield MODELLED_NOTE
        estimated = {
            meter: intervals
            & np.isin(readings.quality[readings.row_of[meter]], [Quality.ESTIMATED, Quality.SUBSTITUTED])
            for meter, intervals in meters.items()
            if meter in doubtful
        }
        if estimated := {meter: intervals for meter, intervals in estimated.items() if intervals.any()}:
            energy_kwh = sum(self._energy_kwh(meter, intervals) for meter, intervals in estimated.items())
            days = self.timeline.days_where(np.any(list(estimated.values()), axis=0))
            yield (
                f"{kwh(energy_kwh)} kWh of your usage is estimated, on {len(days)} of these days. "
                "If actual readings arrive, a later invoice corrects the difference."
            )
        elif any(quality.estimated_share for quality in doubtful.values()):
            yield "Your own meter was read in full. Some of the building's other readings are estimated."
        if past_allowance_kwh >= SMALLEST_PRINTED_KWH:
            yield (
                f"{kwh(past_allowance_kwh)} kWh on the grid lines came from the battery after your daily allowance "
                "was used. It is billed at the grid's price."
            )
