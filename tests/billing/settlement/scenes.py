"""Small buildings for the settlement's tests, made without a database."""

from dataclasses import replace
from datetime import date, timedelta
from decimal import Decimal

import numpy as np
from hypothesis import strategies as st

from billing.settlement.terms import BatteryTerms, Inputs, MeterTerms, Rule, Session, Store, Terms
from billing.tariffs.bands import Band, Block, DemandCharge
from billing.tariffs.pricing import Schedule, TariffVersion
from tenants.metering.series import Quality, Readings
from tenants.roles import Role
from tenants.tenancy import Tenure
from tenants.timeline import Timeline

DAY = date(2025, 2, 3)
ROLES = {
    "CP": Role.COMMON,
    "PV": Role.SOLAR,
    "IN": Role.BATTERY_CHARGE,
    "OUT": Role.BATTERY_DISCHARGE,
    "GI": Role.GATE_IMPORT,
    "GE": Role.GATE_EXPORT,
}
RULE = Rule(solar_cents=Decimal(7), battery_cents=Decimal(15), v2g_cents=Decimal(20))


def tariff(*bands, **options):
    return Schedule("tariff", (TariffVersion(date(2000, 1, 1), None, bands, **options),))


def flat(cents, **options):
    return tariff(Band(name="Anytime", cents=cents), **options)


def meter(code):
    """U1 is unit 1's (so is U1b), E1 is charger 1's and D1 its discharge; the others are in ROLES."""
    if code in ROLES:
        return MeterTerms(code=code, role=ROLES[code])
    role = {"U": Role.UNIT, "E": Role.EV, "D": Role.EV_DISCHARGE}[code[0]]
    return MeterTerms(code=code, role=role, serves=code[1:].rstrip("b"))


def scene(energy_kwh, *, timeline=None, rule=None, store=None, sessions=(), **terms):
    """Each meter's values fill the first hours of the day. Unit n is occupied by tn; all are owned by `owner`."""
    timeline = timeline or Timeline("Australia/Perth", DAY, DAY, 60)
    meters = tuple(meter(code) for code in energy_kwh)
    units = sorted({m.serves for m in meters if m.role == Role.UNIT})
    defaults = {
        "entitlements": dict.fromkeys(units, 1.0),
        "owners": tuple(Tenure(account="owner", of=unit) for unit in units),
        "occupants": tuple(Tenure(account=f"t{unit}", of=unit) for unit in units),
        "meters": meters,
        "rules": (replace(RULE, **rule or {}),),
        "batteries": (BatteryTerms(capacity_kwh=10, round_trip=0.9, min_soc=0),),
        "supply": flat(30),
        "resident": flat(30),
    }
    columns = {code: np.pad(np.array(kwh, float), (0, len(timeline) - len(kwh))) for code, kwh in energy_kwh.items()}
    readings = Readings.from_kwh(timeline, columns, Quality.ACTUAL)
    return Inputs(Terms(**defaults | terms), readings, store or Store(), tuple(sessions))


def by_kind(bill):
    """Dollars, as text."""
    kinds = {line.kind for line in bill.lines}
    return {kind: str(sum(line.amount for line in bill.lines if line.kind == kind)) for kind in kinds}


def drives(**charger_of_account):
    return tuple(Tenure(account=account, of=charger) for account, charger in charger_of_account.items())


def has_a_car(*accounts):
    return tuple(Tenure(account=account, of=f"car of {account}") for account in accounts)


@st.composite
def tariffs(draw, first_day, *, extras):
    def version(first, last):
        cents = [Decimal(draw(st.integers(-500, 6000))) / 100 for _ in range(3)]
        rest = {"cents": cents[1]}
        if extras and draw(st.booleans()):
            rest = {"blocks": (Block(cents=cents[1], kwh_per_day=3), Block(cents=cents[2]))}
        bands = (
            Band(name="Peak", hours=("15:00-21:00",), cents=cents[0]),
            Band(name="Rest", hours=("21:00-15:00",), **rest),
        )
        demand = (DemandCharge(name="Demand", hours=("12:00-22:00",), cents_per_kw_per_day=20),)
        return TariffVersion(first, last, bands, Decimal("126.075"), demand if extras and draw(st.booleans()) else ())

    return Schedule("tariff", (version(date(2000, 1, 1), first_day), version(first_day + timedelta(1), None)))


