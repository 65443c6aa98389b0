"""Says a message in the portal's terms: it has fields and pages where the command line has flags and keys."""

from collections.abc import Mapping

from tenants.messages import Message

# By a message's code, what the portal says in its place.
TEMPLATES = {
    "ambiguous_channel": "'{channel}' could be meter {one} or meter {other}. Choose its meter below.",
    "column_option": "“Column of {field}”",
    "export_command": "start from a fresh one: download it from the set-up checklist",
    "export_unknown": "On {days} the building made more than its sub-meters used, and it has no gate export meter or "
    "common property meter to say where that went. Add one of them.",
    "held": "Nothing was issued. Put this right, or override the holds:{holds}",
    "meters_without_battery": "There are battery meters but no battery. Add it first, under Equipment.",
    "new_meter_command": "“Its replacement showed”, under “Type in a read”",
    "no_abn": "A strata that is or was registered for GST must have an ABN. Give it under Building, Details.",
    "no_channel_matches": "No meter of this building matches {channels}. Choose each one's meter below.",
    "no_first_rule": "There is no sharing rule for {day}, the first day that is billed.",
    "no_load_history": "There are too few readings in the {days} days before {day} to forecast the building's load. "
    "Upload at least one whole day.",
    "no_sharing_price": "The sharing rule needs a price for {price}, since the building has a meter for that. "
    "Give the price first, under Prices and sharing.",
    "one_battery_meter": "A battery needs two meters: one for its charge, and one for its discharge.",
    "stale_form": "Someone has changed this since you opened the page, so nothing was saved. "
    "Open the page again to see it as it is now.{changes}",
    "tariff_use": "{use}: {problem}",
    "unknown_channel": "{problem} Choose its meter below.",
    "unknown_charger": "{problem} Choose its charger below.",
}
# For a key that the form at hand has no field for.
LABELS = {
    "battery_cents": "Stored solar (c/kWh)",
    "discharge_kw": "Two-way power (kW)",
    "export_tariff": "Export rate",
    "power_kw": "Power (kW)",
    "resident_tariff": "Residents' tariff",
    "solar_cents": "Solar (c/kWh)",
    "supply_tariff": "The retailer's tariff",
    "v2g_cents": "Energy from an EV (c/kWh)",
}


def say(text: str, labels: Mapping[str, str] | None = None) -> str:
    """`labels` are a form's, by field. Plain text is returned as it is."""

    def template_of(message: Message) -> str:
        if message.code not in ("option", "key"):
            return TEMPLATES.get(message.code, message.template)
        name = message.values["name"]
        label = (labels or {}).get(name) or LABELS.get(name) or name.replace("-", " ").replace("_", " ").capitalize()
        return f"“{label}”"

    return text.worded(template_of) if isinstance(text, Message) else text
