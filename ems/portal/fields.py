"""Form fields that let people type things their own way: percentages, lists, days of the week and rows."""

import csv
from collections.abc import Callable
from decimal import Decimal
from typing import Any

from django import forms
from django.core.exceptions import ValidationError
from django.template.loader import render_to_string
from django.utils.safestring import SafeString

MOST_ROWS = 200
DAY_GROUPS = {"weekday": ["mon", "tue", "wed", "thu", "fri"], "weekend": ["sat", "sun"]}


class PercentField(forms.FloatField):
    def __init__(self, *, label: str | None = None, **options: Any) -> None:
        super().__init__(label=f"{label} (%)", **options)

    def prepare_value(self, value: Any) -> Any:
        return f"{value * 100:.10g}" if isinstance(value, int | float) else value

    def to_python(self, value: Any) -> Any:
        percent = super().to_python(value)
        if percent is not None and not 0 <= percent <= 100:
            raise ValidationError("Must be from 0 to 100.")
        return None if percent is None else float(Decimal(str(percent)) / 100)


class ListField(forms.CharField):
    """Items with commas between them. They are kept as text, which keeps every digit of a price."""

    def __init__(self, parse: Callable[[str], Any] = str, show: Callable[[Any], str] = str, **options: Any) -> None:
        super().__init__(max_length=10_000, **options)
        self.parse, self.show = parse, show

    def prepare_value(self, value: Any) -> Any:
        if not isinstance(value, list):
            return value
        return ", ".join(
            '"{}"'.format(item.replace('"', '""')) if "," in item else item for item in map(self.show, value)
        )

    def clean(self, value: Any) -> list[Any]:
        items = next(csv.reader([" ".join(super().clean(value).splitlines())], skipinitialspace=True))
        return [self.parse(item.strip()) for item in items if item.strip()]


def number(text: str) -> str:
    return f"{forms.DecimalField(max_digits=15, error_messages={'invalid': 'Must be numbers.'}).clean(text):f}"


class DaysField(forms.MultipleChoiceField):
    widget = forms.CheckboxSelectMultiple

    def __init__(self, *, holidays: bool = False, **options: Any) -> None:
        days = [*DAY_GROUPS["weekday"], *DAY_GROUPS["weekend"], *(["holiday"] if holidays else [])]
        defaults: dict[str, Any] = {"required": False, "help_text": "None ticked: every day."}
        super().__init__(choices=[(day, day.capitalize()) for day in days], **defaults | options)

    def prepare_value(self, value: Any) -> list[str]:
        return [day for name in value or [] for day in DAY_GROUPS.get(name, [name])]

    def clean(self, value: Any) -> list[str]:
        days = super().clean(value)
        for group, members in DAY_GROUPS.items():
            if set(members) <= set(days):
                days = [group, *(day for day in days if day not in members)]
        return days


class RowForm(forms.Form):
    """One entry of a stored list. Fields after the first `main_fields` are folded away until they are used."""

    main_fields = 3
    noun = "row"

    def __init__(self, *, initial: dict[str, Any] | None = None, **options: Any) -> None:
        super().__init__(initial=self.from_entry(initial) if initial else None, **options)

    def from_entry(self, entry: dict[str, Any]) -> dict[str, Any]:
        return entry

    def as_entry(self) -> dict[str, Any]:
        given = {name: value for name, value in self.cleaned_data.items() if name in self.base_fields}
        return {n: f"{v:f}" if isinstance(v, Decimal) else v for n, v in given.items() if v not in (None, "", [])}

    def main(self) -> list[forms.BoundField]:
        return [self[name] for name in list(self.base_fields)[: self.main_fields]]

    def more(self) -> list[forms.BoundField]:
        return [self[name] for name in list(self.base_fields)[self.main_fields :]]

    def uses_more(self) -> bool:
        return any(field.errors or field.value() for field in self.more())


class RowsWidget(forms.Widget):
    use_fieldset = True

    def __init__(self, row_form: type[RowForm], *, start_with: int) -> None:
        super().__init__()
        self.start_with = start_with
        self.rows = forms.formset_factory(row_form, extra=0, can_delete=True, max_num=MOST_ROWS, validate_max=True)

    def value_from_datadict(self, data: Any, files: Any, name: str) -> Any:
        return self.rows(data, prefix=name)

    def value_omitted_from_data(self, data: Any, files: Any, name: str) -> bool:
        return False

    def render(self, name: str, value: Any, attrs: Any = None, renderer: Any = None) -> SafeString:
        if not isinstance(value, forms.BaseFormSet):
            value = self.rows(initial=value or [{}] * self.start_with, prefix=name)
        return render_to_string("portal/rows.html", {"rows": value})


class RowsField(forms.Field):
    """A stored list of entries, edited as rows that can be added and removed."""

    def __init__(self, row_form: type[RowForm], *, required: bool, **options: Any) -> None:
        super().__init__(widget=RowsWidget(row_form, start_with=int(required)), required=required, **options)

    def clean(self, value: Any) -> list[dict[str, Any]]:
        if not value.is_valid():
            raise ValidationError("Mend the rows that are marked.")
        return super().clean([row.as_entry() for row in value if row.cleaned_data and not row.cleaned_data["DELETE"]])
