"""Issues, recognises and revokes API tokens."""

from datetime import datetime

from django.contrib.auth.models import User
from django.core.exceptions import ValidationError
from django.db import transaction
from django.db.models import QuerySet

from ems.access.keys import digest_of, new_secret
from ems.access.models import Token
from tenants import log
from tenants.errors import Refusal
from tenants.models import Strata

PREFIX_LENGTH = 12


@transaction.atomic
def issue_token(holder: User | Strata, name: str, *, now: datetime) -> tuple[Token, str]:
    """A user's token, or a building's gateway token. The secret that is returned cannot be shown again."""
    secret = f"ems_{new_secret()}"
    token = Token(name=name.strip(), prefix=secret[:PREFIX_LENGTH], digest=digest_of(secret), created_at=now)
    if isinstance(holder, User):
        token.user = holder
    else:
        token.strata = holder
    try:
        token.clean_fields()
    except ValidationError as error:
        raise Refusal.because("bad_token_name", "The token's name: {problem}", problem=error.messages[0]) from None
    token.save()
    _log(token, "Made", now)
    return token, secret


def recognise_token(secret: str, *, now: datetime) -> Token | None:
    token = next(iter(Token.objects.select_related("user").filter(digest=digest_of(secret)).order_by()), None)
    if token is None or token.revoked_at or (token.user and not token.user.is_active):
        return None
    if token.last_used_on != now.date():  # by the day, so that reading seldom has to write
        Token.objects.filter(pk=token.pk).update(last_used_on=now.date())
    return token


@transaction.atomic
def revoke_tokens(tokens: QuerySet[Token], *, now: datetime) -> int:
    """Returns how many were still good."""
    for token in tokens.filter(revoked_at=None):
        _log(token, "Revoked", now)
    return tokens.filter(revoked_at=None).update(revoked_at=now)


def _log(token: Token, verb: str, now: datetime) -> None:
    which = f"{token.user}'s token" if token.user else "the gateway token"
    log.record(token.strata, log.Kind.ACCESS, f"{verb} {which} {token}.", now=now)
