"""Imports files of readings into a building, all or nothing."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from typing import Any

from django.db import transaction

from tenants.errors import Refusal, no_such, suggest
from tenants.metering.assembling import assemble, with_stored
from tenants.metering.checks import anomalies_in
from tenants.metering.formats.channels import Channel, Stream, merge
from tenants.metering.formats.contents import Contents
from tenants.metering.formats.options import ReadOptions, Site
from tenants.metering.formats.reading import read_file
from tenants.metering.formats.units import KWH
from tenants.metering.mappings import Mappings
from tenants.metering.matching import Matcher, Target, names_of
from tenants.metering.models import Meter, ReadingBatch
from tenants.metering.registers import record_reads
from tenants.metering.sources import keep_source
from tenants.metering.store import store_readings
from tenants.models import Strata
from tenants.tables.files import InputFile, printable, unpack
from tenants.tables.table import fold


@dataclass
class ImportReport:
    """Counts are of intervals. `kept` are those where the stored value is newer or more trusted than the file's."""

    new: int = 0
    unchanged: int = 0
    revised: int = 0
    kept: int = 0
    repeated: int = 0
    matched: dict[str, list[str]] = field(default_factory=dict)
    unknown: list[str] = field(default_factory=list)
    not_energy: list[str] = field(default_factory=list)
    kept_mappings: list[str] = field(default_factory=list)
    first_day: date | None = None
    last_day: date | None = None
    warnings: list[str] = field(default_factory=list)
    batch: ReadingBatch | None = None

    def as_json(self) -> dict[str, Any]:
        days = {
            name: day and day.isoformat() for name, day in (("first_day", self.first_day), ("last_day", self.last_day))
        }
        return vars(self) | days | {"batch": self.batch and self.batch.pk}


@transaction.atomic
def import_readings(
    strata: Strata,
    files: Sequence[InputFile],
    *,
    now: datetime,
    options: ReadOptions | None = None,
    skip_unknown: bool = False,
    forget_mapping: bool = False,
    preview: bool = False,
) -> ImportReport:
    """With `preview`, the report is the same and nothing is stored."""
    strata.lock()
    mappings = Mappings(strata, options or ReadOptions(), forget=forget_mapping)
    gathered = _Gathered(strata, skip_unknown)
    matcher = gathered.matcher
    site = Site(strata.timezone, strata.interval_minutes, frozenset(matcher.by_name), frozenset(matcher.by_code))
    for file in files:
        for member in unpack(file):
            contents = read_file(member, mappings.given, site, mappings.options_for)
            gathered.add(contents, mappings.options_for(contents.layout))
    gathered.check_names(mappings.given)

    report = gathered.report
    report.kept_mappings = mappings.notes
    if readings := assemble(strata, gathered.pop_channels(), report.warnings):
        source = printable(", ".join(file.name for file in files))
        stored = store_readings(strata, readings, source=source, now=now, preview=preview)
        report.new, report.unchanged, report.revised = stored.new, stored.unchanged, stored.revised
        report.kept, report.batch = stored.kept, stored.batch
        report.first_day, report.last_day = readings.timeline.first_day, readings.timeline.last_day
        anomalies = anomalies_in(strata, with_stored(strata, readings))
        report.warnings += [
            found.message for found in anomalies if found.meter in report.matched or found.kind == "gate"
        ]
    else:
        report.warnings.append("There are no readings to store.")

    if preview:
        transaction.set_rollback(True)
        return report
    mappings.keep()
    sources = [keep_source(strata, file, now) for file in files]
    if report.batch:
        report.batch.files.set(sources)
    return report


