"""A register is one kind of set-up row. Declaring one gives it a list, and pages to add, change and remove."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from typing import Any

from django import forms
from django.db.models import Model, ProtectedError, QuerySet
from django.forms.models import model_to_dict
from django.utils.text import capfirst

from ems.portal.forms import ModelForm
from ems.portal.history import differences, values_of
from ems.portal.pages import BuildingPage, Button, Done
from ems.portal.scope import rows_of
from ems.portal.setup.changes import SetUpAction, billed_through, findings, reaches_back
from ems.portal.tables import Column, ListPage, link
from tenants.errors import Refusal


@dataclass(frozen=True, kw_only=True)
class Register:
    route: str
    title: str
    noun: str
    intro: str
    empty: str
    form: type[ModelForm]
    columns: Sequence[Column]  # the first leads to the row's page
    prepare: Callable[[QuerySet[Any], date], QuerySet[Any]] = lambda rows, today: rows  # joins and order
    search: tuple[str, ...] = ()
    buttons: tuple[tuple[str, str], ...] = ()  # label and route, before the one that adds a row
    only_one: bool = False
    # For rows that past bills rest on: how to make a change that leaves those bills alone.
    instead: str = ""
    versioned: bool = False

    @property
    def model(self) -> type[Model]:
        return self.form._meta.model

    def routes(self) -> list[tuple[str, type, str]]:
        """Each page's address, view and name."""
        pages: dict[str, Any] = {"": RowList, "add/": AddRow, "<id:pk>/": ChangeRow, "<id:pk>/remove/": RemoveRow}
        if self.versioned:
            pages["<id:pk>/new-version/"] = AddVersion
        return [(f"{self.route}/{tail}", page, self.route + page.suffix) for tail, page in pages.items()]


class RegisterPage(BuildingPage):
    register: Any = None

    def setup(self, *args: Any, **route: Any) -> None:
        super().setup(*args, **route)
        self.tab = self.register.route


class RowList(RegisterPage, ListPage):
    suffix = ""

    def setup(self, *args: Any, **route: Any) -> None:
        super().setup(*args, **route)
        register = self.register
        self.title, self.intro, self.empty, self.search = (
            register.title,
            register.intro,
            register.empty,
            register.search,
        )

    def rows(self) -> QuerySet[Any]:
        return self.register.prepare(self.register.model._default_manager.all(), self.today)

    def columns(self) -> Sequence[Column]:
        first, *rest = self.register.columns
        if not self.may_change:
            return self.register.columns
        return [replace(first, value=lambda row: link(first.value(row), self.url(f"{self.tab}-change", row.pk))), *rest]

    def buttons(self) -> Sequence[Button]:
        buttons = [Button(label, self.url(route)) for label, route in self.register.buttons]
        if not (self.register.only_one and rows_of(self.strata, self.register.model).exists()):
            buttons.append(Button(f"Add {self.register.noun}", self.url(f"{self.tab}-add"), primary=True))
        return buttons

    def context(self) -> dict[str, Any]:
        return super().context() | {"unfinished": findings(self.strata).problem}


class AddRow(RegisterPage, SetUpAction):
    suffix = "-add"

    def make_form(self, *sent: Any) -> Any:
        self.title = f"Add {self.register.noun}"
        return self.register.form(*sent, strata=self.strata, **self.form_options())

    def change(self, form: Any) -> Done:
        row = form.save()
        warnings = reaches_back(self.strata, getattr(row, "valid_from", None)) if self.register.instead else []
        return Done(f"Added: {row}.", details=differences({}, values_of(row)), warnings=warnings)

    def context(self) -> dict[str, Any]:
        return {"offer_again": not (self.register.only_one or self.register.versioned)}


class AddVersion(AddRow):
    suffix = "-version"
    intro = "It starts as a copy. Give its first day and change what differs; the days before keep the old one."

    def form_options(self) -> dict[str, Any]:
        self.title = "Add a new version"
        copied = model_to_dict(self.find(self.register.model), exclude=["id", "valid_from", "valid_to", "note"])
        return {"initial": copied}

    def make_form(self, *sent: Any) -> Any:
        form = super().make_form(*sent)
        form.fields["valid_from"].required, form.fields["valid_from"].help_text = True, ""
        return form


class RowAction(RegisterPage, SetUpAction):
    @cached_property
    def row(self) -> Any:
        return self.find(self.register.model)

    @cached_property
    def billed_through(self) -> date | None:
        """The last day that is invoiced, if this row had begun by then."""
        last_day = billed_through(self.strata) if self.register.instead else None
        return last_day if last_day and (getattr(self.row, "valid_from", None) or date.min) <= last_day else None

    def context(self) -> dict[str, Any]:
        return {"billed_through": self.billed_through, "instead": self.register.instead}


class ChangeRow(RowAction):
    suffix = "-change"

    def make_form(self, *sent: Any) -> Any:
        self.title, self.before = capfirst(str(self.row)), values_of(self.row)
        form = self.register.form(*sent, strata=self.strata, instance=self.find(self.register.model))
        if self.register.versioned and self.billed_through:
            form.fields["correction"] = forms.BooleanField(
                label="This corrects a mistake, so the invoices already issued should be adjusted"
            )
            form.groups = form.groups | {"correction": "Invoices rest on this version"}
        return form

    def buttons(self) -> Sequence[Button]:
        buttons = [Button("Remove", self.url(f"{self.tab}-remove", self.row.pk))]
        if self.register.versioned:
            buttons.append(Button("Add a new version", self.url(f"{self.tab}-version", self.row.pk), primary=True))
        return buttons

    def change(self, form: Any) -> Done:
        row = form.save()
        return Done(f"Changed: {row}.", details=differences(self.before, values_of(row)))


class RemoveRow(RowAction):
    suffix = "-remove"
    submit = "Remove"
    dangerous = True
    intro = "This cannot be undone. Whatever belongs to it alone, such as a unit's moves, goes with it."

    def form_options(self) -> dict[str, Any]:
        self.title = f"Remove {self.row}?"
        return {}

    def change(self, form: Any) -> Done:
        done = Done(f"Removed: {self.row}.", details=differences(values_of(self.row), {}))
        try:
            self.find(self.register.model).delete()
        except ProtectedError as error:
            kinds = sorted({str(row._meta.verbose_name_plural) for row in error.protected_objects})
            retire = " Give it a last day instead." if hasattr(self.row, "valid_to") else ""
            raise Refusal(f"It cannot be removed, since it still has {' and '.join(kinds)}.{retire}") from None
        return done
