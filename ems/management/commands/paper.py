"""Run the case of one of the five papers, and put our figures beside its own."""

from argparse import ArgumentParser
from importlib import import_module
from typing import Any

from ems.management import arguments
from ems.management.base import EmsCommand


class Command(EmsCommand):
    needs_database = False

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("number", type=int, choices=range(1, 6), metavar="NUMBER", help="1 to 5")
        arguments.add_json(parser)

    def handle(self, *args: Any, **options: Any) -> None:
        report = import_module(f"optimization.examples.paper{options['number']}").run()
        if options["json"]:
            figures = [
                {"name": each.name, "ours": round(float(each.ours), 2), "paper": each.paper, "verdict": each.verdict}
                for each in report.figures
            ]
            self.say_json({"title": report.title, "figures": figures, "reconstructed": report.reconstructed})
            return
        self.say(report.title)
        self.say_table(
            ["Figure", "Ours", "Paper", ""],
            [
                [each.name, f"{each.ours:z.2f}", "" if each.paper is None else f"{each.paper:.4g}", each.verdict]
                for each in report.figures
            ],
        )
        self.say("\nThe paper does not publish its data, so this is a reconstruction. What we had to choose:")
        for line in report.reconstructed:
            self.say(f"- {line}")
