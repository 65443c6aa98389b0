"""Mail invitations to residents, managers or committee members."""

from argparse import ArgumentParser
from typing import Any

from django.conf import settings
from django.utils import timezone

from ems.access.invitations import invite_all_residents, invite_member, invite_resident
from ems.access.models import Role
from ems.management import arguments
from ems.management.base import EmsCommand
from ems.management.books import account_named
from tenants.errors import Refusal
from tenants.models import Strata


class Command(EmsCommand):
    def add_arguments(self, parser: ArgumentParser) -> None:
        arguments.add_strata(parser)
        whom = parser.add_mutually_exclusive_group(required=True)
        whom.add_argument("--all", action="store_true", help="each account that has not joined or been invited")
        whom.add_argument("--account", metavar="CODE", help="one account's resident")
        whom.add_argument("--manager", metavar="EMAIL")
        whom.add_argument("--committee", metavar="EMAIL")
        parser.add_argument("--email", default="", help="with --account: another address than the account's own")

    def handle(self, *args: Any, **options: Any) -> None:
        strata, now = Strata.named(options["strata"]), timezone.now()
        if options["email"] and not options["account"]:
            raise Refusal.because("email_without_account", "--email goes with --account.")
        settings.RUNS_IN_BACKGROUND = False  # the mail must have gone before this process ends
        if options["all"]:
            links = [(account.email, link) for account, link in invite_all_residents(strata, now=now).items()]
        elif options["account"]:
            account = account_named(strata, options["account"])
            link = invite_resident(account, email=options["email"], now=now)
            links = [(options["email"] or account.email, link)]
        else:
            role = Role.COMMITTEE if options["manager"] is None else Role.MANAGER
            links = [(options[role], invite_member(strata, options[role], role, now=now))]
        if not links:
            self.say("Nobody to invite: each account has joined, has been invited, or has no email address.")
            return
        self.say_table(["Invited", "Link"], links, text_columns=2)
        self.warn_of_unsent_mail()
