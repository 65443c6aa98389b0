"""The sharing rule again, one interval and one consumer at a time, to check the vectorised one against.

It covers metered charging on tariffs without blocks or demand charges, and returns unrounded cents.
"""

from collections import Counter, defaultdict


def on(items, day):
    return [item for item in items if item.first_day <= day <= (item.last_day or day)]


def price_at(schedule, moment):
    (version,) = on(schedule.versions, moment.date())
    return float(version.bands[0 if 15 <= moment.hour < 21 else 1].cents)


def share(supply, claims, weights=None):
    if weights is None:
        total = sum(claims.values())
        return {who: claim * min(1, supply / total) if total else 0 for who, claim in claims.items()}
    given, wanting = dict.fromkeys(claims, 0), {who for who in claims if claims[who] > 0}
    while wanting and supply > 1e-13:
        offers = {who: supply * weights[who] / sum(weights[w] for w in wanting) for who in wanting}
        for who, offer in offers.items():
            taken = min(offer, claims[who] - given[who])
            given[who] += taken
            supply -= taken
        wanting = {who for who in wanting if claims[who] - given[who] > 1e-13}
    return given


class Interval:
    def __init__(self, unmet):
        self.unmet, self.got = unmet, defaultdict(Counter)

    def serve(self, source, supply, group, weights=None, allowance=None):
        claims = {who: min(self.unmet[who], allowance[who]) if allowance else self.unmet[who] for who in group}
        for who, kwh in share(supply, claims, weights).items():
            self.got[who][source] += kwh
            self.unmet[who] -= kwh
            supply -= kwh
            if allowance:
                allowance[who] -= kwh
        return max(supply, 0)


