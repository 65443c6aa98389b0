"""Uploads of a charger's sessions."""

from typing import Any

from django import forms

from billing.documents.figures import count
from ems.portal.imports.importer import Given, Importer, MappingForm, Summary, tiles_of
from tenants.metering.sessions.importing import SessionOptions, import_sessions
from tenants.metering.sessions.reading import FIELDS


class SessionsOptions(MappingForm):
    mapped, question = "chargers", "Which charger is each of these?"

    def adapt(self) -> None:
        codes = self.strata.chargers.values_list("code", flat=True)
        self.fields["charger"] = forms.ChoiceField(
            choices=[("", "As the file says"), *((code, code) for code in codes)],
            required=False,
            help_text="For a file that is all about one charger.",
        )
        for name in FIELDS:
            self.fields[f"column_{name}"] = forms.CharField(
                label=f"Column of {name.replace('_', ' ')}", required=False, max_length=200
            )
        super().adapt()


def _read(given: Given) -> Summary:
    options: dict[str, Any] = dict(given.options)
    columns = {name: heading for name in FIELDS if (heading := options.pop(f"column_{name}", ""))}
    how = SessionOptions(**options, columns=columns, skip_unknown=True)
    report = import_sessions(given.strata, given.files, now=given.now, options=how)
    unknown = f"These are not chargers of this building, and are left out: {', '.join(report.unknown)}."
    return Summary(
        message=f"{count(report.new + report.revised + report.unchanged, 'charging session')}.",
        tiles=tiles_of(report, {"Waiting for review": report.held}),
        warnings=[unknown] if report.unknown else [],
        unmatched=report.unknown,
    )


SESSIONS = Importer(
    title="Upload charging sessions",
    intro="A charger's record of who charged, when, and how much.",
    tab="sessions",
    read=_read,
    form=SessionsOptions,
    asked_first=("charger", "clock"),
    several=True,
)
