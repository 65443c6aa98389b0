from typing import Any

from django.conf import settings
from django.core.serializers.json import DjangoJSONEncoder
from django.db import models
from django.db.models.functions import Coalesce

from ems.runs.kinds import KINDS
from tenants.messages import Message
from tenants.models import Strata


class RunQuerySet(models.QuerySet["Run"]):
    def unfinished(self) -> "RunQuerySet":
        return self.filter(finished_at__isnull=True)

    def needing_attention(self) -> "RunQuerySet":
        """Runs that failed or must wait, and that no later run of their kind has overtaken."""
        later = Run.objects.filter(kind=models.OuterRef("kind"), finished_at__gt=models.OuterRef("finished_at"))
        return (
            self.filter(status__in=[Run.Status.FAILED, Run.Status.WAITING])
            .exclude(models.Exists(later.filter(strata=models.OuterRef("strata"))))
            .exclude(models.Exists(later.filter(strata=None)), strata=None)
        )


class Run(models.Model):
    """One piece of long work. This row is the queue's truth: a message to a worker only names it."""

    class Status(models.TextChoices):
        QUEUED = "queued"
        RUNNING = "running"
        DONE = "done"
        WAITING = "waiting"  # it ended without its result, for want of something such as readings
        FAILED = "failed"

    strata = models.ForeignKey(Strata, models.CASCADE, null=True, related_name="runs", verbose_name="building")
    kind = models.CharField(max_length=32)
    key = models.CharField(max_length=64, help_text="Tells a repeat from other work of the same kind.")
    arguments = models.JSONField(default=dict, encoder=DjangoJSONEncoder)
    started_by = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.SET_NULL, null=True, related_name="+", help_text="Empty: the schedule."
    )
    status = models.CharField(max_length=16, choices=Status, default=Status.QUEUED)
    step = models.CharField(max_length=200, blank=True)
    done = models.PositiveIntegerField(default=0)
    total = models.PositiveIntegerField(default=0)
    message = models.TextField(blank=True)
    outcome = models.JSONField(default=dict, encoder=DjangoJSONEncoder)
    attempts = models.PositiveSmallIntegerField(default=0)
    queued_at = models.DateTimeField()
    dispatched_at = models.DateTimeField()
    started_at = models.DateTimeField(null=True)
    finished_at = models.DateTimeField(null=True)

    objects = RunQuerySet.as_manager()

    class Meta:
        ordering = ["-pk"]
        indexes = [
            models.Index(fields=["kind", "key", "strata"], name="run_by_key"),
            models.Index(fields=["strata", "kind", "finished_at"], name="run_by_end"),
        ]
        constraints = [
            models.UniqueConstraint(
                Coalesce("strata", 0, output_field=models.BigIntegerField()),
                "kind",
                "key",
                condition=models.Q(finished_at__isnull=True),
                name="run_once_at_a_time",
            )
        ]

    def __str__(self) -> str:
        return f"{self.title} ({self.strata.code})" if self.strata else self.title

    @property
    def title(self) -> str:
        return KINDS[self.kind].title if self.kind in KINDS else self.kind

    @property
    def finished(self) -> bool:
        return self.finished_at is not None

    @property
    def percent(self) -> int | None:
        """None while the work cannot tell how much is left."""
        if self.status == Run.Status.DONE:
            return 100
        return min(100, 100 * self.done // self.total) if self.total else None

    @property
    def told(self) -> str:
        """Its message. That of a refusal keeps its code, so that a page can put it in its own words."""
        refusal = self.outcome.get("refusal")
        return Message.from_json(refusal) if refusal and self.finished else self.message

    def as_json(self) -> dict[str, Any]:
        instants = {"queued_at": self.queued_at, "started_at": self.started_at, "finished_at": self.finished_at}
        return {
            "id": self.pk,
            "strata": self.strata.code if self.strata else None,
            "kind": self.kind,
            "status": self.status,
            "message": self.message,
            "outcome": self.outcome,
        } | {name: instant and instant.isoformat() for name, instant in instants.items()}


class RunFile(models.Model):
    """A file that a run was given or has made. It lies in the database, which every worker can reach."""

    run = models.ForeignKey(Run, models.CASCADE, related_name="files")
    is_result = models.BooleanField()
    name = models.CharField(max_length=255)
    content = models.BinaryField()

    class Meta:
        ordering = ["pk"]

    def __str__(self) -> str:
        return self.name
