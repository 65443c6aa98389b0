"""Makes users and gives them their roles. A user signs in with their email address."""

import secrets
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from django.contrib.auth.models import User
from django.core.exceptions import ValidationError
from django.core.validators import validate_email
from django.db import transaction

from ems.access.models import AccountLink, Invitation, Membership, Role
from ems.access.rules import may_add_buildings
from ems.access.tokens import revoke_tokens
from tenants import log
from tenants.errors import Refusal
from tenants.models import Account, Strata

LONGEST_EMAIL = 150  # what a username can hold
PASSWORD_LETTERS = "abcdefghjkmnpqrstuvwxyz23456789"  # none that can be mistaken for another


@dataclass(frozen=True)
class SignIn:
    email: str
    password: str


def clean_email(email: str) -> str:
    cleaned = email.strip().lower()
    try:
        validate_email(cleaned)
    except ValidationError:
        raise Refusal.because("bad_address", "'{email}' is not an email address.", email=email) from None
    if len(cleaned) > LONGEST_EMAIL:
        raise Refusal.because(
            "email_too_long",
            "'{email}' is longer than {longest_email} characters.",
            email=email,
            longest_email=LONGEST_EMAIL,
        )
    return cleaned


def find_user(name: str) -> User | None:
    """By username, which `createsuperuser` lets be anything, or else by email address in any letter case."""
    users, name = User.objects.order_by("pk"), name.strip()
    if not name or "\0" in name:
        return None
    return users.filter(username=name).first() or users.filter(email__iexact=name).first()


def named_user(name: str) -> User:
    if user := find_user(name):
        return user
    raise Refusal.because("no_such_user", "There is no user '{name}'. List them with: ems users", name=name)


def ensure_user(email: str) -> User:
    """A new user has no password, so cannot sign in until one is set."""
    email = clean_email(email)
    return find_user(email) or User.objects.create_user(email, email)


def set_password(user: User, password: str, *, now: datetime) -> None:
    """Whoever knew the old password may have made tokens with it, so those end too."""
    user.set_password(password)
    user.save(update_fields=["password"])
    revoke_tokens(user.tokens.all(), now=now)


def set_random_password(user: User, *, now: datetime) -> SignIn:
    password = "-".join("".join(secrets.choice(PASSWORD_LETTERS) for _ in range(5)) for _ in range(3))
    set_password(user, password, now=now)
    return SignIn(user.username, password)


def make_administrator(user: User) -> None:
    user.is_superuser = user.is_staff = True
    user.save(update_fields=["is_superuser", "is_staff"])


def keep_right_to_add_buildings(user: User) -> None:
    """For someone who removes their only building, and will want to start again."""
    if not may_add_buildings(user):
        user.is_staff = True
        user.save(update_fields=["is_staff"])


@transaction.atomic
def grant_role(user: User, strata: Strata, role: str) -> None:
    earlier: Any = user.memberships.filter(strata=strata).values("role").first()
    Membership.objects.update_or_create(user=user, strata=strata, defaults={"role": role})
    if earlier != {"role": role}:
        change = log.Change(str(user), earlier, {"role": role})
        log.record(strata, log.Kind.ACCESS, f"{user} is now a {Role(role).label.lower()}.", [change])


@transaction.atomic
def link_account(user: User, account: Account) -> None:
    link, is_new = AccountLink.objects.get_or_create(user=user, account=account)
    if is_new:
        log.record(account.strata, log.Kind.ACCESS, f"{link}.")


@transaction.atomic
def remove_access(access: Membership | AccountLink | Invitation, *, by: User | None = None) -> None:
    """Only an administrator, or whoever runs the server, may leave a building with no manager."""
    strata = access.account.strata if isinstance(access, AccountLink) else access.strata
    if isinstance(access, Membership) and access.role == Role.MANAGER and by and not by.is_superuser:
        strata.lock()
        if not strata.memberships.filter(role=Role.MANAGER).exclude(pk=access.pk).exists():
            raise Refusal.because("only_manager", "This is the building's only manager. Invite another first.")
    log.record(strata, log.Kind.ACCESS, f"Removed access: {access}.")
    access.delete()


@transaction.atomic
def remove_user(user: User, *, now: datetime) -> None:
    """The row stays, for the records that name it, but the address is free to join afresh."""
    revoke_tokens(user.tokens.all(), now=now)
    accesses: list[Any] = [*user.memberships.all(), *user.account_links.all()]
    for access in accesses:
        remove_access(access)
    User.objects.filter(pk=user.pk).update(
        username=f"{user.username[:120]} (removed, {user.pk})", email="", is_active=False
    )


@transaction.atomic
def sample_sign_ins(account: Account, *, now: datetime) -> tuple[SignIn, SignIn]:
    """A manager of the account's building and a resident of the account, each with a fresh random password."""
    manager, resident = (ensure_user(f"{who}@{account.strata.code}.example") for who in ("manager", "resident"))
    grant_role(manager, account.strata, Role.MANAGER)
    link_account(resident, account)
    return set_random_password(manager, now=now), set_random_password(resident, now=now)
