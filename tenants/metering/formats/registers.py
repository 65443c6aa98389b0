"""A running register's reads, and the energy between them."""

from dataclasses import dataclass
from datetime import datetime, tzinfo

import numpy as np
from numpy.typing import NDArray

from tenants.messages import Message
from tenants.metering.formats.channels import Channel, Stream
from tenants.metering.series import MWH_PER_KWH, Qualities, Quality
from tenants.timeline import Ints

FEWEST_DIALS = 4
# A fall counts as a roll-over only if the use that it implies is no more than this many times the register's fastest.
PLAUSIBLE_MULTIPLE = 3


@dataclass(frozen=True)
class Register:
    """Reads in time order. `opening` differs from `closing` where the meter was changed: it is the new one's figure."""

    stream: Stream
    unit: str
    times: Ints
    closing: Ints
    opening: Ints
    quality: Qualities
    rows: NDArray[np.int32]

    def joined(self, older: "Register") -> "Register":
        """With the reads of `older` at other times."""
        times, chosen = np.unique(np.concatenate([self.times, older.times]), return_index=True)
        names = ("closing", "opening", "quality", "rows")
        arrays = (np.concatenate([getattr(self, name), getattr(older, name)])[chosen] for name in names)
        return Register(self.stream, self.unit, times, *arrays)

    def advances(self, clock: tzinfo) -> tuple[Channel, list[str]]:
        """The energy from each read to the next, and a warning for each fall that nothing explains."""
        amounts, seconds = self.closing[1:] - self.opening[:-1], np.diff(self.times)
        quality = np.minimum(self.quality[1:], self.quality[:-1])
        rates = (amounts / seconds)[amounts >= 0]
        fastest = rates.max() if rates.size else np.inf
        warnings: list[str] = []
        for at in np.flatnonzero(amounts < 0).tolist():
            before, after = int(self.opening[at]), int(self.closing[at + 1])
            full_turn = 10 ** max(len(str(before // MWH_PER_KWH)), FEWEST_DIALS) * MWH_PER_KWH
            rolled = after + full_turn - before
            if rolled <= full_turn / 5 and rolled / seconds[at] <= fastest * PLAUSIBLE_MULTIPLE:
                amounts[at] = rolled
                continue
            amounts[at], quality[at] = 0, Quality.MISSING
            when = datetime.fromtimestamp(int(self.times[at + 1]), clock)
            warnings.append(
                Message(
                    "register_falls",
                    "The register of {meter} falls from {before} to {after} on {when}, so the time since the read "
                    "before is left without readings. Correct the read, or record a meter change with {how}.",
                    meter=self.stream.name,
                    before=f"{before / MWH_PER_KWH:.3f}",
                    after=f"{after / MWH_PER_KWH:.3f}",
                    when=f"{when:%Y-%m-%d at %H:%M}",
                    how=Message("new_meter_command", "add_register_read --new-meter"),
                )
            )
            # A lone low read, such as a logger's zero, would otherwise bill the whole register on its way back up.
            if at + 1 < len(amounts) and self.closing[at + 2] >= before:
                amounts[at + 1], quality[at + 1] = 0, Quality.MISSING
            # And after a lone high one, it is the rise that was false.
            elif at and after >= self.opening[at - 1]:
                amounts[at - 1], quality[at - 1] = 0, Quality.MISSING
        updated_at = np.zeros(len(amounts), np.uint32)
        spans = Channel(
            self.stream, self.unit, self.times[:-1], self.times[1:], amounts, quality, updated_at, self.rows[1:]
        )
        return spans, warnings
