"""A register is one kind of set-up row. Declaring one gives it a list, and pages to add, change and remove."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from typing import Any

from django.db.models import Model, QuerySet
from django.forms.models import model_to_dict
from django.utils.text import capfirst

from ems.portal.forms import SetUpForm
from ems.portal.pages import BuildingPage, Button, Done
from ems.portal.setup.changes import SetUpAction, first_problem
from ems.portal.tables import Column, ListPage, link
from ems.setup.edit import Edit
from tenants.models import Strata
from tenants.scope import rows_of


@dataclass(frozen=True, kw_only=True)
class Register:
    route: str
    title: str
    noun: str
    intro: str
    empty: str
    form: type[SetUpForm]
    columns: Sequence[Column] | Callable[[Strata, date], Sequence[Column]]  # the first leads to the row's page
    prepare: Callable[[QuerySet[Any]], QuerySet[Any]] = lambda rows: rows  # joins and order
    search: tuple[str, ...] = ()
    buttons: tuple[tuple[str, str], ...] = ()  # label and route, before the one that adds a row
    only_one: bool = False
    # For rows that past bills rest on: how to make a change that leaves those bills alone.
    instead: str = ""
    versioned: bool = False
    remove: Callable[[Edit, Any], None] = Edit.remove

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
        return self.register.prepare(self.register.model._default_manager.all())

    def columns(self) -> Sequence[Column]:
        given = self.register.columns
        first, *rest = given(self.strata, self.today) if callable(given) else given
        if not self.may_change:
            return [first, *rest]
        return [replace(first, value=lambda row: link(first.value(row), self.url(f"{self.tab}-change", row.pk))), *rest]

    def buttons(self) -> Sequence[Button]:
        buttons = [Button(label, self.url(route)) for label, route in self.register.buttons]
        if not (self.register.only_one and rows_of(self.strata, self.register.model).exists()):
            buttons.append(Button(f"Add {self.register.noun}", self.url(f"{self.tab}-add"), primary=True))
        return buttons

    def context(self) -> dict[str, Any]:
        return super().context() | {"unfinished": first_problem(self.strata)}


class AddRow(RegisterPage, SetUpAction):
    suffix = "-add"

    def make_form(self, *sent: Any) -> Any:
        self.title = f"Add {self.register.noun}"
        return self.register.form(*sent, strata=self.strata, **self.form_options())

    def change(self, form: Any, edit: Edit) -> Done:
        form.apply(edit)
        return Done(f"Added: {form.instance}.")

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
        last_day = self.strata.invoiced_through() if self.register.instead else None
        return last_day if last_day and (getattr(self.row, "valid_from", None) or date.min) <= last_day else None

    def context(self) -> dict[str, Any]:
        return {"billed_through": self.billed_through, "instead": self.register.instead}


class ChangeRow(RowAction):
    suffix = "-change"

    def make_form(self, *sent: Any) -> Any:
        self.title = capfirst(str(self.row))
        return self.register.form(*sent, strata=self.strata, instance=self.find(self.register.model))

    def buttons(self) -> Sequence[Button]:
        buttons = [Button("Remove", self.url(f"{self.tab}-remove", self.row.pk))]
        if self.register.versioned:
            buttons.append(Button("Add a new version", self.url(f"{self.tab}-version", self.row.pk), primary=True))
        return buttons

    def change(self, form: Any, edit: Edit) -> Done:
        form.apply(edit)
        return Done(f"Changed: {form.instance}.")


class RemoveRow(RowAction):
    suffix = "-remove"
    submit = "Remove"
    dangerous = True
    intro = "This cannot be undone. Whatever belongs to it alone, such as a unit's moves, goes with it."

    def form_options(self) -> dict[str, Any]:
        self.title = f"Remove {self.row}?"
        return {}

    def change(self, form: Any, edit: Edit) -> Done:
        done = Done(f"Removed: {self.row}.")
        self.register.remove(edit, self.row)
        return done
