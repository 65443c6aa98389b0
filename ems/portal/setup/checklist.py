"""What is left to do before a building can be billed."""

from dataclasses import dataclass
from typing import Any

from django.urls import reverse

from billing.documents.figures import count
from ems.portal.navigation import url_of
from ems.portal.pages import BuildingPage, Button
from ems.portal.setup.changes import findings
from tenants.models import Occupancy, Strata


@dataclass(frozen=True)
class Step:
    title: str
    done: bool
    note: str
    url: str
    optional: bool = False


def can_be_paid(strata: Strata) -> bool:
    return bool((strata.bank_bsb and strata.bank_account_number) or strata.bpay_biller_code)


def steps(strata: Strata) -> list[Step]:
    units, unmetered = strata.units.count(), strata.units.filter(meters__isnull=True).count()
    stays = Occupancy.objects.filter(unit__strata=strata).exists()
    tariffs = set(strata.tariffs.values_list("code", flat=True))
    has_equipment = strata.meters.exclude(role__in=["unit", "common"]).exists()
    joined = strata.accounts.filter(links__isnull=False).exists() or strata.invitations.filter(role="").exists()

    def step(title: str, done: object, note: str, route: str, *, optional: bool = False) -> Step:
        return Step(title, bool(done), note, url_of(route, strata), optional)

    meters_note = f"{count(unmetered, 'unit')} without one." if unmetered else "One for each unit and common property."
    return [
        step(
            "Units and their owners",
            units,
            count(units, "unit") + "." if units else "Type them in, or upload the roll.",
            "units",
        ),
        step("Meters", units and not unmetered, meters_note, "meters"),
        step("Tariff", {strata.supply_tariff, strata.resident_tariff} <= tariffs, "What grid energy costs.", "tariffs"),
        step("Sharing rule", strata.sharing_rules.exists(), "Who gets the solar, and at what price.", "sharing"),
        step("Readings", strata.reading_batches.exists(), "Upload what the meter provider sent.", "readings"),
        step("Residents", stays, "Without them, the owners are billed.", "occupancies", optional=True),
        step("Solar, battery and chargers", has_equipment, "Each with its meters.", "solar", optional=True),
        step("Payment details", can_be_paid(strata), "So that invoices say how to pay.", "details", optional=True),
        step("Invite residents", joined, "They can then see their usage and invoices.", "residents", optional=True),
    ]


def still_needed(listed: list[Step]) -> list[Step]:
    return [step for step in listed if not (step.done or step.optional)]


class Checklist(BuildingPage):
    tab = "setup"
    template = "portal/checklist.html"
    title = "Set-up checklist"
    intro = "Take these in any order. Everything is saved as you go."

    def buttons(self) -> list[Button]:
        return [
            Button("Download the building file", self.url("export")),
            Button("Update from a building file", reverse("admin:building-file")),
        ]

    def context(self) -> dict[str, Any]:
        listed, found = steps(self.strata), findings(self.strata)
        ready = not (still_needed(listed) or found.problem)
        return {"steps": listed, "findings": found, "ready": ready}
