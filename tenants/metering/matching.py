"""Finds the meters that a file's channels belong to."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import pairwise

from tenants.errors import Refusal, suggest
from tenants.metering.formats.channels import Flow, Stream
from tenants.roles import Role
from tenants.tables.table import fold

NMI_LENGTH = 10
GENERATING_ROLES = (Role.SOLAR, Role.BATTERY_DISCHARGE, Role.EV_DISCHARGE, Role.GATE_EXPORT)


@dataclass(frozen=True)
class Target:
    """A meter, as far as a file can name it."""

    code: str
    role: str
    nmi: str = ""
    channels: tuple[str, ...] = ()
    valid_from: date | None = None
    valid_to: date | None = None
    serves: str = ""  # the code of its unit or charger

    @property
    def flow(self) -> Flow:
        return Flow.GENERATED if self.role in GENERATING_ROLES else Flow.CONSUMED


def _nmi(text: str) -> str:
    """Without the checksum that bills print after it."""
    folded = fold(text)
    has_checksum = len(folded) == NMI_LENGTH + 1 and folded[-6:].isdigit()
    return folded[:NMI_LENGTH] if has_checksum else folded


def names_of(stream: Stream) -> list[str]:
    names = [stream.name, *stream.aliases]
    if stream.source and stream.name.startswith(stream.source):
        names.append(_nmi(stream.source) + stream.name.removeprefix(stream.source))
    return names


class Matcher:
    def __init__(self, meters: Sequence[Target]) -> None:
        self.by_code = {meter.code: meter for meter in meters}
        self.by_name: dict[str, list[Target]] = {}
        self.by_nmi: dict[str, list[Target]] = {}
        for meter in meters:
            for name in {fold(name) for name in (meter.code, *meter.channels)}:
                self.by_name.setdefault(name, []).append(meter)
            if not meter.channels:
                self.by_nmi.setdefault(_nmi(meter.nmi or meter.code), []).append(meter)

    def meters_of(self, stream: Stream, mapped: Mapping[str, str]) -> list[Target]:
        """By the user's mapping, else by name, else by NMI and direction. Several are a meter and its replacements."""
        names = names_of(stream)
        for name, code in mapped.items():
            if fold(name) in map(fold, names):
                if code not in self.by_code:
                    raise Refusal.because(
                        "mapped_to_nothing",
                        "'{name}' is mapped to '{code}', which is no meter.{hint}",
                        name=name,
                        code=code,
                        hint=suggest(code, self.by_code),
                    )
                return [self.by_code[code]]
        for name in names:
            if name in self.by_code:
                return [self.by_code[name]]
            if meters := self.by_name.get(fold(name)):
                return self._one_at_a_time(stream, meters)
        meters = self.by_nmi.get(_nmi(stream.source), []) if stream.source else []
        if stream.name != stream.source:
            meters = [meter for meter in meters if meter.flow == stream.flow]
        return self._one_at_a_time(stream, meters)

    @staticmethod
    def _one_at_a_time(stream: Stream, meters: list[Target]) -> list[Target]:
        meters = sorted(meters, key=lambda meter: meter.valid_from or date.min)
        for earlier, later in pairwise(meters):
            is_alike = earlier.role == later.role and (earlier.role != Role.UNIT or earlier.serves == later.serves)
            is_swap = is_alike and later.valid_from is not None and earlier.valid_to == later.valid_from
            if (earlier.valid_to or date.max) >= (later.valid_from or date.min) and not is_swap:
                raise Refusal.because(
                    "ambiguous_channel",
                    "'{channel}' could be meter {one} or meter {other}. Give each its own `channels`, or use --map.",
                    channel=stream.name,
                    one=earlier.code,
                    other=later.code,
                )
        return meters
