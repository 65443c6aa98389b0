"""Imports AEMO's price files as a building's price series."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date, datetime

import numpy as np
from django.db import transaction

from billing.tariffs.models import PriceDay
from billing.tariffs.price_file import PARTS_OF_A_CENT, read_prices
from billing.tariffs.schedules import PACKED_CENTS
from tenants import log
from tenants.errors import Refusal
from tenants.messages import option
from tenants.metering.assembling import timeline_over
from tenants.metering.formats.channels import Channel, merge
from tenants.metering.placing import place_short
from tenants.metering.sources import keep_source
from tenants.models import Strata
from tenants.tables.files import InputFile, unpack
from tenants.tables.table import TableOptions
from tenants.timeline import Floats, Timeline

LONGEST_NAME = 64


@dataclass
class SeriesReport:
    """Counts are of the building's intervals."""

    series: str
    first_day: date
    last_day: date
    new: int = 0
    unchanged: int = 0
    revised: int = 0
    warnings: list[str] = field(default_factory=list)


@transaction.atomic
def import_prices(
    strata: Strata,
    files: Sequence[InputFile],
    *,
    now: datetime,
    series: str | None = None,
    clock: str | None = None,
    options: TableOptions | None = None,
    preview: bool = False,
) -> list[SeriesReport]:
    """Each region is a series of that name, unless `series` gives another."""
    strata.lock()
    regions: dict[str, list[Channel]] = {}
    for file in files:
        for member in unpack(file):
            for channel in read_prices(member, clock, options):
                regions.setdefault(channel.stream.name, []).append(channel)
        keep_source(strata, file, now)
    if series and len(regions) > 1:
        raise Refusal.because(
            "several_regions",
            "The files hold several regions ({regions}), which cannot be one series.",
            regions=", ".join(regions),
        )
    reports = [_import(strata, series or region, parts) for region, parts in regions.items()]
    for report in reports:
        if report.new or report.revised:
            days = f"{report.first_day} to {report.last_day}"
            summary = f"Imported market prices for {report.series}, {days}: {report.new} new, {report.revised} revised."
            log.record(strata, log.Kind.READINGS, summary, notes=[file.name for file in files], now=now)
    transaction.set_rollback(preview)
    return reports


def _import(strata: Strata, series: str, parts: list[Channel]) -> SeriesReport:
    if not (0 < len(series) <= LONGEST_NAME and series.isprintable()):
        template = "The series needs a name of up to {longest} characters. Give one with {series}."
        raise Refusal.because("no_series_name", template, longest=LONGEST_NAME, series=option("series"))
    merged = merge(parts)
    if merged.clash:
        rows = " and ".join(map(str, sorted(merged.clash.rows.tolist())))
        raise Refusal.because(
            "prices_clash",
            "Rows {rows} give different prices for {series} at the same time. Import one file at a time.",
            rows=rows,
            series=series,
        )
    timeline = timeline_over(strata, [merged.channel], 1)
    if timeline is None:
        raise Refusal.because("no_prices", "There are no prices for {series}.", series=series)
    placed, partial = place_short(merged.channel, timeline)
    cents = np.where(placed.quality, placed.energy_mwh / (PARTS_OF_A_CENT * timeline.interval_seconds), np.nan)
    report = _store(strata, series, timeline, cents)
    if partial:
        report.warnings.append(f"{series} has prices for only part of {partial} intervals, which stay without one.")
    return report


def _store(strata: Strata, series: str, timeline: Timeline, cents: Floats) -> SeriesReport:
    report = SeriesReport(series, timeline.first_day, timeline.last_day)
    rows = strata.price_days.filter(series=series, day__range=(timeline.first_day, timeline.last_day))
    stored = {row.day: row for row in rows}
    for day in timeline.days:
        offered = cents[timeline.span(day, day)]
        row = stored.get(day) or PriceDay(strata=strata, series=series, day=day)
        before = np.frombuffer(row.cents, PACKED_CENTS) if row.pk else np.full(len(offered), np.nan)
        differs = ~np.isnan(offered) & (offered != before)
        report.new += int((differs & np.isnan(before)).sum())
        report.revised += int((differs & ~np.isnan(before)).sum())
        report.unchanged += int((offered == before).sum())
        if differs.any():  # saving moves changed_at, which makes every later bill look again
            row.cents = np.where(differs, offered, before).astype(PACKED_CENTS).tobytes()
            row.save()
    return report
