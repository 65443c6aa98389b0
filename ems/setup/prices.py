"""Changes to tariffs, whose versions are held together by their code."""

from datetime import datetime
from typing import Any

from billing.periods.checks import TARIFF_USES
from billing.tariffs.cdr.importing import PlanReport, import_plan
from billing.tariffs.models import ExportTariff, Tariff
from billing.tariffs.presets import EXPORT_PRESETS, TARIFF_PRESETS
from ems.setup.changing import changing
from ems.setup.edit import Edit, Outcome
from tenants.errors import Refusal
from tenants.models import Strata
from tenants.tables.files import InputFile
from tenants.timeline import ONE_DAY

PRESETS = TARIFF_PRESETS | EXPORT_PRESETS


def add_preset(edit: Edit, name: str) -> None:
    """Stores every year of a preset under its own name."""
    model: Any = ExportTariff if name in EXPORT_PRESETS else Tariff
    if model.objects.filter(strata=edit.strata, code=name).exists():
        raise Refusal.because("has_preset", "The building already has {preset}.", preset=PRESETS[name].title)
    for version in PRESETS[name].versions():
        edit.store(model(strata=edit.strata, code=name, **version))


def store_version(edit: Edit, version: Tariff | ExportTariff) -> None:
    """A new version takes over from the one before it, and a new name goes to every version and every use."""
    stored = type(version).objects.filter(strata=edit.strata)
    earlier = edit.before.get(type(version), version.pk)
    if earlier is None:
        first_day = version.valid_from
        for running in stored.filter(code=version.code, valid_from__lt=first_day, valid_to__gte=first_day):
            edit.store(running, valid_to=first_day - ONE_DAY)
        if isinstance(version, ExportTariff) and not stored.exists():
            edit.store(edit.strata, export_tariff=version.code)
    elif not stored.filter(code=version.code).exists():
        for other in stored.filter(code=earlier.code).exclude(pk=version.pk):
            edit.store(other, code=version.code)
        uses = [use for use in TARIFF_USES if (use == "export_tariff") == isinstance(version, ExportTariff)]
        edit.store(edit.strata, **{use: version.code for use in uses if getattr(edit.strata, use) == earlier.code})
    edit.store(version)


def store_plan(
    strata: Strata, file: InputFile, *, now: datetime, preview: bool = False, **choices: Any
) -> tuple[PlanReport, Outcome]:
    """A retailer's published plan. The choices are those of `import_plan`."""
    with changing(strata, now=now, preview=preview) as edit:
        report = import_plan(strata, file, now=now, **choices)
        edit.summary = f"Imported the plan {report.name} from {file.name}."
    return report, edit.outcome
