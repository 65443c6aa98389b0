"""Units of measure, and how a value in each becomes kWh."""

import re
import unicodedata
from dataclasses import dataclass

import numpy as np

from tenants.tables.table import fold
from tenants.timeline import Floats, Ints

KWH = "kWh"
LARGEST_READING = 1e9


@dataclass(frozen=True)
class Unit:
    name: str
    scale: float = 1
    is_power: bool = False  # an average over the interval

    def convert(self, values: Floats, seconds: Ints | int) -> Floats:
        return values * self.scale * (np.asarray(seconds) / 3600) if self.is_power else values * self.scale


_BASES = {"wh": KWH, "w": KWH, "varh": "kVArh", "vah": "kVAh", "var": "kVAr", "va": "kVA"}
UNITS = {
    prefix + base: Unit(name, scale, is_power=base == "w")
    for prefix, scale in (("", 0.001), ("k", 1), ("m", 1000))
    for base, name in _BASES.items()
}

# A bare W or VA may be part of a meter's name, so those count only in brackets.
_IN_HEADING = re.compile(
    r"[\s_-]*[(\[]\s*(?:in |avg\.? |average |cumulative |total )?(?P<bracketed>[km]?(?:wh?|varh?|vah?))\s*[)\]]"
    r"|(?:^|[\s_/-]+(?:in )?)(?P<bare>[km]?(?:wh|varh|vah)|k(?:w|var|va))(?![a-z0-9])",
    re.IGNORECASE,
)


def find_unit(text: str) -> Unit | None:
    return UNITS.get(fold(text))


def split_heading(heading: str) -> tuple[str, Unit | None]:
    """'Energy Produced (Wh)' is the name 'Energy Produced', in Wh."""
    heading = re.sub(r"(?i)(?<![a-z])(k[ _]wh|kw[ .·-]h)(?![a-z])", "kWh", unicodedata.normalize("NFKC", heading))
    found = _IN_HEADING.search(heading)
    if not found:
        return heading, None
    name = (heading[: found.start()] + heading[found.end() :]).strip(" _-")
    return name or heading, find_unit(found["bracketed"] or found["bare"])
