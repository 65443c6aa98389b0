from django.conf import settings
from django.db import models

from tenants.models import Strata


class Change(models.Model):
    """Something that a person did to a building in the portal."""

    strata = models.ForeignKey(Strata, models.CASCADE, related_name="portal_changes")
    made_at = models.DateTimeField()
    made_by = models.CharField(max_length=254, help_text="Their sign-in name, kept as text so that it outlives them.")
    summary = models.TextField()
    details = models.JSONField(default=list, help_text="A line for each value that changed.")

    class Meta:
        ordering = ["-pk"]

    def __str__(self) -> str:
        return self.summary


class Upload(models.Model):
    """Files that wait between their preview and being stored. They are in the database so any process can go on."""

    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.CASCADE, related_name="+")
    strata = models.ForeignKey(Strata, models.CASCADE, null=True, related_name="+")
    uploaded_at = models.DateTimeField()
    kind = models.CharField(max_length=32)
    options = models.JSONField(default=dict, help_text="How its latest preview read it.")
    preview = models.ForeignKey("runs.Run", models.SET_NULL, null=True, related_name="+")

    def __str__(self) -> str:
        return f"Upload {self.pk}"


class UploadedFile(models.Model):
    upload = models.ForeignKey(Upload, models.CASCADE, related_name="files")
    name = models.TextField()
    content = models.BinaryField()

    class Meta:
        ordering = ["pk"]

    def __str__(self) -> str:
        return self.name
