"""The mail backend for an installation with no SMTP server."""

from collections.abc import Sequence

from django.conf import settings
from django.core.mail import EmailMessage
from django.core.mail.backends.base import BaseEmailBackend

from billing.documents.files import safe_name


class FileBackend(BaseEmailBackend):
    """Writes each message as an .eml file, which mail programs open. A repeat replaces its own file."""

    def send_messages(self, email_messages: Sequence[EmailMessage]) -> int:
        folder = settings.EMS_HOME / "mail"
        folder.mkdir(mode=0o700, exist_ok=True)
        for email in email_messages:
            message = email.message()
            name = safe_name(message["Message-ID"].strip("<>").partition("@")[0])
            draft = folder / f".{name}"
            draft.write_bytes(message.as_bytes())
            draft.replace(folder / f"{name}.eml")
        return len(email_messages)
