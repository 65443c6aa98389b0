"""Messages from further in name command-line options and keys of the building file. The portal has labels."""

import re
from collections.abc import Mapping

PHRASES = {
    "Import some, or plan a metered day with --hindsight": "Upload some",
    "give it: --clock +10:00, for example": "type it under “Clock”, such as +10:00",
    "meter days": "readings",
    "no [battery]": "no battery",
    "no [sharing] rule": "no sharing rule",
    "[sharing] must": "The sharing rule must",
    "leave export_tariff out": "choose no export rate",
    "the building's max_estimated_share": "the building's limit on estimates",
    "solar_cents": "a price for solar",
    "battery_cents": "a price for stored solar",
    "v2g_cents": "a price for energy from an EV",
    "battery_charge": "Battery charge",
    "battery_discharge": "Battery discharge",
    "ev_discharge": "EV discharge",
}


def plain(message: str) -> str:
    message = re.sub(r"\[strata\], key '(\w+)_tariff':", lambda key: f"{key[1].capitalize()} tariff:", message)
    for phrase, words in PHRASES.items():
        message = message.replace(phrase, words)
    return re.sub(r"(?<![\w-])--([a-z][a-z-]+)", lambda flag: f"“{flag[1].replace('-', ' ').capitalize()}”", message)


def with_labels(message: str, labels: Mapping[str, str]) -> str:
    """Puts a form's labels in the place of field names such as daily_kwh."""
    return re.sub(r"\b[a-z0-9]+(_[a-z0-9]+)+\b", lambda n: f"“{labels[n[0]]}”" if n[0] in labels else n[0], message)
