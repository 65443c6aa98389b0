"""Invites people by mail, and gives them what they were offered when they accept."""

from datetime import datetime, timedelta

from django.conf import settings
from django.contrib.auth.models import User
from django.db import transaction
from django.db.models import QuerySet
from django.template.loader import render_to_string

from billing.outbox.models import Message
from billing.outbox.queueing import queue_message
from ems.access.keys import digest_of, new_secret
from ems.access.models import Invitation, Role
from ems.access.users import clean_email, find_user, grant_role, link_account
from ems.runs.mail import send_soon
from ems.runs.starting import start_run
from tenants import log
from tenants.errors import Refusal
from tenants.models import Account, Strata

VALID_FOR = timedelta(days=14)


def invite_resident(account: Account, *, email: str = "", now: datetime) -> str:
    """Mails the account's own address unless another is given, and returns the link."""
    if not (email or account.email):
        raise Refusal.because("no_email", "{account} has no email address to invite.", account=account)
    return _invite(Invitation(strata=account.strata, account=account, email=clean_email(email or account.email)), now)


def invite_member(strata: Strata, email: str, role: str, *, now: datetime) -> str:
    """Mails a manager or a committee member, and returns the link."""
    if role not in Role.values:
        raise Refusal.because(
            "no_such_role", "The role must be {roles}, not '{role}'.", roles=" or ".join(Role.values), role=role
        )
    return _invite(Invitation(strata=strata, role=role, email=clean_email(email)), now)


def invite_all_residents(strata: Strata, *, now: datetime) -> dict[Account, str]:
    """Mails each of `accounts_to_invite`, and returns their links."""
    with transaction.atomic():
        links = {
            account: _queue(Invitation(strata=strata, account=account, email=clean_email(account.email)), now)[0]
            for account in accounts_to_invite(strata, now=now)
        }
    if links:
        start_run("send_mail", strata, now=now)
    return links


def accounts_to_invite(strata: Strata, *, now: datetime) -> QuerySet[Account]:
    """Those with an email address that nobody has joined, and to which no invitation is open."""
    waiting = open_invitations(now=now).filter(strata=strata, account__isnull=False).values("account")
    return strata.accounts.filter(links=None).exclude(email="").exclude(pk__in=waiting)


def open_invitations(*, now: datetime) -> QuerySet[Invitation]:
    """Deleting one withdraws it."""
    return Invitation.objects.filter(accepted_at=None, expires_at__gt=now)


def find_invitation(secret: str, *, now: datetime) -> Invitation | None:
    return open_invitations(now=now).select_related("strata", "account").filter(digest=digest_of(secret)).first()


@transaction.atomic
def accept_invitation(invitation: Invitation, *, password: str | None, now: datetime) -> User:
    """The password is for a new user. An invitation never changes one, as its sender may know the link."""
    if not open_invitations(now=now).filter(pk=invitation.pk).update(accepted_at=now):
        raise Refusal.because("invitation_gone", "This invitation has been used, or has expired.")
    user = find_user(invitation.email) or User.objects.create_user(invitation.email, invitation.email, password)
    with log.acting(log.actor().door, user.get_username()):
        if invitation.account:
            link_account(user, invitation.account)
        else:
            grant_role(user, invitation.strata, invitation.role)
    return user


def _invite(invitation: Invitation, now: datetime) -> str:
    link, message = _queue(invitation, now)
    send_soon(message, now=now)
    return link


@transaction.atomic
def _queue(invitation: Invitation, now: datetime) -> tuple[str, Message]:
    """It takes the place of any earlier offer of the same thing to the same address."""
    strata, secret = invitation.strata, new_secret()
    strata.invitations.filter(email=invitation.email, account=invitation.account, accepted_at=None).delete()
    invitation.digest, invitation.created_at, invitation.expires_at = digest_of(secret), now, now + VALID_FOR
    invitation.save()
    offer = f"to see {invitation.account}" if invitation.account else f"as a {invitation.get_role_display().lower()}"
    log.record(strata, log.Kind.ACCESS, f"Invited {invitation.email} {offer}.", now=now)
    link = f"{settings.SITE_URL}/invitation/{secret}/"
    text = render_to_string("mail/invitation.txt", {"invitation": invitation, "days": VALID_FOR.days, "link": link})
    subject = f"Your invitation to {strata.name}"
    return link, queue_message(
        kind="invitation", to=invitation.email, subject=subject, text=text, now=now, strata=strata, confidential=True
    )
