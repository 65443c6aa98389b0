"""What one kind of upload must supply."""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date, datetime
from typing import Any

from django import forms

from ems.portal.forms import Form
from ems.portal.saying import say
from tenants.models import Strata
from tenants.models.fields import validate_clock
from tenants.tables.files import InputFile
from tenants.tables.table import TableOptions

FOUND = [("", "Find it from the file")]


@dataclass
class Summary:
    """What an import did, or would do. A run stores it as JSON."""

    message: str = ""
    tiles: list[tuple[str, str]] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    lists: list[tuple[str, list[str]]] = field(default_factory=list)  # each under its heading
    refusal: str = ""
    unmatched: list[str] = field(default_factory=list)  # names in the file that the user may map
    seen: int | None = None  # the position of the set-up from which it was worked out

    def __post_init__(self) -> None:
        """JSON keeps only a message's text, so each is put in the portal's words now."""
        self.refusal = say(self.refusal)
        self.warnings = [say(warning) for warning in self.warnings]
        self.lists = [(heading, [say(item) for item in items]) for heading, items in self.lists]


def tiles_of(report: Any, more: dict[str, int]) -> list[tuple[str, str]]:
    """What is new, revised and unchanged, and any of `more` that is not zero."""
    counts = {"New": report.new, "Revised": report.revised, "Unchanged": report.unchanged}
    return [(label, f"{number:,}") for label, number in (counts | more).items() if number or label in counts]


class OptionsForm(Form):
    """How to read the files. Its values are plain JSON, and the empty ones are dropped."""

    def __init__(self, *sent: Any, unmatched: list[str], **options: Any) -> None:
        self.unmatched = unmatched
        super().__init__(*sent, **options)

    def options(self) -> dict[str, Any]:
        return as_options(self.cleaned_data)


def as_options(cleaned: dict[str, Any]) -> dict[str, Any]:
    return {name: str(value) if isinstance(value, date) else value for name, value in cleaned.items() if value}


class TableOptionsForm(OptionsForm):
    groups, folded = {"dates": "If the file is read wrongly"}, ("dates",)

    dates = forms.ChoiceField(
        required=False,
        choices=[*FOUND, ("day-first", "day-first: 03/02 is 3 February"), ("month-first", "month-first: 2 March")],
    )
    decimal = forms.ChoiceField(required=False, choices=[*FOUND, ("point", "point: 1.5"), ("comma", "comma: 1,5")])
    sheet = forms.CharField(required=False, max_length=100, help_text="Of a workbook.")
    encoding = forms.CharField(required=False, max_length=40, help_text="Such as cp1250.")


class TimedOptionsForm(TableOptionsForm):
    groups, folded = {"clock": "If the file is read wrongly"}, ("clock",)
    field_order = ["clock"]

    clock = forms.CharField(
        required=False,
        max_length=64,
        validators=[validate_clock],
        help_text="Usually empty. For times on another clock, such as +10:00 for Sydney without daylight saving.",
    )


class MappingForm(TimedOptionsForm):
    """Asks which of the building's things each unknown name in the file stands for."""

    mapped: str  # names both the option and the building's rows
    question: str

    def adapt(self) -> None:
        chosen = self.initial.get(self.mapped, {})
        self.names = {f"map_{at}": name for at, name in enumerate(dict.fromkeys([*chosen, *self.unmatched]))}
        codes = getattr(self.strata, self.mapped).values_list("code", flat=True)
        choices = [("", "Leave it out"), *((code, code) for code in codes)]
        for key, name in self.names.items():
            self.fields[key] = forms.ChoiceField(label=name, choices=choices, required=False, initial=chosen.get(name))
        self.order_fields(list(self.names))
        self.groups = self.groups | {"map_0": self.question}

    def options(self) -> dict[str, Any]:
        options = super().options()
        chosen = {name: options.pop(key) for key, name in self.names.items() if key in options}
        return options | ({self.mapped: chosen} if chosen else {})


@dataclass(frozen=True)
class Given:
    strata: Strata
    files: list[InputFile]
    options: dict[str, Any]
    now: datetime
    by: str
    preview: bool  # whatever is done will be rolled back
    seen: int | None = None  # that of the preview which is now being stored

    @property
    def table_options(self) -> TableOptions:
        return TableOptions(**{name: self.options.get(name) for name in TableOptionsForm.base_fields})

    def day(self, name: str) -> date | None:
        return date.fromisoformat(self.options[name]) if name in self.options else None


@dataclass(frozen=True, kw_only=True)
class Importer:
    title: str
    intro: str
    tab: str
    read: Callable[[Given], Summary]
    form: type[OptionsForm] = TableOptionsForm
    asked_first: tuple[str, ...] = ()  # the options that are offered beside the file
    several: bool = False
