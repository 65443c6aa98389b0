"""What every format is read into: channels of values, each with its own span of time."""

import re
from bisect import bisect
from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import Enum
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tenants.metering.series import Qualities, Quality, UpdateTimes
from tenants.tables.table import fold
from tenants.timeline import Ints

ARRAYS = ("starts", "ends", "amounts", "quality", "updated_at", "rows")
QUALITY_OF_FLAG = {
    "A": Quality.ACTUAL,
    "E": Quality.ESTIMATED,
    "S": Quality.SUBSTITUTED,
    "F": Quality.SUBSTITUTED,
    "N": Quality.MISSING,
}


class Flow(Enum):
    CONSUMED = "consumed"
    GENERATED = "generated"


@dataclass(frozen=True)
class Stream:
    """What a file calls a channel. `source` is the NMI or the meter that it is one stream of."""

    name: str
    source: str = ""
    flow: Flow | None = None
    aliases: tuple[str, ...] = ()

    @classmethod
    def of(cls, source: str, suffix: str, flow: Flow | None = None, aliases: tuple[str, ...] = ()) -> "Stream":
        return cls(f"{source} {suffix}".strip(), source, flow or flow_of(suffix), aliases)


def flow_of(suffix: str) -> Flow | None:
    if re.match(r"b\w?\b", suffix, re.I) or re.search("generation|generated|feedin|export|solar", fold(suffix)):
        return Flow.GENERATED
    if re.match(r"e\w?\b", suffix, re.I) or re.search("consum|general|usage|import|controlled", fold(suffix)):
        return Flow.CONSUMED
    return None


@dataclass(frozen=True)
class Channel:
    """`amounts` are millionths of the unit, so mWh for energy. Instants are seconds since the epoch."""

    stream: Stream
    unit: str
    starts: Ints
    ends: Ints
    amounts: Ints
    quality: Qualities
    updated_at: UpdateTimes
    rows: NDArray[np.int32]

    def __len__(self) -> int:
        return len(self.starts)

    def take(self, chosen: NDArray[Any]) -> "Channel":
        return replace(self, **{name: getattr(self, name)[chosen] for name in ARRAYS})


@dataclass(frozen=True)
class Merged:
    channel: Channel
    repeated: int
    clash: Channel | None  # two values for one time, with nothing but their order to choose between them


def merge(parts: Sequence[Channel]) -> Merged:
    """One channel in time order. Of values for one time, the best quality stays, then the newest, then the last."""
    whole = parts[0]
    if len(parts) > 1:
        joined = (np.concatenate([getattr(part, name) for part in parts]) for name in ARRAYS)
        whole = Channel(whole.stream, whole.unit, *joined)
    if (whole.starts[1:] >= whole.ends[:-1]).all():
        return Merged(whole, 0, None)

    rank = np.empty(len(whole), np.int64)
    rank[np.lexsort((whole.amounts != 0, whole.updated_at, whole.quality))] = np.arange(len(whole))
    order = np.lexsort((rank, whole.ends, whole.starts))
    whole, rank = whole.take(order), rank[order]
    same_time = (whole.starts[1:] == whole.starts[:-1]) & (whole.ends[1:] == whole.ends[:-1])
    stays = np.append(~same_time, True)
    losers = np.flatnonzero(same_time)
    winners = np.flatnonzero(stays)[np.searchsorted(np.flatnonzero(stays), losers)]
    clashes = _equally_good(whole, losers, winners) & (whole.amounts[losers] != whole.amounts[winners])
    clash = whole.take(np.array([losers[clashes][0], winners[clashes][0]])) if clashes.any() else None
    repeated = int((whole.quality[losers] != Quality.MISSING).sum())

    whole, rank = whole.take(stays), rank[stays]
    if (whole.starts[1:] < whole.ends[:-1]).any():
        whole, overlap = _without_overlaps(whole, rank)
        clash = clash or overlap
    return Merged(whole, repeated, clash)


def _equally_good(channel: Channel, these: Any, those: Any) -> Any:
    return (channel.quality[these] == channel.quality[those]) & (channel.updated_at[these] == channel.updated_at[those])


def _without_overlaps(channel: Channel, rank: Ints) -> tuple[Channel, Channel | None]:
    starts, ends = channel.starts.tolist(), channel.ends.tolist()
    kept: list[int] = []
    clash = None
    for index in np.argsort(-rank).tolist():
        at = bisect(kept, index)
        rivals = [other for other in kept[max(at - 1, 0) : at + 1] if starts[other] < ends[index]]
        rivals = [other for other in rivals if starts[index] < ends[other]]
        if not rivals:
            kept.insert(at, index)
        elif clash is None and _equally_good(channel, index, rivals[0]):
            clash = channel.take(np.array([index, rivals[0]]))
    return channel.take(np.array(kept)), clash


def flagged(quality: Qualities, values: NDArray[np.float64]) -> Qualities:
    """A blank is a gap, and so is a zero that is flagged null. Any other value so flagged is only an estimate."""
    doubted = np.where((quality == Quality.MISSING) & (values != 0), np.uint8(Quality.ESTIMATED), quality)
    return np.where(np.isnan(values), np.uint8(Quality.MISSING), doubted)
