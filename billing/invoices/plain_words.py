"""The building's sharing rule, as a resident would want it explained."""

from billing.documents.figures import cents, day
from billing.settlement.terms import Rule, Terms
from tenants.roles import Role

SOLAR_SPLITS = {
    "demand": "in proportion to what each is using",
    "equal": "equally, with what one cannot use offered to the rest",
    "entitlement": "by unit entitlement, with what one cannot use offered to the rest",
}
EV_SPLITS = {
    "metered": "Each driver pays for their own charging.",
    "pooled": "Drivers share the whole cost of charging by the kWh that each took.",
    "equal": "Drivers share the whole cost of charging equally.",
}
COMMON_SPLITS = {
    "strata": "The strata pays for common property's energy from levies.",
    "entitlement": "Owners share the cost of common property's energy by unit entitlement.",
    "equal": "Owners share the cost of common property's energy equally for each unit.",
}


def explain_rule(terms: Terms, *, has_evs: bool) -> tuple[str, ...]:
    """The rule of the period's last day."""
    rule, roles = max(terms.rules, key=lambda rule: rule.first_day), {meter.role for meter in terms.meters}
    solar, battery, v2g = (role in roles for role in (Role.SOLAR, Role.BATTERY_DISCHARGE, Role.EV_DISCHARGE))
    sentences = []
    if len(terms.rules) > 1:
        sentences.append(f"The rule changed on {day(rule.first_day)}. This is the new one; earlier days used the old.")
    if solar and rule.solar_cents is not None:
        sentences.append(_solar(rule, battery=battery, has_evs=has_evs, common_first=Role.COMMON in roles))
    if battery and terms.batteries and rule.battery_cents is not None:
        sentences.append(_battery(rule, terms))
    if v2g and rule.v2g_cents is not None:
        sentences.append(f"Energy from a neighbour's EV costs {cents(rule.v2g_cents)} a kWh, all paid to its driver.")
    if solar or battery or v2g:
        sentences.append(
            "The grid supplies the rest, at the rate for that time of day. Whenever local energy costs more than "
            "the grid would have, you are credited the difference."
        )
    else:
        sentences.append("All energy comes from the grid, at the rate for that time of day.")
    if has_evs:
        sentences.append(f"{EV_SPLITS[rule.ev_split]} Homes are served before EVs, and only EV users pay for them.")
    sentences.append(COMMON_SPLITS[rule.common_split])
    return tuple(sentences)


def _solar(rule: Rule, *, battery: bool, has_evs: bool, common_first: bool) -> str:
    queue = {"common property": common_first, "homes": True, "the battery": battery, "EVs": has_evs}
    order = ", then ".join(name for name, present in queue.items() if present)
    return (
        f"Solar goes first to {order}; what is left is exported. Homes share it {SOLAR_SPLITS[rule.solar_split]}, "
        f"at {cents(rule.solar_cents)} a kWh."
    )


def _battery(rule: Rule, terms: Terms) -> str:
    capacity_kwh = max(terms.batteries, key=lambda battery: battery.first_day).capacity_kwh
    units = max(int((terms.entitlements_on(rule.last_day) > 0).sum()), 1)
    allowance = {
        "equal": f"{capacity_kwh / units:.2f} kWh",
        "entitlement": f"its entitlement's share of {capacity_kwh:g} kWh",
    }.get(rule.battery_allowance)
    limit = f", each up to {allowance} a day; past that it is billed as grid energy" if allowance else ""
    return (
        f"The battery serves homes first{limit}. Stored solar costs {cents(rule.battery_cents)} a kWh. "
        "Stored grid energy costs what the strata paid for it, losses included."
    )
