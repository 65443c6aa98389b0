"""The rule's five promises, on buildings of every shape."""

from collections import Counter
from dataclasses import replace
from random import Random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from billing.settlement.allocation import Source
from billing.settlement.energy import Energy
from billing.settlement.kinds import HOME_KINDS
from billing.settlement.settle import Settlement
from tenants.metering.series import Readings
from tests.billing.settlement.longhand import settle_longhand
from tests.billing.settlement.scenes import buildings


def metered(inputs, *codes):
    return sum((inputs.readings.kwh(code) for code in codes if code in inputs.readings.meters), np.zeros(1))


def same(left, right):
    np.testing.assert_allclose(*np.broadcast_arrays(left, right), atol=1e-9)


@settings(max_examples=60)
@given(buildings(extras=False, ev_splits=["metered"]))
def test_every_charge_equals_the_rule_worked_longhand(inputs):
    settlement = Settlement(inputs)
    expected, strata = settle_longhand(inputs)

    for account in {*expected, *settlement.bills}:
        found = Counter()
        for charge in settlement.charges(account):
            found[charge.kind] += charge.cents.sum()
        for kind in {*found, *expected[account]}:
            assert found[kind] == pytest.approx(expected[account][kind], abs=1e-6), (account, kind)
    for name, cents in strata.items():
        assert float(getattr(settlement.statement, name)) * 100 == pytest.approx(cents, abs=0.500001)


@given(buildings())
def test_every_watt_hour_is_placed_once(inputs):
    settlement = Settlement(inputs)
    placed, flows = settlement.energy.allocation, settlement.energy.flows
    battery = metered(inputs, "IN") - metered(inputs, "OUT")
    two_way = metered(inputs, "E2") - metered(inputs, "D2")

    assert min(part.min(initial=0) for part in vars(placed).values()) > -1e-12
    for row, unit in enumerate(inputs.terms.units):
        same(placed.units[:, row].sum(axis=0), metered(inputs, f"U{unit}", f"U{unit}b"))
    for row, charger in enumerate(flows.chargers):
        if f"E{charger}" in inputs.readings.meters:
            same(
                placed.chargers[:, row].sum(axis=0),
                (metered(inputs, f"E{charger}") - metered(inputs, f"D{charger}")).clip(0),
            )
    if "CP" in inputs.readings.meters:
        same(placed.common.sum(axis=0), metered(inputs, "CP"))
    same(placed.battery.sum(axis=0), battery.clip(0))
    uses = placed.units.sum(axis=1) + placed.chargers.sum(axis=1) + placed.common + placed.battery + placed.export
    same(uses[Source.SOLAR], metered(inputs, "PV"))
    same(uses[Source.BATTERY] + uses[Source.BATTERY_REST], (-battery).clip(0))
    same(uses[Source.EV], (-two_way).clip(0))

    accounts = settlement.pricer.accounts
    same(sum(settlement.home_kwh(account) for account in accounts), placed.units.sum(axis=1))
    if settlement.pricer.charging.users:
        same(sum(settlement.ev_kwh(account) for account in accounts), placed.chargers.sum(axis=1))


@given(buildings())
def test_every_cent_is_placed_once(inputs):
    settlement = Settlement(inputs)
    statement, lines = settlement.statement, [line for bill in settlement.bills.values() for line in bill.lines]

    assert statement.billed == sum(line.amount for line in lines)
    assert sum(statement.parts.values()) == statement.billed + statement.export_revenue - statement.supply_cost
    # Each printed figure is rounded once; a part that was left out would land in the rounding and burst this.
    figures = sum(len(settlement.charges(account)) for account in settlement.pricer.accounts) + len(statement.parts)
    assert abs(statement.parts["rounding"]) * 100 <= figures / 2
    assert sum(row.billed for row in statement.units) == sum(line.amount for line in lines if line.kind in HOME_KINDS)


@given(buildings(gate=False), st.floats(0, 5))
def test_charging_changes_no_amount_of_a_resident_without_an_ev(inputs, factor):
    readings = inputs.readings
    one_way = np.isin(readings.meters, ["E1", "E3"])[:, None]
    changed = replace(
        readings, energy_mwh=np.where(one_way, readings.energy_mwh * factor, readings.energy_mwh).astype(int)
    )

    before, after = Settlement(inputs), Settlement(replace(inputs, readings=changed))

    others = set(before.bills) - set(before.pricer.charging.users)
    assert others
    for account in others:
        assert before.bills[account].lines == after.bills[account].lines


@given(buildings(ev_splits=["metered"]))
def test_nobody_pays_more_than_for_the_grid_alone(inputs):
    # With every other source taken away, the same code bills the same loads from the grid.
    readings = inputs.readings
    local = np.isin(readings.meters, ["PV", "IN", "OUT"])[:, None]
    energy_mwh = readings.energy_mwh * ~local
    if "D2" in readings.meters:
        both = [readings.row_of["E2"], readings.row_of["D2"]]
        energy_mwh[both] = [np.maximum(energy_mwh[both[0]] - energy_mwh[both[1]], 0), np.zeros_like(energy_mwh[0])]
    without_sessions = replace(inputs, sessions=())
    shared = Settlement(without_sessions)
    alone = Settlement(replace(without_sessions, readings=replace(readings, energy_mwh=energy_mwh)))

    def own_cents(settlement, account, kinds):
        return sum(c.cents.sum() for c in settlement.charges(account) if not c.pool and kinds(c.kind))

    for account in shared.bills:
        for kinds in (HOME_KINDS.__contains__, lambda kind: kind != "ev_discharge"):
            assert own_cents(shared, account, kinds) <= own_cents(alone, account, kinds) + 1e-6


@given(buildings(), st.integers())
def test_the_order_of_units_and_meters_changes_nothing(inputs, seed):
    def shuffled(items):
        return tuple(Random(seed).sample(list(items), len(items)))

    terms, readings = inputs.terms, inputs.readings
    rows = list(shuffled(range(len(readings.meters))))
    lists = {name: shuffled(getattr(terms, name)) for name in ("owners", "occupants", "drivers", "meters", "rules")}
    reordered = replace(
        inputs,
        terms=replace(terms, entitlements=dict(shuffled(terms.entitlements.items())), **lists),
        readings=Readings(
            readings.timeline,
            tuple(readings.meters[row] for row in rows),
            readings.energy_mwh[rows],
            readings.quality[rows],
        ),
        sessions=shuffled(inputs.sessions),
    )

    first, second = Settlement(inputs), Settlement(reordered)

    assert first.bills == second.bills
    assert first.statement == second.statement


@given(buildings(extras=False))
def test_day_by_day_equals_all_at_once(inputs):
    whole, readings, store = Energy(inputs), inputs.readings, inputs.opening_store

    for day in whole.timeline.days:
        span = whole.timeline.span(day, day)
        one_day = Readings(
            whole.timeline.between(day, day), readings.meters, readings.energy_mwh[:, span], readings.quality[:, span]
        )
        energy = Energy(replace(inputs, readings=one_day, opening_store=store))
        store = energy.store.closing
        for name, part in vars(energy.allocation).items():
            same(part, getattr(whole.allocation, name)[..., span])
        same(energy.store.cents_per_kwh, whole.store.cents_per_kwh[span])
    same(list(vars(store).values()), list(vars(whole.store.closing).values()))
