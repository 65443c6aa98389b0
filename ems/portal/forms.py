"""The base of every form. A choice of rows offers, and accepts, only those of the form's building."""

import json
from collections.abc import Iterator
from typing import Any

from django import forms
from django.core.exceptions import ValidationError
from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models
from django.forms.models import construct_instance

from ems.portal.fields import PercentField
from ems.portal.saying import say
from ems.setup.edit import Edit
from tenants.messages import Message
from tenants.models import Strata
from tenants.models.fields import EARLIEST_DAY, LATEST_DAY
from tenants.scope import has_building, within

LARGEST_NUMBER = 10**9
DAY_LABELS = {"valid_from": "First day", "valid_to": "Last day"}


class Form(forms.Form):
    groups: dict[str, str] = {}  # a heading above the field that it names
    folded: tuple[str, ...] = ()  # the groups, by their first field, that start closed

    def __init__(self, *sent: Any, strata: Strata | None, **options: Any) -> None:
        super().__init__(*sent, **options)
        self.strata: Any = strata
        self.adapt()
        for field in self.fields.values():
            self._tidy(field)

    def adapt(self) -> None:
        """Where a form fits its fields to the building."""

    def _tidy(self, field: forms.Field) -> None:
        if isinstance(field, forms.ModelChoiceField):
            field.queryset = within(self.strata, field.queryset)  # type: ignore[arg-type]
            if field.empty_label == "---------":
                field.empty_label = "Choose…" if field.required else "None"
        elif isinstance(field, forms.DateField):
            field.widget = forms.DateInput({"type": "date"}, format="%Y-%m-%d")
            field.validators += [MinValueValidator(EARLIEST_DAY), MaxValueValidator(LATEST_DAY)]
        elif isinstance(field, forms.FloatField):
            field.validators.append(MaxValueValidator(LARGEST_NUMBER))
        elif isinstance(field.widget, forms.Textarea):
            field.widget.attrs["rows"] = 2

    def add_error(self, field: str | None, error: Any) -> None:
        """Puts it in the form's own labels. A row's checks may blame a field that the form does not show."""
        labels = {name: str(self[name].label) for name in self.fields}
        raised = error if isinstance(error, ValidationError) else ValidationError(error)
        for name, problems in getattr(raised, "error_dict", {}).items() or [(field, raised.error_list)]:
            for problem in problems:
                worded = say(problem.message, labels) if isinstance(problem.message, Message) else problem
                super().add_error(name if name in self.fields else None, worded)

    def sections(self) -> Iterator[dict[str, Any]]:
        section: dict[str, Any] = {"fields": []}
        for field in self.visible_fields():
            if field.name in self.groups:
                if section["fields"]:
                    yield section
                section = {"title": self.groups[field.name], "folds": field.name in self.folded, "fields": []}
            section["fields"].append(field)
            section["open"] = section.get("open") or bool(field.errors)
        if section["fields"]:
            yield section


def field_for(model_field: "models.Field[Any, Any]", **options: Any) -> forms.Field | None:
    """A share that is stored from 0 to 1 is typed as a percentage."""
    limits = [v.limit_value for v in model_field.validators if isinstance(v, MaxValueValidator)]
    if isinstance(model_field, models.FloatField) and 1 in limits:
        options["form_class"] = PercentField
    if model_field.name in DAY_LABELS:
        options.setdefault("label", DAY_LABELS[model_field.name])
    return model_field.formfield(**options)


def _as_typed(value: Any) -> Any:
    """A form gives every number in a list as text, which is no change to one that a file gave as a number."""
    return json.loads(json.dumps(value), parse_int=str, parse_float=str)


class ModelForm(Form, forms.ModelForm):
    class Meta:
        formfield_callback = field_for

    def __init__(self, *sent: Any, strata: Strata | None, **options: Any) -> None:
        super().__init__(*sent, strata=strata, **options)
        if has_building(self.instance):
            self.instance.strata = strata
        for name, value in self.initial.items():
            if isinstance(self.fields.get(name), forms.DecimalField) and value is not None:
                self.initial[name] = f"{value.normalize():f}"


class SetUpForm(ModelForm):
    """For a row of the set-up, which it stores through the set-up service."""

    def _post_clean(self) -> None:
        """Checks each field by itself. The set-up service checks the row against the others, once all are stored."""
        try:
            stored = {name: value for name, value in vars(self.instance).items() if isinstance(value, list)}
            construct_instance(self, self.instance, self._meta.fields)
            for name, value in stored.items():
                if _as_typed(value) == _as_typed(getattr(self.instance, name)):
                    setattr(self.instance, name, value)
            self.instance.clean_fields(exclude=self._get_validation_exclusions())  # type: ignore[attr-defined]
        except ValidationError as error:
            self.add_error(None, error)

    def apply(self, edit: Edit) -> None:
        edit.store(self.instance)
