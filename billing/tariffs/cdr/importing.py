"""Stores a retailer's plan as a version of a building's tariff and export tariff."""

from dataclasses import dataclass
from datetime import date, datetime

from django.core.exceptions import ValidationError
from django.db import transaction

from billing.tariffs.cdr.feed_in import export_tariff_of
from billing.tariffs.cdr.schema import Plan, read_plan
from billing.tariffs.cdr.usage import tariff_of
from billing.tariffs.cdr.windows import Keys
from billing.tariffs.models import ExportTariff, Tariff
from tenants.errors import Refusal
from tenants.messages import option
from tenants.metering.sources import keep_source
from tenants.models import Strata
from tenants.tables.files import InputFile


@dataclass(frozen=True)
class PlanReport:
    name: str
    tariff: Tariff
    export_tariff: ExportTariff | None
    changed: bool
    not_carried_over: list[str]


@transaction.atomic
def import_plan(
    strata: Strata,
    file: InputFile,
    *,
    now: datetime,
    code: str | None = None,
    first_day: date | None = None,
    feed_in: int | None = None,
    preview: bool = False,
) -> PlanReport:
    """The code defaults to the plan's id, and the first day to the one from which the plan is offered."""
    plan, notes = read_plan(file), list[str]()
    name = f"{plan.brand_name} {plan.display_name}".strip()
    strata.lock()
    try:
        first_day = first_day or _effective_from(plan)
        code = code or plan.plan_id
        if not code:
            raise Refusal.because(
                "no_plan_id", "the plan has no planId. Give the tariff a {code}.", code=option("code")
            )
        common = {"note": f"From the plan {plan.plan_id}, {name}."}
        tariff = strata.tariffs.filter(code=code, valid_from=first_day).first()
        tariff = tariff or Tariff(strata=strata, code=code, valid_from=first_day)
        changed = _save(tariff, tariff_of(plan, notes) | common)
        export = None
        if fields := export_tariff_of(plan, first_day, feed_in, notes):
            export = strata.export_tariffs.filter(code=code, valid_from=first_day).first()
            export = export or ExportTariff(strata=strata, code=code, valid_from=first_day)
            changed |= _save(export, fields | common)
    except Refusal as refusal:
        raise refusal.at(file.name) from None
    keep_source(strata, file, now)
    transaction.set_rollback(preview)
    return PlanReport(name, tariff, export, changed, list(dict.fromkeys(notes)))


def _effective_from(plan: Plan) -> date:
    try:
        return date.fromisoformat(plan.effective_from[:10])
    except ValueError:
        template = "the plan has no effectiveFrom date. Give its first day with {first_day}."
        raise Refusal.because("no_plan_date", template, first_day=option("from")) from None


def _save(row: Tariff | ExportTariff, fields: Keys) -> bool:
    if row.pk and all(getattr(row, name) == value for name, value in fields.items()):
        return False
    if row.pk and not row.imported:
        template = "there is already a tariff {tariff} that was not imported. Give another {code} or {first_day}."
        raise Refusal.because("tariff_taken", template, tariff=row, code=option("code"), first_day=option("from"))
    for name, value in (fields | {"imported": True}).items():
        setattr(row, name, value)
    try:
        row.full_clean()
    except ValidationError as error:
        raise Refusal.because(
            "unusable_plan",
            "it cannot be used as {kind}: {problem}",
            kind="a tariff" if isinstance(row, Tariff) else "an export tariff",
            problem=error.messages[0],
        ) from None
    row.save()
    return True
