"""Store a retailer's Consumer Data Right plan as a tariff, and name what is not carried over."""

from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.utils import timezone

from billing.tariffs.models import ExportTariff, Tariff
from ems.management import arguments, files
from ems.management.base import EmsCommand
from ems.setup.prices import store_plan
from tenants.models import Strata
from tenants.tables.files import InputFile

SHOWN = ("code", "valid_from", "daily_cents", "daily_cap_kwh", "clock", "bands", "demand_charges")


class Command(EmsCommand):
    def add_arguments(self, parser: ArgumentParser) -> None:
        arguments.add_strata(parser)
        parser.add_argument("file", type=Path, metavar="PLAN.json")
        parser.add_argument("--code", help="the tariff's code; by default the plan's id")
        parser.add_argument("--from", dest="first_day", type=arguments.day, metavar="DAY", help="its first day")
        parser.add_argument("--feed-in", type=int, metavar="N", help="which feed-in scheme, where there are several")
        files.add_preview(parser)
        arguments.add_json(parser)

    def handle(self, *args: Any, **options: Any) -> None:
        strata = Strata.named(options["strata"])
        report, outcome = store_plan(
            strata,
            InputFile.from_path(options["file"]),
            now=timezone.now(),
            **{name: options[name] for name in ("code", "first_day", "feed_in", "preview")},
        )
        tariff, export = report.tariff, report.export_tariff
        if options["json"]:
            tariffs = {"tariff": _keys(tariff), "export_tariff": export and _keys(export)}
            self.say_json(files.as_json(vars(report) | tariffs | {"warnings": outcome.cautions}))
            return
        self.warn(outcome.cautions)
        self.say(f"{report.name}: tariff {tariff}, with GST, and {tariff.daily_cents:f} c a day.")
        self._say_bands([*tariff.bands, *tariff.demand_charges])
        if export:
            self.say(
                f"\nExport tariff {export}" + (f", for {cap:g} kWh a day:" if (cap := export.daily_cap_kwh) else ":")
            )
            self._say_bands(export.bands)
        if report.not_carried_over:
            self.say("\nNot carried over:\n" + "\n".join(f"  {note}" for note in report.not_carried_over))
        self.say("\n" + files.outcome(options, changed=report.changed))
        if tariff.code not in (strata.supply_tariff, strata.resident_tariff, strata.reference_tariff):
            self.say(f'To bill on it, name "{tariff.code}" under [strata] in the building file, and load that again.')

    def _say_bands(self, bands: list[dict[str, Any]]) -> None:
        self.say_table(
            ["Band", "Hours", "Days", "Seasons", "Cents"],
            [
                [
                    band["name"],
                    *(", ".join(band.get(key, ["all"])) for key in ("hours", "days", "seasons")),
                    _cents(band),
                ]
                for band in bands
            ],
            text_columns=5,
        )


def _cents(band: dict[str, Any]) -> str:
    if "cents_per_kw_per_day" in band:
        return f"{band['cents_per_kw_per_day']} a kW a day"
    return ", then ".join(
        block["cents"] + (f" for {block['kwh_per_day']} kWh a day" if "kwh_per_day" in block else "")
        for block in band.get("blocks", [band])
    )


def _keys(row: Tariff | ExportTariff) -> dict[str, Any]:
    return {name.removeprefix("valid_"): getattr(row, name) for name in SHOWN if hasattr(row, name)}