@st.composite
def buildings(draw, *, extras=True, ev_splits=("metered", "pooled", "equal"), gate=True):
    """Any building, over a few days that may hold a clock change, a month's end, a move and a price change.

    `extras` are blocks, demand charges and sessions.
    """
    zone, first_day = draw(
        st.sampled_from(
            [
                ("Australia/Perth", date(2025, 1, 31)),
                ("Australia/Sydney", date(2024, 10, 5)),
                ("Australia/Adelaide", date(2025, 4, 5)),
            ]
        )
    )
    timeline = Timeline(zone, first_day, first_day + timedelta(2), draw(st.sampled_from([30, 60])))
    units = [str(number) for number in range(1, draw(st.integers(2, 4)) + 1)]
    optional = [["CP"], ["PV"], ["IN", "OUT"], ["U1b"], ["E1"], ["E2", "D2"], ["E3"], *([["GI", "GE"]] if gate else [])]
    codes = [f"U{unit}" for unit in units] + [c for group in optional if draw(st.integers(0, 3)) < 3 for c in group]
    random = np.random.default_rng(draw(st.integers(0, 2**32)))
    scale = {"PV": 9, "OUT": 4, "IN": 5, "GI": 8, "D2": 4}
    energy_kwh = {
        code: (random.uniform(0, scale.get(code, 2), len(timeline)) * (random.random(len(timeline)) < 0.55)).round(3)
        for code in codes
    }

    def rule(**days):
        return Rule(
            **{key: Decimal(draw(st.integers(0, 40))) for key in ("solar_cents", "battery_cents", "v2g_cents")},
            daily_cents=Decimal("45.5"),
            solar_split=draw(st.sampled_from(["demand", "equal", "entitlement"])),
            battery_allowance=draw(st.sampled_from(["equal", "entitlement", "none"])),
            ev_split=draw(st.sampled_from(ev_splits)),
            common_split=draw(st.sampled_from(["strata", "entitlement", "equal"])),
            daily_payer=draw(st.sampled_from(["occupant", "owner"])),
            **days,
        )

    changes = draw(st.booleans())
    with_drivers = draw(st.integers(0, 4)) < 4
    sessions = [
        Session("3", account, timeline.start + start, timeline.start + start + 30_000, kwh)
        for account, start, kwh in [("t1", 70_000, 4.0), ("visitor", 100_000, 30.0)]
        if extras and with_drivers and draw(st.booleans())
    ]
    export = tariff(
        Band(name="Peak", hours=("15:00-21:00",), cents=10),
        Band(name="Rest", hours=("21:00-15:00",), cents=draw(st.sampled_from([2, -3]))),
        daily_cap_kwh=draw(st.sampled_from([None, 5.0])),
    )
    return scene(
        energy_kwh,
        timeline=timeline,
        store=draw(st.sampled_from([Store(), Store(1.5, 2, 40)])),
        sessions=sessions,
        entitlements={unit: float(draw(st.integers(1, 9))) for unit in units},
        owners=tuple(Tenure(account=f"owner{int(unit) % 2}", of=unit) for unit in units),
        occupants=(
            Tenure(account="t1", of="1"),
            Tenure(account="t2", of="2", last_day=first_day),
            Tenure(account="next", of="2", first_day=timeline.last_day),
            *(Tenure(account=f"t{unit}", of=unit) for unit in units[2:]),
        ),
        drivers=drives(t1="1", driver="2") if with_drivers else (),
        rules=(rule(last_day=first_day), rule(first_day=first_day + timedelta(1))) if changes else (rule(),),
        batteries=(BatteryTerms(capacity_kwh=draw(st.sampled_from([6, 30])), round_trip=0.9, min_soc=0.1),),
        supply=draw(tariffs(first_day, extras=extras)),
        resident=draw(tariffs(first_day, extras=extras)),
        export=draw(st.sampled_from([export, None])),
    )
