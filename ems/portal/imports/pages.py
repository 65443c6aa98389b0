"""Choosing files, and their preview."""

from functools import cached_property
from typing import Any

from ems.portal.forms import Form
from ems.portal.imports.importer import Importer, OptionsForm, as_options
from ems.portal.imports.kinds import IMPORTERS
from ems.portal.models import Upload
from ems.portal.pages import Action, Done
from ems.portal.staging import FilesField, file_names, note_preview, stage
from ems.runs.starting import start_run
from tenants.errors import Refusal
from tenants.tables.files import MAX_FILE_BYTES, MEGABYTE


class UploadAction(Action):
    kind: Any = ""

    @property
    def importer(self) -> Importer:
        return IMPORTERS[self.kind]

    @property
    def tab(self) -> str:  # type: ignore[override]
        return self.importer.tab

    def preview(self, upload: Upload, options: dict[str, Any]) -> Done:
        arguments = {"upload": upload.pk, "options": options}
        note_preview(upload, options, start_run("preview_upload", self.strata, arguments, now=self.now, user=self.user))
        return Done("", self.url("preview", upload.pk))


class ChooseFiles(UploadAction):
    submit = "Preview"

    def make_form(self, *sent: Any) -> Form:
        importer = self.importer
        self.title, self.intro = importer.title, f"{importer.intro} Nothing is stored until you have seen the preview."
        form = Form(*sent, strata=self.strata)
        form.fields["files"] = FilesField(
            label="Files" if importer.several else "File",
            several=importer.several,
            help_text=f"Up to {MAX_FILE_BYTES // MEGABYTE} MB at a time.",
        )
        options = importer.form(strata=self.strata, unmatched=[])
        form.fields |= {name: options.fields[name] for name in importer.asked_first}
        return form

    def act(self, form: Form) -> Done:
        upload = stage(form.cleaned_data.pop("files"), self.kind, strata=self.strata, user=self.user, now=self.now)
        return self.preview(upload, as_options(form.cleaned_data))


class Preview(UploadAction):
    template = "portal/preview.html"
    title = "Preview"

    @cached_property
    def upload(self) -> Upload:
        return self.find(Upload)

    @property
    def kind(self) -> str:
        return self.upload.kind

    @property
    def summary(self) -> dict[str, Any]:
        return self.upload.preview.outcome.get("summary", {}) if self.upload.preview else {}

    def make_form(self, *sent: Any) -> OptionsForm:
        unmatched = self.summary.get("unmatched", [])
        form = self.importer.form(*sent, strata=self.strata, initial=self.upload.options, unmatched=unmatched)
        if self.summary.get("refusal") and not unmatched:
            form.folded = ()  # an option may be the answer
        return form

    def context(self) -> dict[str, Any]:
        intro = f"Of {file_names(self.upload)}. Nothing is stored yet."
        return {"intro": intro, "run": self.upload.preview, "summary": self.summary}

    def act(self, form: OptionsForm) -> Done:
        """What is stored is exactly what was shown: options that differ are previewed first."""
        options = form.options()
        if "store" not in self.request.POST or options != self.upload.options:
            return self.preview(self.upload, options)
        if not self.summary or self.summary["refusal"]:
            raise Refusal.because("upload_refused", "These files cannot be stored as they are.")
        summary = f"Uploaded {file_names(self.upload)}. {self.summary['message']}"
        return self.start("store_upload", summary, upload=self.upload.pk, options=options)
