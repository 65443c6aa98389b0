"""List what was done to a building: by whom, when, through which door, and the values before and after."""

from argparse import ArgumentParser
from typing import Any

from ems.management import arguments
from ems.management.base import EmsCommand
from ems.setup.describing import details_of
from tenants.log import Kind, log_of
from tenants.models import LogEntry, Strata


class Command(EmsCommand):
    def add_arguments(self, parser: ArgumentParser) -> None:
        arguments.add_strata(parser)
        parser.add_argument("--kind", choices=Kind.values, help="only entries of this kind")
        parser.add_argument("--last", type=int, default=20, metavar="N", help="how many entries (20); 0 for all")
        arguments.add_json(parser)

    def handle(self, *args: Any, **options: Any) -> None:
        strata = Strata.named(options["strata"])
        entries = log_of(strata).filter(**({"kind": options["kind"]} if options["kind"] else {}))
        in_order = list(entries[: max(options["last"], 0) or None])[::-1]
        if options["json"]:
            self.say_json({"entries": [_as_json(entry) for entry in in_order]})
            return
        for entry in in_order:
            when, who = entry.made_at.astimezone(strata.zone), entry.made_by and f"{entry.made_by}, "
            self.say(f"{when:%Y-%m-%d %H:%M} ({who}{entry.get_door_display()}) {entry.summary}")
            for line in details_of(entry):
                self.say(f"  {line}")
        if not in_order:
            self.say("Nothing is logged yet.")


def _as_json(entry: LogEntry) -> dict[str, Any]:
    values = {name: getattr(entry, name) for name in ("id", "made_by", "door", "kind", "summary", "changes", "notes")}
    return values | {"made_at": entry.made_at.isoformat()}
