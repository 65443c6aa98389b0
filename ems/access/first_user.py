"""The link that makes an installation's first administrator. Only someone who can run `ems serve` is shown it."""

from django.contrib.auth.models import User
from django.utils.crypto import salted_hmac


def setup_key() -> str | None:
    """None once there is an administrator."""
    if User.objects.filter(is_superuser=True).exists():
        return None
    return salted_hmac("ems.access.first_user", "", algorithm="sha256").hexdigest()[:32]
