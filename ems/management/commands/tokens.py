"""List, make and revoke API tokens."""

from argparse import ArgumentParser
from typing import Any

from django.utils import timezone

from ems.access.models import Token
from ems.access.tokens import issue_token, revoke_tokens
from ems.access.users import named_user
from ems.management import arguments
from ems.management.base import EmsCommand
from tenants.errors import Refusal
from tenants.models import Strata


class Command(EmsCommand):
    def add_arguments(self, parser: ArgumentParser) -> None:
        actions = parser.add_subparsers(dest="action", metavar="ACTION", help="with none, list")
        actions.add_parser("list", help="the tokens that still work")
        add = actions.add_parser("add", help="make a token, and show it once")
        holder = add.add_mutually_exclusive_group(required=True)
        holder.add_argument("--gateway", metavar="STRATA", help="for this building's gateway")
        holder.add_argument("--user", metavar="EMAIL", help="to act as this user")
        add.add_argument("--name", default="Made at the terminal", help="what uses it")
        arguments.add_json(add)
        revoke = actions.add_parser("revoke", help="end a token at once")
        revoke.add_argument("id", type=int, metavar="ID", help="as the list shows it")

    def handle(self, *args: Any, action: str | None, **options: Any) -> None:
        if action == "add":
            self.add(**options)
        elif action == "revoke":
            if not revoke_tokens(Token.objects.filter(pk=options["id"]), now=timezone.now()):
                raise Refusal.because(
                    "no_such_token", "No working token has the id {id}. List them with: ems tokens", id=options["id"]
                )
            self.say(f"Token {options['id']} is revoked.")
        else:
            tokens = Token.objects.filter(revoked_at=None).select_related("user", "strata")
            rows = [[each.pk, _holder(each), each.name, each.prefix, each.last_used_on or "never"] for each in tokens]
            self.say_table(["Id", "For", "Name", "Begins", "Last used"], rows, text_columns=5)

    def add(self, *, gateway: str | None, user: str, name: str, json: bool, **options: Any) -> None:
        holder = named_user(user) if gateway is None else Strata.named(gateway)
        token, secret = issue_token(holder, name, now=timezone.now())
        if json:
            self.say_json({"id": token.pk, "token": secret})
        else:
            self.say(f"Token {token.pk}, for {_holder(token)} (shown only now):\n{secret}")


def _holder(token: Token) -> str:
    return f"the gateway of {token.strata.code}" if token.strata else str(token.user)
