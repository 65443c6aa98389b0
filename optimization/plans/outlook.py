"""The fixed load and the solar of some days: as they were metered, or as they are forecast."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import UTC, date, datetime, timedelta

import numpy as np

from billing.periods.sessions import accepted_sessions
from billing.settlement.flows import in_force
from optimization.forecasts.baseline import HISTORY_DAYS, as_table, baseline, fill_units
from optimization.forecasts.forecaster import Forecast, Forecaster
from optimization.forecasts.sun import USUAL_CLEARNESS, clear_sky_kwh
from optimization.forecasts.visits import Visit, usual_visit, visits_in
from optimization.plans.metered import Metered, read_meters, unplanned_days
from optimization.plans.site import Site
from optimization.plans.solar_forecasts import load_solar_forecast
from tenants.errors import Refusal
from tenants.metering.series import MWH_PER_KWH, Quality
from tenants.metering.store import load_readings
from tenants.roles import Role
from tenants.timeline import ONE_DAY, Floats, Timeline, days_between

VISIT_HISTORY_DAYS = 28
CLEAR_SKY_ERROR = 0.3  # as a share of the forecast


@dataclass(frozen=True)
class Outlook:
    load_kwh: Floats
    solar_kwh: Floats
    charger_kwh: Mapping[str, Floats]  # of the chargers that are a fixed load
    unit_kwh: Floats
    error_kwh: Floats | None = None
    visits: Mapping[str, list[Visit]] = field(default_factory=dict)  # expected at chargers that have no routine
    methods: Mapping[str, str] = field(default_factory=dict)
    notes: tuple[str, ...] = ()


def as_metered(site: Site, metered: Metered, purpose: str) -> Outlook:
    metered.require_whole(purpose)
    timeline = metered.timeline
    unmetered = site.solar and not site.meters(Role.SOLAR)
    return Outlook(
        load_kwh=np.nan_to_num(metered.load_kwh),
        solar_kwh=np.nan_to_num(metered.solar_kwh),
        charger_kwh={
            code: np.where(unplanned_days(site, code, timeline), np.maximum(energy_kwh, 0), 0)
            for code, energy_kwh in metered.charger_kwh.items()
        },
        unit_kwh=metered.unit_kwh,
        methods={"load": "metered", "solar": "metered"},
        notes=("The array has no meter, so its solar is left out.",) if unmetered else (),
    )


def read_history(site: Site, until: datetime) -> Metered:
    """The weeks before an instant. Whatever is stored for later intervals is blanked, so nothing can read it."""
    last_day = site.strata.local_day(until)
    timeline = site.strata.timeline(last_day - timedelta(HISTORY_DAYS), last_day)
    readings = load_readings(site.strata, timeline)
    later = timeline.starts + timeline.interval_seconds > until.timestamp()
    readings.energy_mwh[:, later], readings.quality[:, later] = 0, Quality.MISSING
    metered = read_meters(site, timeline, readings)
    filled_kwh = fill_units(timeline, metered.unit_kwh)
    return replace(
        metered,
        unit_kwh=filled_kwh,
        charger_kwh={code: np.where(later, np.nan, kwh) for code, kwh in metered.charger_kwh.items()},
    )


def forecast(site: Site, history: Metered, ahead: Timeline) -> Outlook:
    past = history.timeline
    load = Forecaster(past, history.load_kwh, weekly=True).forecast(ahead)
    if load is None:
        raise Refusal.because(
            "no_load_history",
            "{building} has too few readings in the {days} days before {day} to forecast its load: one whole day is "
            "the least. Import some, or plan a metered day with --hindsight.",
            building=site.strata.code,
            days=HISTORY_DAYS,
            day=ahead.first_day,
        )
    solar, notes = _solar(site, history, ahead)
    visits, chargers, variance = _expected_visits(site, history, ahead), {}, load.error_kwh**2 + solar.error_kwh**2
    for code, energy_kwh in history.charger_kwh.items():
        if code not in visits and (unplanned := unplanned_days(site, code, ahead)).any():
            if drawn := Forecaster(past, np.maximum(energy_kwh, 0), weekly=True, may_learn=False).forecast(ahead):
                chargers[code] = drawn.energy_kwh * unplanned
                variance += drawn.error_kwh**2 * unplanned
            else:
                notes.append(f"Charger {code} has no readings to forecast from, so the plan leaves it out.")
    return Outlook(
        load_kwh=load.energy_kwh,
        solar_kwh=solar.energy_kwh,
        charger_kwh=chargers,
        unit_kwh=unit_shares(past, history.unit_kwh, history.load_kwh, ahead) * load.energy_kwh,
        error_kwh=np.sqrt(variance),
        visits=visits,
        methods={"load": load.method, "solar": solar.method},
        notes=tuple(notes),
    )


def unit_shares(past: Timeline, unit_kwh: Floats, load_kwh: Floats, ahead: Timeline) -> Floats:
    """Each unit's usual share of the load in each interval, from the days before `ahead`."""
    before = past.between(max(past.first_day, ahead.first_day - timedelta(HISTORY_DAYS)), ahead.first_day - ONE_DAY)
    span = past.span(before.first_day, before.last_day)
    rows = np.vstack([unit_kwh[:, span], load_kwh[span]]) + 0 * load_kwh[span]  # the same gaps in every row
    usual = np.nan_to_num(baseline(as_table(before, rows), before.first_day, ahead.first_day, weekly=True))
    return (usual[:-1] / np.maximum(usual[-1], 1e-9))[:, ahead.minute_of_day // ahead.interval_minutes]


def _solar(site: Site, history: Metered, ahead: Timeline) -> tuple[Forecast, list[str]]:
    """An imported forecast where there is one; else the building's history; else the sun's position."""
    imported_kwh, nothing = load_solar_forecast(site.strata, ahead), np.zeros(len(ahead))
    is_imported, notes = ~np.isnan(imported_kwh), []
    meters = site.meters(Role.SOLAR)
    if not (in_force(meters, ahead).any() if meters else site.solar or is_imported.any()):
        return Forecast(nothing, nothing, "none"), []
    own = Forecaster(history.timeline, history.solar_kwh, weekly=False, may_learn=not is_imported.all()).forecast(ahead)
    array = site.array(site.solar.capacity_kw) if site.solar else None
    if own is None and array and not is_imported.all():
        expected_kwh = clear_sky_kwh(array, ahead) * USUAL_CLEARNESS
        own = Forecast(expected_kwh, expected_kwh * CLEAR_SKY_ERROR, "clear sky")
        notes.append("There is no history of the solar yet, so it is forecast from the sun's position.")
    if own is None and not is_imported.any():
        raise Refusal.because(
            "no_solar_history",
            "{building} has no solar readings before {first_day} to forecast from. Import some, import a solar "
            "forecast, or set up the solar array with its capacity, latitude and longitude.",
            building=site.strata.code,
            first_day=ahead.first_day,
        )
    own = own or Forecast(nothing, nothing, "none")
    if not is_imported.any():
        return own, notes
    # A forecast that knows the weather is taken to halve the error.
    error_kwh = np.where(is_imported, own.error_kwh / 2, own.error_kwh)
    return Forecast(np.where(is_imported, imported_kwh, own.energy_kwh), error_kwh, "imported"), notes


def _expected_visits(site: Site, history: Metered, ahead: Timeline) -> dict[str, list[Visit]]:
    """For each charger that has a car and a known power but no routine, and whose car comes regularly."""
    past, today, found = history.timeline, ahead.first_day, {}
    since = today - timedelta(VISIT_HISTORY_DAYS)
    for charger in site.chargers:
        if charger.power_kw and site.vehicles_at(charger, today) and not site.has_routine(charger, today):
            visits = _sessions(site, charger.code, since, today) or visits_in(past, history.charger_kwh[charger.code])
            watched = days_between(max(since, min((visit.day for visit in visits), default=since)), today - ONE_DAY)
            expected = [usual_visit(visits, watched, day) for day in (today - ONE_DAY, *ahead.days)]
            if any(expected):
                found[charger.code] = [visit for visit in expected if visit]
    return found


def _sessions(site: Site, charger: str, since: date, today: date) -> list[Visit]:
    days = site.strata.timeline(since, today - ONE_DAY)
    start, end = (datetime.fromtimestamp(instant, UTC) for instant in (days.start, days.end))
    visits = []
    for session in accepted_sessions(site.strata).filter(
        charger__code=charger, started_at__gte=start, ended_at__lte=end
    ):
        local = session.started_at.astimezone(days.zone)
        minutes = int(((session.ended_at or end) - session.started_at).total_seconds() // 60)
        visits.append(Visit(local.date(), local.hour * 60 + local.minute, minutes, session.energy_mwh / MWH_PER_KWH))
    return visits
