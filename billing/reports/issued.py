"""The revenue statement of any run of days, put together from the periods that were issued within it."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import astuple, replace
from datetime import date
from decimal import Decimal
from itertools import groupby
from typing import Any

from billing.documents.figures import money
from billing.documents.parties import Seller
from billing.invoices.calculations import calculate
from billing.invoices.drafts import MODELLED_NOTE
from billing.invoices.models import IssuedPeriod
from billing.invoices.statements import RevenueStatement, with_extras
from billing.periods.snapshots import adapter
from billing.settlement.kinds import LineKind
from billing.settlement.money import ZERO, apportion, dollars
from billing.settlement.statement import PART_LABELS, Statement, UnitRow
from tenants.models import Strata
from tenants.timeline import days_between, describe_days


def statement_for(strata: Strata, first_day: date, last_day: date) -> RevenueStatement:
    """Each correction counts in the days that it corrects, with its effect on the retailer's bill.

    With no issued period within the days, it is a draft from today's readings.
    """
    first_day = min(max(first_day, strata.billing_from), last_day)
    periods = list(strata.issued_periods.filter(first_day__gte=first_day, last_day__lte=last_day))
    if not periods:
        return calculate(strata, first_day, last_day).statement(strata)
    gst = _gst_by_day(strata, periods[0].first_day, periods[-1].last_day)
    parts = [_restated(period, gst) for period in periods]
    days = days_between(periods[0].first_day, periods[-1].last_day)
    daily_kwh = {name: [0.0] * len(days) for part in parts for name in part.daily_kwh}
    for part in parts:
        start = (part.first_day - days[0]).days
        for name, values in part.daily_kwh.items():
            daily_kwh[name][start : start + len(values)] = values

    notes = list(dict.fromkeys(note for part in parts for note in part.notes))
    covered = (days_between(period.first_day, period.last_day) for period in periods)
    if left_out := set(days_between(first_day, last_day)).difference(*covered):
        notes.insert(0, f"Left out, as no period within these dates has issued them: {describe_days(left_out)}.")
    return RevenueStatement(
        seller=Seller.of(
            strata, gst_registered=any(part.gst for part in parts) or strata.is_registered_on(days[0], days[-1])
        ),
        first_day=days[0],
        last_day=days[-1],
        figures=_added([part.figures for part in parts]),
        gst=sum((part.gst for part in parts), ZERO),
        invoices=sum(part.invoices for part in parts),
        names={code: name for part in parts for code, name in part.names.items()},
        daily_kwh=daily_kwh,
        notes=tuple(notes),
        is_draft=False,
    )


def _gst_by_day(strata: Strata, first_day: date, last_day: date) -> dict[date, Decimal]:
    """Each document's own GST, divided among the periods that it bills, by the first day of each."""
    documents = strata.coverage.filter(day__range=(first_day, last_day)).values("invoice")
    rows = strata.coverage.filter(invoice__in=documents).exclude(taxed=0).order_by("invoice", "pk")
    by_day: dict[date, Decimal] = defaultdict(lambda: ZERO)
    for (_, gst), own in groupby(rows.values_list("invoice", "invoice__gst", "day", "taxed"), lambda row: row[:2]):
        days, taxed = zip(*(row[2:] for row in own), strict=True)
        shares = apportion(int(gst * 100), [float(amount) * 100 / 11 for amount in taxed])
        for day, cents in zip(days, shares, strict=True):
            by_day[day] += dollars(cents)
    return by_day


def _restated(period: IssuedPeriod, gst_by_day: Mapping[date, Decimal]) -> RevenueStatement:
    """By its latest calculation, with what documents have really billed for its days."""
    first, latest = period.calculations.defer("inputs").earliest("pk"), period.calculations.defer("inputs").latest("pk")
    statement: RevenueStatement = adapter(RevenueStatement).validate_json(latest.statement_json)
    rows = period.strata.coverage.filter(day__range=(period.first_day, period.last_day))
    billed = list(rows.values_list("amount", "written_off"))
    extras: dict[str, Decimal] = {
        LineKind.ADJUSTMENT: sum((amount for amount, _ in billed), ZERO) - statement.figures.billed,
        LineKind.WRITE_OFF: -sum((written_off for _, written_off in billed), ZERO),
    }
    gst = sum((gst for day, gst in gst_by_day.items() if period.first_day <= day <= period.last_day), ZERO)
    notes = [note if note == MODELLED_NOTE else f"{period}: {note}" for note in statement.notes]
    if latest != first:
        notes.append("Corrections made since issue are counted in the days that they correct.")
    if extras[LineKind.ADJUSTMENT]:
        notes.append(f"{period}: {money(-extras[LineKind.ADJUSTMENT])} is yet to be billed, or was cancelled.")
    return replace(with_extras(statement, extras, gst=gst, invoices=statement.invoices), notes=tuple(notes))


def _added(parts: Sequence[Statement]) -> Statement:
    def total(name: str) -> Any:
        return sum(getattr(part, name) for part in parts)

    by_part = _added_by_key(part.parts for part in parts)
    rows: dict[str, list[UnitRow]] = {}
    for row in (row for part in parts for row in part.units):
        rows.setdefault(row.unit, []).append(row)
    return Statement(
        **{name: total(name) for name in ("supply_cost", "export_revenue", "billed", "common_cost")},
        parts={name: by_part[name] for name in PART_LABELS if name in by_part},
        billed_by_kind=_added_by_key(part.billed_by_kind for part in parts),
        supply=_added_by_field([part.supply for part in parts]),
        balance_kwh={use: _added_by_field([part.balance_kwh[use] for part in parts]) for use in parts[0].balance_kwh},
        import_kwh=total("import_kwh"),
        export_kwh=total("export_kwh"),
        peak_kw=max(part.peak_kw for part in parts),
        has_gate_meter=any(part.has_gate_meter for part in parts),
        opening_store=parts[0].opening_store,
        closing_store=parts[-1].closing_store,
        units=tuple(
            UnitRow(
                unit,
                tuple(dict.fromkeys(account for row in own for account in row.accounts)),
                _added_by_field([row.energy_kwh for row in own]),
                sum((row.billed for row in own), ZERO),
            )
            for unit, own in rows.items()
        ),
    )


def _added_by_key(mappings: Iterable[Mapping[str, Decimal]]) -> dict[str, Decimal]:
    totals: dict[str, Decimal] = {}
    for mapping in mappings:
        for key, amount in mapping.items():
            totals[key] = totals.get(key, ZERO) + amount
    return totals


def _added_by_field(values: Sequence[Any]) -> Any:
    return type(values[0])(*map(sum, zip(*map(astuple, values), strict=True)))