def settle_longhand(inputs):
    terms, (battery,) = inputs.terms, inputs.terms.batteries
    units = [("unit", code) for code in terms.entitlements]
    chargers = sorted({("ev", meter.serves) for meter in terms.meters if meter.role == "ev"})
    entitled = {unit: terms.entitlements[unit[1]] for unit in units}
    weights = {"demand": None, "equal": dict.fromkeys(units, 1), "entitlement": entitled}
    roles, users = {str(meter.role) for meter in terms.meters}, sorted({t.account for t in terms.drivers})
    derived = "gate_import" in roles and "common" not in roles
    early, late = ([], ["common"]) if derived else (["common"], [])
    cents, strata, today = defaultdict(Counter), Counter(), None
    stored_solar, stored_grid, stored_cost = vars(inputs.opening_store).values()

    for index, moment in enumerate(inputs.readings.timeline.datetimes()):
        day = moment.date()
        (rule,) = on(terms.rules, day)
        owner = {t.of: t.account for t in on(terms.owners, day)}
        payer = owner | {t.of: t.account for t in on(terms.occupants, day)}
        if day != today:
            today, exported_today = day, 0
            allowance = dict.fromkeys(units + chargers, battery.capacity_kwh / len(units))
            if rule.battery_allowance == "entitlement":
                allowance |= {u: battery.capacity_kwh * entitled[u] / sum(entitled.values()) for u in units}
            elif rule.battery_allowance == "none":
                allowance = dict.fromkeys(allowance, 1e9)
            for _, unit in units:
                cents[(owner if rule.daily_payer == "owner" else payer)[unit]]["daily"] += float(rule.daily_cents)
            strata["supply_cost"] += float(on(terms.supply.versions, day)[0].daily_cents)

        read = Counter()
        for meter in terms.meters:
            kwh = inputs.readings.energy_mwh[inputs.readings.row_of[meter.code], index] / 1e6
            read[(str(meter.role), meter.serves) if meter.serves else str(meter.role)] += kwh
        net = {charger: read[charger] - read["ev_discharge", charger[1]] for charger in chargers}
        into_battery = read["battery_charge"] - read["battery_discharge"]
        common = read["common"]
        if derived:
            used = sum(read[unit] for unit in units) + sum(net.values()) + into_battery
            common = max(0, read["gate_import"] - read["gate_export"] + read["solar"] - used)
        now = Interval(
            {unit: read[unit] for unit in units}
            | {charger: max(kwh, 0) for charger, kwh in net.items()}
            | {"common": common, "battery": max(into_battery, 0)}
        )

        solar = now.serve("solar", now.serve("solar", read["solar"], early), units, weights[rule.solar_split])
        for group in (["battery"], chargers, late):
            solar = now.serve("solar", solar, group)
        out = rest = max(-into_battery, 0)
        for group, limit in ((units, allowance), (early, None), (chargers, allowance), (late, None)):
            rest = now.serve("battery", rest, group, allowance=limit)
        from_evs = ev_left = sum(max(-kwh, 0) for kwh in net.values())
        for group in (units, early, ["battery"], chargers, late):
            ev_left = now.serve("v2g", ev_left, group)
        rest = now.serve("rest", now.serve("rest", rest, units), chargers)

        supply, resident, v2g = price_at(terms.supply, moment), price_at(terms.resident, moment), float(rule.v2g_cents)
        grid_part = cost_per_kwh = 0
        if out:
            taken = min(1, out / (stored_solar + stored_grid)) if stored_solar + stored_grid else 0
            grid_part, cost_per_kwh, kept = taken * stored_grid / out, taken * stored_cost / out, 1 - taken
        else:
            stored_solar += battery.round_trip * now.got["battery"]["solar"]
            stored_grid += battery.round_trip * (now.unmet["battery"] + now.got["battery"]["v2g"])
            stored_cost += now.unmet["battery"] * supply + now.got["battery"]["v2g"] * v2g
            kept = min(1, battery.capacity_kwh * (1 - battery.min_soc) / max(stored_solar + stored_grid, 1e-12))
        stored_solar, stored_grid, stored_cost = stored_solar * kept, stored_grid * kept, stored_cost * kept

        imported, exported = sum(now.unmet.values()), solar + ev_left + rest
        sent = exported
        if "gate_import" in roles:
            imported, exported = read["gate_import"], read["gate_export"]
        earned = 0
        if terms.export:
            cap = terms.export.versions[0].daily_cap_kwh or 1e9
            earned = min(exported, max(cap - exported_today, 0)) * price_at(terms.export, moment)
        exported_today += exported
        strata.update(supply_cost=imported * supply, export_revenue=earned)

        local = {"solar": float(rule.solar_cents), "v2g": v2g}
        local["battery"] = (1 - grid_part) * float(rule.battery_cents) + cost_per_kwh
        for who in units + chargers:
            got = now.got[who]
            amounts = {
                "solar": got["solar"] * local["solar"],
                "battery": got["battery"] * (1 - grid_part) * float(rule.battery_cents),
                "battery_grid": got["battery"] * cost_per_kwh,
                "v2g": got["v2g"] * v2g,
                "grid": (now.unmet[who] + got["rest"]) * resident,
                "guarantee": -sum(got[source] * max(price - resident, 0) for source, price in local.items()),
            }
            if who in units:
                cents[payer[who[1]]].update(amounts)
                continue
            if net[who] < 0:
                export_value = ev_left * earned / max(exported, sent) if ev_left else 0
                amounts["discharge"] = net[who] / from_evs * ((from_evs - ev_left) * v2g + export_value)
            accounts = [t.account for t in terms.drivers if t.of == who[1]] or users
            for account in accounts:
                cents[account].update({f"ev_{kind}": amount / len(accounts) for kind, amount in amounts.items()})
        if rule.common_split != "strata":
            got, split = now.got["common"], weights[rule.common_split]
            cost = now.unmet["common"] * supply + got["battery"] * cost_per_kwh + got["v2g"] * v2g
            for unit in units:
                cents[owner[unit[1]]]["common"] += cost * split[unit] / sum(split.values())
    return cents, strata
