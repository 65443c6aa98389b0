"""What a reader makes of one file."""

from dataclasses import dataclass, field
from datetime import tzinfo

from tenants.messages import placed
from tenants.metering.formats.channels import Channel
from tenants.metering.formats.registers import Register


@dataclass
class Contents:
    """What one file holds."""

    name: str
    format: str
    clock: tzinfo
    layout: str  # the same for every file with the same columns
    names_meters: bool = False  # the user wrote the channels' names, so one that matches no meter is a slip
    channels: list[Channel] = field(default_factory=list)
    registers: list[Register] = field(default_factory=list)
    repeated: int = 0
    warnings: list[str] = field(default_factory=list)

    def warn(self, problem: str, row: int | None = None) -> None:
        self.warnings.append(placed(self.name if row is None else f"{self.name}, row {row}", problem))
