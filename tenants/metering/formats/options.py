"""What the user says about a file, and what its building says."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from typing import Literal

from tenants.tables.table import TableOptions
from tenants.timeline import parse_clock

ValueKind = Literal["kwh", "wh", "mwh", "kw", "w", "register"]

EASTERN_MARKET = "+10:00"
# Every other Australian zone is in the eastern market, South Australia's too.
MARKET_OF_ZONE = {"Australia/Perth": "+08:00", "Australia/West": "+08:00", "Australia/Darwin": "+09:30"}


@dataclass(frozen=True)
class ReadOptions(TableOptions):
    """Whatever is left out is found from the file."""

    clock: str | None = None
    values: ValueKind | None = None
    stamps: Literal["start", "end"] | None = None
    interval_minutes: int | None = None
    time_column: str | None = None
    meter_column: str | None = None
    value_columns: Sequence[str] = ()
    meters: Mapping[str, str] = field(default_factory=dict)  # a channel's name, and the code of its meter


@dataclass(frozen=True)
class Site:
    """The building that a file is read for. The default stands for none."""

    zone_name: str | None = None
    interval_minutes: int = 30
    meter_names: frozenset[str] = frozenset()  # folded
    meter_codes: frozenset[str] = frozenset()  # as written

    @property
    def market_clock(self) -> tzinfo:
        """The standard time that the building's market keeps all year."""
        name = self.zone_name
        if name is None or name.startswith("Australia/"):
            return parse_clock(MARKET_OF_ZONE.get(name or "", EASTERN_MARKET))
        moment = datetime(2025, 1, 1, tzinfo=UTC).astimezone(parse_clock(name))
        return timezone((moment.utcoffset() or timedelta()) - (moment.dst() or timedelta()))
