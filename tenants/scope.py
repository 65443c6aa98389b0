"""Finds one building's rows in any table. Every row that a page lists, offers or looks up comes through here."""

from typing import Any, TypeVar

from django.db.models import Model, QuerySet

from tenants.models import Strata

Row = TypeVar("Row", bound=Model)


def rows_of(strata: Strata, model: type[Row]) -> QuerySet[Row]:
    return within(strata, model._default_manager.all())


def within(strata: Strata, rows: QuerySet[Row]) -> QuerySet[Row]:
    return rows.filter(**{_path_to_building(rows.model): strata.pk})


def has_building(model: Any) -> bool:
    return any(field.name == "strata" for field in model._meta.fields)


def _path_to_building(model: type[Model]) -> str:
    if model is Strata:
        return "pk"
    if has_building(model):
        return "strata"
    for field in model._meta.fields:
        if field.related_model and not field.null and has_building(field.related_model):
            return f"{field.name}__strata"
    raise TypeError(f"{model.__name__} belongs to no building.")
