"""Studies: what another strategy, tariff, array or battery would have done over past days."""

from collections.abc import Sequence
from datetime import timedelta
from decimal import Decimal
from typing import Any

from django import forms
from django.db.models import QuerySet
from django.http import Http404, HttpRequest, HttpResponseBase
from django.utils.text import capfirst

from billing.documents.charts import COLOURS
from billing.documents.figures import money, period
from billing.tariffs.presets import EXPORT_PRESETS, TARIFF_PRESETS
from ems.portal import charts
from ems.portal.activity import status_badge
from ems.portal.forms import ModelForm
from ems.portal.pages import Action, BuildingPage, Button, Done
from ems.portal.readings.coverage import last_day_read
from ems.portal.tables import Column, ListPage, Table, link
from ems.runs.studies import ask_for_study
from ems.web.downloads import download
from optimization.models import Study
from optimization.strategies.names import Strategy

USUAL_LENGTH = timedelta(days=27)


def _question(study: Study) -> str:
    return capfirst(", ".join(study.changes)) or "The building as it is"


class Studies(ListPage):
    tab, title = "studies", "Studies"
    intro = "Should we buy it? A study replays past days with other equipment or prices. It touches no bill."
    empty = "No studies yet. Try a larger battery, more solar or another tariff on the readings that you have."

    def buttons(self) -> Sequence[Button]:
        return [Button("New study", self.url("study-add"), primary=True)]

    def rows(self) -> QuerySet[Study]:
        return Study.objects.defer("pdf", "result")

    def columns(self) -> Sequence[Column]:
        return [
            Column("What if", lambda study: link(_question(study), self.url("study", study.pk))),
            Column("Days", lambda study: period(study.first_day, study.last_day)),
            Column("Asked", lambda study: study.created_at, "tight minor"),
            Column("State", status_badge),
        ]


class StudyForm(ModelForm):
    groups = {
        "solar_kw": "Equipment: leave empty what stays as it is",
        "supply_tariff": "Other prices",
        "strategies": "Ways of running it",
    }
    folded = ("supply_tariff", "strategies")
    strategies = forms.MultipleChoiceField(
        choices=[(strategy.value, f"{strategy}: {strategy.summary}") for strategy in Strategy],
        widget=forms.CheckboxSelectMultiple,
        required=False,
        help_text="None ticked: the usual five.",
    )

    class Meta(ModelForm.Meta):
        model = Study
        fields = ["first_day", "last_day", "solar_kw", "solar_scale", "battery_kwh", "battery_kw", "capital_cost"]
        fields += ["supply_tariff", "resident_tariff", "export_tariff", "solar_cents", "battery_cents", "strategies"]
        labels = {"first_day": "First day", "last_day": "Last day"}
        help_texts = {"last_day": "A whole year gives the soundest payback."}

    def adapt(self) -> None:
        tariffs, rates = (self.strata.tariffs, TARIFF_PRESETS), (self.strata.export_tariffs, EXPORT_PRESETS)
        for name, (stored, presets) in {
            "supply_tariff": tariffs,
            "resident_tariff": tariffs,
            "export_tariff": rates,
        }.items():
            titles = {code: code for code in stored.values_list("code", flat=True)}
            titles |= {code: preset.title for code, preset in presets.items()}
            self.fields[name] = forms.ChoiceField(choices=[("", "As it is"), *titles.items()], required=False)


class NewStudy(Action):
    tab, title, form_class, submit = "studies", "New study", StudyForm, "Run the study"

    def form_options(self) -> dict[str, Any]:
        last_day = last_day_read(self.strata)
        days = (
            {"first_day": max(last_day - USUAL_LENGTH, self.strata.billing_from), "last_day": last_day}
            if last_day
            else {}
        )
        return {"initial": days}

    def act(self, form: StudyForm) -> Done:
        study = ask_for_study(form.instance, now=self.now, user=self.user)
        return Done(f"Asked for a study: {_question(study)}.", self.url("study", study.pk), has_own_page=True)


def _money(text: str | None) -> str:
    return money(None if text is None else Decimal(text))


def _years(years: float | None) -> str:
    return "" if years is None else f"{years:.1f} years"


class StudyPage(BuildingPage):
    tab, template = "studies", "portal/study.html"

    def context(self) -> dict[str, Any]:
        study = self.find(Study)
        context = {"title": _question(study), "intro": f"{period(study.first_day, study.last_day)}.", "study": study}
        if study.result is None:
            return context | {"run": self.strata.runs.filter(kind="study", arguments__study=study.pk).first()}
        results = study.result["strategies"]
        names = [result["name"] for result in results]
        compared = [
            Column("Strategy", lambda result: result["name"], "tight"),
            Column("Retailer's bill", lambda result: _money(result["retailer_bill"]), "number"),
            Column("Saving", lambda result: _money(result["saving"]), "number"),
            Column("Payback", lambda result: _years(result["payback_years"]), "number"),
            Column("Peak (kW)", lambda result: f"{result['peak_kw']:.1f}", "number minor"),
            Column(
                "Solar used on site",
                lambda r: "" if (share := r["self_consumption"]) is None else f"{share:.0%}",
                "number minor",
            ),
            Column("Residents pay", lambda result: _money(result["billed"]), "number minor"),
            Column("Net to the strata", lambda result: _money(result["strata_net"]), "number minor"),
        ]
        by_unit = [
            Column("Unit", lambda bills: bills[0]["unit"]),
            *(Column(name, lambda bills, at=at: _money(bills[at]["bill"]), "number") for at, name in enumerate(names)),  # type: ignore[misc]
        ]
        billed = charts.Series(
            "Retailer's bill", [float(each["retailer_bill"]) for each in results], COLOURS["Battery"]
        )
        return context | {
            "buttons": [Button("Download PDF", self.url("study-pdf", study.pk), primary=True)],
            "baseline_bill": _money(study.result["baseline"]["retailer_bill"]),
            "compared": Table.of(compared, results),
            "by_unit": Table.of(by_unit, zip(*(result["units"] for result in results), strict=True)),
            "chart": charts.chart(names, [billed], "$"),
            "meanings": [(name, Strategy(name).summary) for name in names],
        }


class StudyPdf(BuildingPage):
    tab = "studies"

    def get(self, request: HttpRequest, **route: Any) -> HttpResponseBase:
        study = self.find(Study)
        if not study.pdf:
            raise Http404
        return download(f"study-{study.first_day}-{study.pk}.pdf", bytes(study.pdf))
