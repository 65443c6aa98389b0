"""List the mail that has not gone out, or try it again."""

from argparse import ArgumentParser
from typing import Any

from django.utils import timezone

from billing.outbox.models import Message
from billing.outbox.queueing import retry_message
from billing.outbox.sending import send_due
from ems.management import arguments
from ems.management.base import EmsCommand
from tenants.errors import Refusal
from tenants.models import Strata

SHOWN = ("id", "kind", "to", "subject", "status", "attempts", "problem")


class Command(EmsCommand):
    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("strata", nargs="?", metavar="STRATA", help="only this building")
        parser.add_argument("--retry", action="store_true", help="try each now, at its account's present address")
        arguments.add_json(parser)

    def handle(self, *args: Any, **options: Any) -> None:
        unsent = Message.objects.exclude(status=Message.Status.SENT).order_by("pk")
        if options["strata"]:
            unsent = unsent.filter(strata=Strata.named(options["strata"]))
        if options["retry"]:
            for message in unsent.all():
                try:
                    retry_message(message, now=timezone.now())
                except Refusal as refusal:
                    self.warn([str(refusal)])
            send_due(unsent)
        rows = list(unsent.values(*SHOWN))
        if options["json"]:
            self.say_json({"unsent": rows})
        elif rows:
            table = [[row[name] for name in ("to", "subject", "status", "problem")] for row in rows]
            self.say_table(["To", "Subject", "Status", "Problem"], table, text_columns=4)
        else:
            self.say("All mail has gone out.")
