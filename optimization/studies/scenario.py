"""A building as a study imagines it: with other tariffs, prices, solar or battery."""

from copy import copy
from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from billing.settlement.terms import Rule
from billing.tariffs.presets import EXPORT_PRESETS, TARIFF_PRESETS, Preset
from billing.tariffs.pricing import Schedule
from billing.tariffs.schedules import export_schedule, tariff_schedule
from optimization.forecasts.sun import USUAL_CLEARNESS, clear_sky_kwh
from optimization.models import Study
from optimization.plans.site import Site
from optimization.studies.presets import preset_schedule
from tenants.errors import Refusal
from tenants.models import Battery
from tenants.roles import Role
from tenants.timeline import Floats, Timeline

USUAL_HOURS_TO_FILL = 2


@dataclass(frozen=True)
class Scenario:
    site: Site
    solar_kwh: Floats  # for the history and the period
    notes: tuple[str, ...]


def imagine(site: Site, study: Study, timeline: Timeline, metered_solar_kwh: Floats) -> Scenario:
    """`timeline` and the solar hold the history too."""
    notes: list[str] = []
    strata, terms = site.strata, site.terms

    def schedule(code: str, presets: dict[str, Preset], *, is_export: bool = False) -> Schedule:
        stored = strata.export_tariffs if is_export else strata.tariffs
        if code in presets and not stored.filter(code=code).exists():
            return _preset_for(code, presets[code], study, notes)
        return (export_schedule if is_export else tariff_schedule)(strata, code)

    prices = {name: cents for name in ("solar_cents", "battery_cents") if (cents := getattr(study, name)) is not None}
    rules: list[Rule] = [replace(rule, **prices) for rule in terms.rules]
    terms = replace(
        terms,
        rules=(replace(rules[0], first_day=date.min), *rules[1:]),  # a study may begin before billing does
        supply=schedule(study.supply_tariff, TARIFF_PRESETS) if study.supply_tariff else terms.supply,
        resident=schedule(study.resident_tariff, TARIFF_PRESETS) if study.resident_tariff else terms.resident,
        export=schedule(study.export_tariff, EXPORT_PRESETS, is_export=True) if study.export_tariff else terms.export,
    )
    solar_kwh = _solar(site, study, timeline, metered_solar_kwh, notes)
    return Scenario(replace(site, terms=terms, batteries=_batteries(site, study)), solar_kwh, tuple(notes))


def _preset_for(code: str, preset: Preset, study: Study, notes: list[str]) -> Schedule:
    versions = preset_schedule(code, preset).versions
    if study.first_day < versions[0].first_day or study.last_day > (versions[-1].last_day or date.max):
        notes.append(f"'{code}' has no prices for these days, so those from {versions[-1].first_day} are used.")
        versions = (replace(versions[-1], first_day=study.first_day, last_day=None),)
    return Schedule(code, versions)


def _batteries(site: Site, study: Study) -> list[Battery]:
    """One battery for the whole period: the one in force on its last day, or the one asked for."""
    own = site.battery_on(study.last_day)
    capacity_kwh = own.capacity_kwh if own and study.battery_kwh is None else study.battery_kwh
    if not capacity_kwh:
        if study.battery_kw:
            raise Refusal.because("no_battery", "There is no battery to give that power to. Give its capacity too.")
        return []
    battery = copy(own) if own else Battery(capacity_kwh=USUAL_HOURS_TO_FILL, power_kw=1, min_soc=0.1)
    battery.power_kw = study.battery_kw or battery.power_kw * capacity_kwh / battery.capacity_kwh
    battery.capacity_kwh, battery.valid_from = capacity_kwh, None
    return [battery]


def _solar(site: Site, study: Study, timeline: Timeline, metered_kwh: Floats, notes: list[str]) -> Floats:
    scale = 1.0 if study.solar_scale is None else study.solar_scale
    if study.solar_kw == 0 or scale == 0:
        return np.zeros(len(timeline))
    if np.nansum(metered_kwh[timeline.span(study.first_day, study.last_day)]) > 0:
        if study.solar_kw is None:
            return metered_kwh * scale
        if site.solar is None:
            raise Refusal.because(
                "array_unknown",
                "The size of the metered array is not known. Set up the solar array with its capacity, or scale the "
                "solar instead.",
            )
        return metered_kwh * study.solar_kw / site.solar.capacity_kw
    unmetered = site.solar if site.solar and not site.meters(Role.SOLAR) else None
    capacity_kw = study.solar_kw or (unmetered.capacity_kw * scale if unmetered else 0)
    if not capacity_kw:
        if study.solar_scale is not None:
            raise Refusal.because(
                "no_solar", "There is no solar to scale in these days. Give the array's size in kW instead."
            )
        return np.zeros(len(timeline))
    array = site.array(capacity_kw)
    if array is None:
        raise Refusal.because(
            "array_unknown", "To model an array, set up the solar array with its capacity, latitude and longitude."
        )
    notes.append(
        f"The solar is modelled as {USUAL_CLEARNESS:.0%} of a clear sky each day, at latitude {array.latitude:.1f}. "
        "Real weather varies, and will save somewhat less."
    )
    return clear_sky_kwh(array, timeline) * USUAL_CLEARNESS
