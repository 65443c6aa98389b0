"""Holds uploaded files between their preview and the decision to store them."""

from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import Any

from django import forms

from ems.portal.models import Upload
from ems.runs.models import Run
from tenants.errors import Refusal
from tenants.metering.sources import printable
from tenants.models import Strata
from tenants.tables.files import InputFile

KEPT_FOR = timedelta(days=1)


class SeveralFiles(forms.FileInput):
    allow_multiple_selected = True


class FilesField(forms.FileField):
    def __init__(self, *, several: bool = False, **options: Any) -> None:
        super().__init__(widget=SeveralFiles if several else forms.FileInput, **options)

    def clean(self, value: Any, initial: Any = None) -> list[InputFile]:
        chosen = [
            forms.FileField.clean(self, file) for file in (value if isinstance(value, list) and value else [value])
        ]
        try:
            return [InputFile(printable(file.name), file.read()) for file in chosen]
        except Refusal as refusal:
            raise forms.ValidationError(refusal.message) from None


def stage(
    files: Sequence[InputFile],
    kind: str,
    *,
    strata: Strata | None,
    user: Any,
    now: datetime,
    options: dict[str, Any] | None = None,
) -> Upload:
    Upload.objects.filter(uploaded_at__lt=now - KEPT_FOR).delete()
    upload = Upload.objects.create(user=user, strata=strata, kind=kind, uploaded_at=now, options=options or {})
    for file in files:
        upload.files.create(name=file.name, content=file.content)
    return upload


def note_preview(upload: Upload, options: dict[str, Any], run: Run) -> None:
    upload.options, upload.preview = options, run
    upload.save()


def discard(upload: Upload) -> None:
    Upload.objects.filter(pk=upload.pk).delete()


def staged_files(upload: Upload) -> list[InputFile]:
    return [InputFile(file.name, bytes(file.content)) for file in upload.files.all()]


def file_names(upload: Upload) -> str:
    return ", ".join(upload.files.values_list("name", flat=True))
