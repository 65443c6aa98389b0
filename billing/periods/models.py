"""Results that are kept for speed. Each can be deleted, and is worked out again from the readings."""

from django.db import models

from tenants.models import Account, Strata


class StoreCheckpoint(models.Model):
    """What the battery held at the start of a day. It is good while the fingerprint of the days before it holds."""

    strata = models.ForeignKey(Strata, models.CASCADE, related_name="store_checkpoints")
    day = models.DateField()
    fingerprint = models.CharField(max_length=64)
    solar_kwh = models.FloatField()
    grid_kwh = models.FloatField()
    grid_cents = models.FloatField()

    class Meta:
        constraints = [models.UniqueConstraint(fields=["strata", "day"], name="store_checkpoint_once")]

    def __str__(self) -> str:
        return f"The battery's store on {self.day}"


class SettledMonth(models.Model):
    """A calendar month, settled as far as its readings go. It is for pages and charts; invoices never use it."""

    strata = models.ForeignKey(Strata, models.CASCADE, related_name="settled_months")
    first_day = models.DateField()
    last_day = models.DateField(null=True, help_text="Empty when not even the first day could be settled.")
    problem = models.TextField(blank=True, help_text="Why it stops short.")
    fingerprint = models.CharField(max_length=64)
    as_of_batch = models.BigIntegerField()
    checked_at = models.DateTimeField()
    statement = models.JSONField(null=True)
    daily_kwh = models.JSONField(null=True, help_text="By use, then by source, a list with a number for each day.")

    class Meta:
        ordering = ["first_day"]
        constraints = [models.UniqueConstraint(fields=["strata", "first_day"], name="settled_month_once")]

    def __str__(self) -> str:
        return f"{self.first_day:%B %Y}"


class AccountMonth(models.Model):
    """One account's part of a settled month. It holds nothing of days that the account did not pay for."""

    month = models.ForeignKey(SettledMonth, models.CASCADE, related_name="accounts")
    account = models.ForeignKey(Account, models.CASCADE, related_name="months", db_index=False)
    bill = models.JSONField()
    days = models.JSONField(help_text="For each day, whether the account had a unit or a charge.")
    daily_cents = models.JSONField()
    energy_kwh = models.BinaryField(help_text="Compressed 32-bit floats: home and EV, by source, by interval.")

    class Meta:
        constraints = [models.UniqueConstraint(fields=["account", "month"], name="account_month_once")]

    def __str__(self) -> str:
        return f"{self.account} in {self.month}"
