"""Says a message in the portal's terms: it has fields and pages where the command line has flags and keys."""

from collections.abc import Mapping

from tenants.messages import Message

# By a message's code, what the portal says in its place.
TEMPLATES = {
    "ambiguous_channel": "'{channel}' could be meter {one} or meter {other}. Choose its meter below.",
    "column_option": "“Column of {field}”",
    "held": "Nothing was issued. Put this right, or override the holds:{holds}",
    "new_meter_command": "“Its replacement showed”, under “Type in a read”",
    "no_channel_matches": "No meter of this building matches {channels}. Choose each one's meter below.",
    "no_load_history": "There are too few readings in the {days} days before {day} to forecast the building's load. "
    "Upload at least one whole day.",
    "unknown_channel": "{problem} Choose its meter below.",
    "unknown_charger": "{problem} Choose its charger below.",
}
# For a key that the form at hand has no field for.
LABELS = {"discharge_kw": "Two-way power (kW)", "power_kw": "Power (kW)"}


def say(text: str, labels: Mapping[str, str] | None = None) -> str:
    """`labels` are a form's, by field. Plain text is returned as it is."""

    def template_of(message: Message) -> str:
        if message.code not in ("option", "key"):
            return TEMPLATES.get(message.code, message.template)
        name = message.values["name"]
        label = (labels or {}).get(name) or LABELS.get(name) or name.replace("-", " ").replace("_", " ").capitalize()
        return f"“{label}”"

    return text.worded(template_of) if isinstance(text, Message) else text
