"""Create or update a building from its file. A repeat changes nothing."""

from argparse import ArgumentParser
from dataclasses import asdict
from pathlib import Path
from typing import Any

from ems.building_file.loading import LoadReport, load_building_file
from ems.management import arguments, files
from ems.management.base import EmsCommand
from ems.setup.describing import describe


class Command(EmsCommand):
    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", type=Path, metavar="FILE.toml")
        files.add_preview(parser)
        files.add_overwrite(parser)
        arguments.add_json(parser)

    def handle(self, *args: Any, **options: Any) -> None:
        report = load_building_file(options["file"], preview=options["preview"], overwrite=options["overwrite"])
        strata, outcome = report.strata, report.outcome
        if options["json"]:
            self.say_json(_as_json(report))
            return
        self.warn([*outcome.slips, *outcome.warnings])
        verb = "Would load" if options["preview"] else "Loaded"
        self.say(f"{verb} {strata.name} as '{strata.code}'." + ("" if outcome.changes else " Nothing changed."))
        for verb, counts in (("Added", report.created), ("Changed", report.changed)):
            if counts:
                self.say(f"  {verb} " + ", ".join(f"{name} ({count})" for name, count in counts.items()))
        for row in report.removed:
            self.say(f"  Removed {row}")
        if options["preview"]:
            for change in outcome.changes:
                if change.before and change.after:
                    self.say(f"  {change.name}: {'; '.join(describe(change))}")
        for line in (*outcome.notes, *outcome.reach.told):
            self.say(line)
        if options["preview"]:
            self.say(files.outcome(options, changed=True))
        elif not strata.reading_batches.exists():
            self.say(f"It needs readings from {strata.billing_from}: ems import_readings {strata.code} FILE")


def _as_json(report: LoadReport) -> dict[str, Any]:
    outcome = report.outcome
    return {
        "strata": report.strata.code,
        "created": report.created,
        "changed": report.changed,
        "removed": report.removed,
        "changes": [asdict(change) for change in outcome.changes],
        "reach": files.as_json(asdict(outcome.reach)),
        "warnings": [*outcome.slips, *outcome.warnings],
        "notes": outcome.notes,
    }
