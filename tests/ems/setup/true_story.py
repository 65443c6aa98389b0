"""What really happened in a small building, kept apart from the code under test, and written out as a building file."""

import copy
from datetime import date, timedelta

import numpy as np
import tomlkit

from tests import cast

FIRST_DAY, LAST_DAY = date(2025, 1, 1), date(2025, 1, 9)
PERIODS = [(FIRST_DAY + timedelta(days=start), FIRST_DAY + timedelta(days=start + 2)) for start in (0, 3, 6)]
SWAP_HOUR = 11
TIMELINE_HOURS = 24 * 9


class Story:
    """Its tables are those of the building file."""

    def __init__(self, *, registered):
        self.tables = tomlkit.parse(cast.BUILDING).unwrap()
        self.tables["strata"] |= {"gst_registered": registered, "interval_minutes": 60}
        self.tables["sharing"] = [self.tables["sharing"] | {"common_split": "entitlement"}]
        del self.row("meters", code="EV1")["account"]
        self.tables |= {"sales": [], "entitlements": [], "gst": []}
        self.add("charger_drivers", charger="EV1", account="t1")
        self.add("concessions", account="t2", name="Rebate", daily_cents=80, first=FIRST_DAY)
        self.registered_from = {FIRST_DAY: registered}

    def rows(self, table, **values):
        return [row for row in self.tables[table] if all(row.get(key) == value for key, value in values.items())]

    def row(self, table, **values):
        """The latest."""
        return self.rows(table, **values)[-1]

    def add(self, table, *, first=None, **values):
        row = values | ({"from": first} if first else {})
        self.tables.setdefault(table, []).append(row)
        return row

    def newcomer(self):
        number = len(self.tables["accounts"])
        return self.add("accounts", code=f"sample-person-{number}", name=f"Sample Person {number}")

    def leaves(self, account, last_day):
        """Each tenant has one stay, so their charger and concession end with it."""
        for row in (*self.rows("occupancies", account=account), *self.rows("charger_drivers", account=account)):
            row["to"] = last_day
        for row in self.rows("concessions", account=account):
            row["to"] = last_day

    def rename_account(self, old, new):
        self.row("accounts", code=old)["code"] = new
        for rows in self.tables.values():
            for row in rows if isinstance(rows, list) else ():
                row |= {key: new for key in ("account", "owner") if row.get(key) == old}

    def is_registered_on(self, day):
        return self.registered_from[max(first for first in self.registered_from if first <= day)]

    def readings(self, strata):
        """A meter has nothing for the hours in which it was not on the wall."""
        timeline = strata.timeline(FIRST_DAY, LAST_DAY)
        energy_kwh, hours = cast.sample_kwh(timeline), np.arange(TIMELINE_HOURS)
        for code in ("U1", "U2", "U3"):
            del energy_kwh[code]
        for meter in self.rows("meters", role="unit"):
            kwh = np.random.default_rng(int(meter["unit"])).uniform(0.1, 1.5, TIMELINE_HOURS).round(3)
            if "from" in meter:
                kwh[hours < (meter["from"] - FIRST_DAY).days * 24 + SWAP_HOUR] = np.nan
            if "to" in meter:
                kwh[hours >= (meter["to"] - FIRST_DAY).days * 24 + SWAP_HOUR] = np.nan
            energy_kwh[meter["code"]] = kwh
        return energy_kwh

    def as_file(self, more_gst=(), **strata):
        tables = self.tables | {"gst": [*self.tables["gst"], *more_gst]}
        tables = {name: rows for name, rows in tables.items() if rows}
        return tomlkit.dumps(tables | {"strata": tables["strata"] | strata})

    def as_told_afresh(self):
        """For a new installation, which has no plain flag's history to go by."""
        clean = copy.deepcopy(self)
        clean.tables["gst"] = [{"registered": status, "from": day} for day, status in self.registered_from.items()]
        return clean.as_file(code="clean")
