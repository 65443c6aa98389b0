from django.conf import settings
from django.db import models

from tenants.models import Strata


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
