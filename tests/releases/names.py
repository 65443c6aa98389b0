"""Lists the public functions and classes of `tenants`, `billing` and `optimization`, with their arguments."""

import importlib
import inspect
from enum import Enum

from django.db.models import Model

from tests.services.processes import ROOT

PACKAGES = ("tenants", "billing", "optimization")


def public_names():
    """By 'module:name', or 'module:Class.method'."""
    found = {}
    for package in PACKAGES:
        for path in sorted((ROOT / package).rglob("*.py")):
            if "migrations" not in path.parts and path.stem != "__init__":
                module = importlib.import_module(".".join(path.relative_to(ROOT).with_suffix("").parts))
                found |= {f"{module.__name__}:{name}": arguments_of(thing) for name, thing in _defined_in(module)}
    return found


def _defined_in(module):
    for name, thing in vars(module).items():
        if name.startswith("_") or not callable(thing) or getattr(thing, "__module__", "") != module.__name__:
            continue
        yield name, thing
        if inspect.isclass(thing):
            for member in vars(thing):
                if not member.startswith("_") and _is_own(inspect.unwrap(getattr(thing, member, None)), module):
                    yield f"{name}.{member}", getattr(thing, member)


def _is_own(member, module):
    return inspect.isroutine(member) and getattr(member, "__module__", "") == module.__name__


def arguments_of(thing):
    """Each as its name, with '*' before one that cannot be given by position and '=' after one with a default."""
    if inspect.isclass(thing) and issubclass(thing, Model):
        properties = [name for name in dir(thing) if getattr(getattr(thing, name, None), "fset", None) and name != "pk"]
        return [f"*{name}=" for name in (*(field.name for field in thing._meta.fields), *properties)]
    if inspect.isclass(thing) and issubclass(thing, Enum | BaseException):
        return []
    return [
        ("" if each.kind is each.POSITIONAL_OR_KEYWORD else "*")
        + each.name
        + ("" if each.default is each.empty and each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD) else "=")
        for each in inspect.signature(thing).parameters.values()
    ]
