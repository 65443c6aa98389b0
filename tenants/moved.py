"""The released names that have moved, and the import hook that keeps each old name working."""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder
from types import ModuleType
from typing import Any

EVERYTHING_ELSE = "*"

# By the old module, each name's new module.
MOVED = {
    "billing.invoices.runs": {"DraftsChanged": "billing.invoices.issuing"},
    "billing.ledger.models": {"Frozen": "tenants.models.log"},
    "billing.reports.revenue": {EVERYTHING_ELSE: "billing.invoices.statements"},
    "billing.settlement.lines": {"HOME_KINDS": "billing.settlement.kinds"},
    "billing.settlement.terms": {"Dated": "tenants.dated", "within": "tenants.dated", "Tenure": "tenants.tenancy"},
    "tenants.metering.formats.channels": {"Contents": "tenants.metering.formats.contents"},
    "tenants.metering.series": {"Role": "tenants.roles"},
    "tenants.roll": {EVERYTHING_ELSE: "ems.setup.roll"},
}


class _Forwarder(Loader):
    """Loads what is left of an old module, if anything, and sends its moved names on when they are asked for."""

    def __init__(self, loader: Loader | None) -> None:
        self._loader = loader

    def __getattr__(self, name: str) -> Any:
        return getattr(self._loader, name)  # such as get_source, for tracebacks

    def exec_module(self, module: ModuleType) -> None:
        new_modules = MOVED[module.__name__]

        def forward(name: str) -> Any:
            new_module = new_modules.get(name) or new_modules.get(EVERYTHING_ELSE)
            if new_module is None or name.startswith("__"):
                raise AttributeError(f"module '{module.__name__}' has no attribute '{name}'")
            return getattr(import_module(new_module), name)

        vars(module)["__getattr__"] = forward
        if self._loader:
            self._loader.exec_module(module)


class _OldNames(MetaPathFinder):
    def find_spec(self, name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        if name not in MOVED:
            return None
        spec = PathFinder.find_spec(name, path) or ModuleSpec(name, None)
        spec.loader = _Forwarder(spec.loader)
        return spec


def keep_old_names() -> None:
    sys.meta_path.insert(0, _OldNames())
