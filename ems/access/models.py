from django.conf import settings
from django.db import models

from tenants.models import Account, Strata, fields


class Role(models.TextChoices):
    MANAGER = "manager", "Manager"
    COMMITTEE = "committee", "Committee member"


class Membership(models.Model):
    """A user's role in one building. A manager may change it; a committee member may only read."""

    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.CASCADE, related_name="memberships")
    strata = models.ForeignKey(Strata, models.CASCADE, related_name="memberships", verbose_name="building")
    role = models.CharField(max_length=16, choices=Role)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["user", "strata"], name="membership_once")]

    def __str__(self) -> str:
        return f"{self.user}, {self.get_role_display().lower()} of {self.strata}"


class AccountLink(models.Model):
    """Lets a user see an account as its resident. A couple may share one account, and one user may hold several."""

    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.CASCADE, related_name="account_links")
    account = models.ForeignKey(Account, models.CASCADE, related_name="links")

    class Meta:
        constraints = [models.UniqueConstraint(fields=["user", "account"], name="account_link_once")]

    def __str__(self) -> str:
        return f"{self.user} sees {self.account}"


class Invitation(models.Model):
    """A mailed offer of a role in a building, or of one of its accounts. Its link works once."""

    strata = models.ForeignKey(Strata, models.CASCADE, related_name="invitations", verbose_name="building")
    email = models.EmailField()
    role = models.CharField(max_length=16, choices=Role, blank=True)
    account = models.ForeignKey(Account, models.CASCADE, null=True, blank=True, related_name="invitations")
    digest = models.CharField(max_length=64, unique=True, editable=False)
    created_at = models.DateTimeField()
    expires_at = models.DateTimeField()
    accepted_at = models.DateTimeField(null=True, blank=True)

    class Meta:
        ordering = ["-created_at"]
        constraints = [
            models.CheckConstraint(
                name="invitation_offers_one_thing",
                condition=models.Q(role="", account__isnull=False)
                | (~models.Q(role="") & models.Q(account__isnull=True)),
            )
        ]

    def __str__(self) -> str:
        return f"Invitation to {self.email}"


class Token(models.Model):
    """A key to the API. It acts as its user, or else as its building's gateway."""

    name = fields.line_field(max_length=100, help_text="What uses it.")
    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.CASCADE, null=True, blank=True, related_name="tokens")
    strata = models.ForeignKey(
        Strata, models.CASCADE, null=True, blank=True, related_name="tokens", verbose_name="building"
    )
    prefix = models.CharField(max_length=12, editable=False, help_text="How the token begins, to tell it by.")
    digest = models.CharField(max_length=64, unique=True, editable=False)
    created_at = models.DateTimeField()
    last_used_on = models.DateField(null=True, blank=True)
    revoked_at = models.DateTimeField(null=True, blank=True)

    class Meta:
        ordering = ["pk"]
        constraints = [
            models.CheckConstraint(
                name="token_has_one_holder", condition=models.Q(user__isnull=True) ^ models.Q(strata__isnull=True)
            )
        ]

    def __str__(self) -> str:
        return f"{self.name} ({self.prefix}…)"