class _Gathered:
    """The channels of all the files, by meter."""

    def __init__(self, strata: Strata, skip_unknown: bool) -> None:
        self.strata, self.skip_unknown = strata, skip_unknown
        self.matcher = Matcher(Meter.targets(strata))
        self.parts: dict[Target, dict[str, list[tuple[str, Channel]]]] = {}
        self.seen: list[Stream] = []
        self.report = ImportReport()

    def add(self, contents: Contents, options: ReadOptions) -> None:
        self.report.warnings += contents.warnings
        self.report.repeated += contents.repeated
        for channel in contents.channels:
            for meter in self._meters(contents, channel.stream, channel.unit, options, channel.quality.any()):
                self._put(meter, contents, channel)
        for register in contents.registers:
            for meter in self._meters(contents, register.stream, register.unit, options, True):
                channel, falls = record_reads(self.strata, meter, register)
                self.report.warnings += falls
                self._put(meter, contents, channel)

    def _put(self, meter: Target, contents: Contents, channel: Channel) -> None:
        # A meter's streams add up. Any other names for it are different spellings of one channel.
        is_stream = channel.stream.source and channel.stream.name != channel.stream.source
        is_listed = channel.stream.name in meter.channels
        name = channel.stream.name if is_stream or is_listed else ""
        self.parts.setdefault(meter, {}).setdefault(name, []).append((contents.name, channel))

    def _meters(
        self, contents: Contents, stream: Stream, unit: str, options: ReadOptions, has_values: object
    ) -> list[Target]:
        self.seen.append(stream)
        meters = self.matcher.meters_of(stream, options.meters) if unit == KWH else []
        if meters:
            return meters
        # Once a layout is mapped, the columns that the mapping leaves out are left out on purpose.
        if unit == KWH and has_values and contents.names_meters and not (self.skip_unknown or options.meters):
            raise Refusal.because(
                "unknown_channel",
                "{problem} Name its meter with --map '{channel}=METER', or leave it out with --skip-unknown.",
                problem=no_such("meter", stream.name, self.matcher.by_code, owner=self.strata.code).message,
                channel=stream.name,
            ).at(contents.name)
        names = self.report.unknown if unit == KWH else self.report.not_energy
        if stream.name not in names:
            names.append(stream.name)
        return []

    def check_names(self, given: ReadOptions) -> None:
        seen = {fold(name) for stream in self.seen for name in names_of(stream)}
        for name in given.meters:
            if fold(name) not in seen:
                raise Refusal.because(
                    "no_such_channel",
                    "No file has a channel '{name}'.{hint}",
                    name=name,
                    hint=suggest(name, [s.name for s in self.seen]),
                )
        if self.report.unknown and not self.parts:
            names = self.report.unknown
            shown = ", ".join(f"'{name}'" for name in names[:8]) + (" and more" if len(names) > 8 else "")
            raise Refusal.because(
                "no_channel_matches",
                "No meter of {building} matches {channels}. Give the meter an `nmi` or `channels` in the "
                "building file, or use --map '{first}=METER'.",
                building=self.strata.code,
                channels=shown,
                first=names[0],
            )

    def pop_channels(self) -> dict[Target, list[Channel]]:
        """Hands the channels over, so that their memory is freed once they are placed."""
        channels = {meter: [self._joined(parts) for parts in by_name.values()] for meter, by_name in self.parts.items()}
        self.report.matched = {meter.code: [c.stream.name for c in own] for meter, own in channels.items()}
        self.parts = {}
        return channels

    def _joined(self, parts: list[tuple[str, Channel]]) -> Channel:
        merged = merge([channel for _, channel in parts])
        if merged.clash:
            when = datetime.fromtimestamp(int(merged.clash.starts.max()), self.strata.zone)
            places = [
                f"{name}, row {row} ({channel.stream.name})"
                for name, channel in parts
                for row in channel.rows[(channel.starts <= when.timestamp()) & (when.timestamp() < channel.ends)]
            ]
            raise Refusal.because(
                "readings_clash",
                "{places} give different readings for {when}, and nothing says which is the newer. Import them one at "
                "a time, the newer last.",
                places=" and ".join(places),
                when=f"{when:%Y-%m-%d %H:%M}",
            )
        self.report.repeated += merged.repeated
        return merged.channel
