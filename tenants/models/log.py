from django.db import models

from tenants.models.strata import Strata


class Frozen(models.Model):
    """A table whose rows the database will neither change nor delete: see billing/ledger/guards.py."""

    days_are_exclusive = False  # no two rows of a building share a day from `first_day` to `last_day`

    class Meta:
        abstract = True


class Door(models.TextChoices):
    """The way by which a change came in."""

    PORTAL = "portal"
    FILE = "file", "Building file"
    ROLL = "roll"
    COMMAND = "command", "Command line"
    API = "api", "API"
    RESIDENT = "resident", "Resident's page"
    SCHEDULE = "schedule"
    PROGRAM = "program", "Another program"


class LogEntry(Frozen):
    """Something that was done: by whom, when, through which door, and the values before and after."""

    class Kind(models.TextChoices):
        SETUP = "setup", "Set-up"
        MONEY = "money"
        READINGS = "readings", "Readings and imports"
        CHARGING = "charging"
        ACCESS = "access"
        WORK = "work", "Background work"
        EARLIER = "earlier", "From release 1.0.0"
        REMOVAL = "removal", "Removal of the building"

    # With no constraint, so that it outlives a building that is removed. Empty for a user's own tokens.
    strata = models.ForeignKey(Strata, models.DO_NOTHING, db_constraint=False, null=True, related_name="+")
    made_at = models.DateTimeField()
    made_by = models.CharField(max_length=254, blank=True, help_text="Kept as text, so that it outlives the user.")
    door = models.CharField(max_length=16, choices=Door)
    kind = models.CharField(max_length=16, choices=Kind)
    summary = models.TextField()
    origin = models.CharField(
        max_length=40, blank=True, help_text="For a building file that began as an export, when it was exported."
    )
    changes = models.JSONField(default=list, help_text="Each as tenants.log.Change.")
    notes = models.JSONField(default=list, help_text="Lines of text, such as the invoiced days that it reached.")

    class Meta:
        verbose_name_plural = "log entries"
        ordering = ["-pk"]

    def __str__(self) -> str:
        return self.summary
