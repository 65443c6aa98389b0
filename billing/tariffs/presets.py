"""Synergy's residential tariffs and the DEBS export rates, by financial year. Cents, GST included."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Any

from tenants.errors import Refusal, suggest

YEARS = (2024, 2025, 2026)  # each from 1 July
DEBS_LARGEST_ARRAY_KW = 5

A1_DAILY = ("113.22", "116.0505", "119.2419")
A1_ENERGY = ("31.5823", "32.3719", "33.2621")
TIME_OF_USE_DAILY = ("126.0750", "129.2269", "132.7806")
SUPER_OFF_PEAK = ("8.4050", "8.6151", "8.8520")
PEAK = ("52.5313", "53.8446", "55.3253")
OFF_PEAK = ("23.1138", "23.6916", "24.3431")
OVERNIGHT = ("18.9113", "19.3841", "19.9172")

CHECK_IT = "Check these prices against your retailer's bill."
TIME_OF_USE_SOURCE = "The 2024 prices are Synergy's own; later years come from public calculators."


@dataclass(frozen=True)
class Preset:
    title: str
    source: str
    bands: tuple[tuple[str, tuple[str, ...], tuple[str, ...]], ...]  # name, hours, cents for each year
    daily_cents: tuple[str, ...] = ()
    daily_cap_kwh: float | None = None

    @property
    def note(self) -> str:
        return f"{self.title}. {self.source} {CHECK_IT}"

    def is_among(self, stored_bands: Sequence[object]) -> bool:
        """Whether any of these versions' bands are this preset's for some year."""
        return any(version["bands"] in stored_bands for version in self.versions())

    def versions(self, first: date | None = None, last: date | None = None) -> list[dict[str, Any]]:
        """The fields of a stored tariff for each year, cut to the days given. Later years have no price."""
        versions = []
        for index, year in enumerate(YEARS):
            valid_from, valid_to = (
                max(date(year, 7, 1), first or date.min),
                min(date(year + 1, 6, 30), last or date.max),
            )
            bands = [{"name": name, "hours": list(hours), "cents": cents[index]} for name, hours, cents in self.bands]
            version = {"valid_from": valid_from, "valid_to": valid_to, "bands": bands, "note": self.note}
            if self.daily_cents:
                version["daily_cents"] = Decimal(self.daily_cents[index])
            if self.daily_cap_kwh:
                version["daily_cap_kwh"] = self.daily_cap_kwh
            if valid_from <= valid_to:
                versions.append(version)
        if not versions:
            raise Refusal.because(
                "outside_preset",
                "{title} has prices only from {first_year}-07-01 to {last_year}-06-30.",
                title=self.title,
                first_year=YEARS[0],
                last_year=YEARS[-1] + 1,
            )
        return versions


_DAYTIME = (("Super off-peak", ("09:00-15:00",), SUPER_OFF_PEAK), ("Peak", ("15:00-21:00",), PEAK))

TARIFF_PRESETS = {
    "synergy-a1": Preset(
        "Synergy Home Plan A1",
        "The 2024 prices are derived from later ones, which come from public calculators.",
        (("Anytime", ("00:00-24:00",), A1_ENERGY),),
        A1_DAILY,
    ),
    "synergy-midday-saver": Preset(
        "Synergy Midday Saver",
        TIME_OF_USE_SOURCE,
        (*_DAYTIME, ("Off-peak", ("21:00-09:00",), OFF_PEAK)),
        TIME_OF_USE_DAILY,
    ),
    "synergy-ev-add-on": Preset(
        "Synergy EV Add-On",
        TIME_OF_USE_SOURCE,
        (
            *_DAYTIME,
            ("Off-peak", ("06:00-09:00", "21:00-23:00"), OFF_PEAK),
            ("Overnight", ("23:00-06:00",), OVERNIGHT),
        ),
        TIME_OF_USE_DAILY,
    ),
}

EXPORT_PRESETS = {
    "debs": Preset(
        "Distributed Energy Buyback Scheme (DEBS)",
        f"Synergy offers it for systems of up to {DEBS_LARGEST_ARRAY_KW} kW.",
        (("Peak", ("15:00-21:00",), ("10",) * len(YEARS)), ("Off-peak", ("21:00-15:00",), ("2",) * len(YEARS))),
        daily_cap_kwh=50,
    ),
}


def find_preset(name: str, presets: dict[str, Preset]) -> Preset:
    if name not in presets:
        raise Refusal.because(
            "no_such_preset",
            "there is no preset '{name}'.{hint} The presets are: {presets}.",
            name=name,
            hint=suggest(name, presets),
            presets=", ".join(presets),
        )
    return presets[name]
