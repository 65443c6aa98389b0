"""List, add and remove the people who can sign in."""

from argparse import ArgumentParser
from typing import Any

from django.contrib.auth.models import User
from django.db import transaction
from django.utils import timezone

from ems.access import users
from ems.access.models import Role
from ems.management.base import EmsCommand
from ems.management.books import account_named
from tenants.errors import Refusal
from tenants.models import Strata


class Command(EmsCommand):
    def add_arguments(self, parser: ArgumentParser) -> None:
        actions = parser.add_subparsers(dest="action", metavar="ACTION", help="with none, list")
        actions.add_parser("list", help="everyone, with their roles")
        add = actions.add_parser("add", help="make a user with a random password, or give a user another role")
        add.add_argument("email", metavar="EMAIL")
        add.add_argument("--administrator", action="store_true", help="sees and changes every building")
        add.add_argument("--manager", metavar="STRATA", help="may change this building")
        add.add_argument("--committee", metavar="STRATA", help="may read this building")
        add.add_argument("--resident", nargs=2, metavar=("STRATA", "ACCOUNT"), help="sees this account")
        password = actions.add_parser("password", help="give a user a new random password, and revoke their tokens")
        password.add_argument("email", metavar="EMAIL")
        remove = actions.add_parser("remove", help="end a user's roles, password and tokens")
        remove.add_argument("email", metavar="EMAIL")

    def handle(self, *args: Any, action: str | None, **options: Any) -> None:
        if action == "add":
            self.add(**options)
        elif action == "password":
            self.say_password(users.named_user(options["email"]))
        elif action == "remove":
            user = users.named_user(options["email"])
            users.remove_user(user, now=timezone.now())
            self.say(f"{user.username} can no longer sign in.")
        else:
            everyone = User.objects.filter(is_active=True).order_by("username")
            everyone = everyone.prefetch_related("memberships__strata", "account_links__account__strata")
            self.say_table(["User", "Roles"], [[user.username, _roles(user)] for user in everyone], text_columns=2)

    @transaction.atomic
    def add(self, *, email: str, administrator: bool, resident: list[str] | None, **options: Any) -> None:
        roles = {role: options[role] for role in Role.values if options[role]}
        if not (administrator or roles or resident):
            raise Refusal.because("no_role", "Give a role: --administrator, --manager, --committee or --resident.")
        user = users.ensure_user(email)
        if administrator:
            users.make_administrator(user)
        for role, code in roles.items():
            users.grant_role(user, Strata.named(code), role)
        if resident:
            users.link_account(user, account_named(Strata.named(resident[0]), resident[1]))
        self.say(f"{user.username}: {_roles(user)}")
        if not user.has_usable_password():
            self.say_password(user)

    def say_password(self, user: User) -> None:
        self.say(f"Password (shown only now): {users.set_random_password(user, now=timezone.now()).password}")


def _roles(user: User) -> str:
    roles = [
        *(["administrator"] if user.is_superuser else []),
        *(f"{each.get_role_display().lower()} of {each.strata.code}" for each in user.memberships.all()),
        *(f"resident {each.account.code} of {each.account.strata.code}" for each in user.account_links.all()),
    ]
    return ", ".join(roles) or "none"
