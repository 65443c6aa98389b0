"""The two messages that carry a secret link."""

from typing import Any

from django.conf import settings
from django.core.mail import send_mail
from django.template.loader import render_to_string

from tenants.errors import Refusal


def mail_link(email: str, path: str, *, subject: str, template: str, context: dict[str, Any]) -> str:
    """Returns the link. It is sent at once, since the outbox would keep the secret in the database."""
    link = settings.SITE_URL + path
    try:
        send_mail(subject, render_to_string(template, context | {"link": link}), None, [email])
    except OSError as error:
        raise Refusal(f"The mail to {email} could not be sent: {error}.") from None
    return link
