"""Makes or updates a building from its file, after showing what would change."""

from typing import Any

from django import forms
from django.db import transaction
from django.http import HttpRequest, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect
from django.urls import reverse

from ems.access import rules
from ems.access.models import Role
from ems.access.users import grant_role
from ems.building_file.entries import read_entries
from ems.building_file.exporting import export_building
from ems.building_file.loading import LoadReport, load_building
from ems.portal.forms import Form
from ems.portal.models import Upload
from ems.portal.navigation import url_of
from ems.portal.pages import BuildingPage, Done, finish
from ems.portal.saying import say
from ems.portal.setup.building import MakesBuildings
from ems.portal.setup.changes import digest_of
from ems.portal.staging import FilesField, discard, stage, staged_files
from ems.setup.describing import describe
from ems.setup.resettling import settle_again_soon
from ems.web.downloads import download
from tenants.errors import Refusal
from tenants.messages import Message
from tenants.models import Strata
from tenants.tables.files import InputFile

KIND = "building"
LARGEST_FILE_BYTES = 5_000_000


class BuildingFileForm(Form):
    file = FilesField(label="Building file", help_text="A .toml file.")
    overwrite = forms.BooleanField(label="Overwrite changes that were made after this file", required=False)


class LoadsFile(MakesBuildings):
    def load(self, file: InputFile, *, overwrite: bool) -> LoadReport:
        """A file names its own building, so this is where one that is somebody else's is turned away."""
        if len(file.content) > LARGEST_FILE_BYTES:
            raise file.refusal(Message("file_too_large", "it is too large to be a building file."))
        try:
            code = str(read_entries(file.content)["strata"][0].values.get("code", "")).replace("\x00", "")
        except Refusal as refusal:
            raise file.refusal(refusal.message) from None
        foreign = Strata.objects.filter(code=code).exclude(pk__in=rules.managed_buildings(self.user))
        taken = file.refusal(
            Message(
                "foreign_building",
                "the code '{code}' belongs to a building that you do not manage. Choose another.",
                code=code,
            )
        )
        if foreign.exists():
            raise taken
        report = load_building(file.content, name=file.name, now=self.now, overwrite=overwrite)
        if report.created["strata"]:
            grant_role(self.user, report.strata, Role.MANAGER)
        elif foreign.exists():  # made by someone else a moment ago
            raise taken
        return report

    def show_form(self, form: Form) -> HttpResponseBase:
        self.template = "portal/form.html"
        return self.show(form=form, submit="Preview", cancel_url=reverse("admin:index"))

    def show_preview(self, report: LoadReport, upload: Upload, *, has_changed: bool = False) -> HttpResponseBase:
        self.template, self.intro = "portal/building_file.html", "Nothing is stored yet."
        return self.show(
            report=report,
            is_new=report.created["strata"],
            changes=_changes(report),
            values=[(each.name, describe(each)) for each in report.outcome.changes if each.before and each.after],
            upload=upload,
            shown=digest_of(report.outcome),
            has_changed=has_changed,
        )


def _changes(report: LoadReport) -> list[str]:
    return [
        f"{verb}: " + ", ".join(f"{name.replace('_', ' ')} ({number})" for name, number in counts.items())
        for verb, counts in (("Added", report.created), ("Changed", report.changed))
        if counts
    ] + [f"Removed: {row}" for row in report.removed]


class UploadBuildingFile(LoadsFile):
    title = "Upload a building file"
    intro = "One file can describe a whole building. You see what it would change before anything is stored."

    def get(self, request: HttpRequest, **route: Any) -> HttpResponseBase:
        return self.show_form(BuildingFileForm(strata=None))

    def post(self, request: HttpRequest) -> HttpResponseBase:
        form = BuildingFileForm(request.POST, request.FILES, strata=None)
        if not form.is_valid():
            return self.show_form(form)
        files, overwrite = form.cleaned_data["file"], form.cleaned_data["overwrite"]
        try:
            with transaction.atomic():
                report = self.load(files[0], overwrite=overwrite)
                transaction.set_rollback(True)
        except Refusal as refusal:
            form.add_error(None, refusal.message)
            return self.show_form(form)
        upload = stage(files, KIND, strata=None, user=self.user, now=self.now, options={"overwrite": overwrite})
        return self.show_preview(report, upload)


class StoreBuildingFile(LoadsFile):
    title = UploadBuildingFile.title
    http_method_names = ["post"]

    def post(self, request: HttpRequest, pk: int) -> HttpResponseBase:
        upload = get_object_or_404(Upload, pk=pk, user=self.user, kind=KIND)
        file = staged_files(upload)[0]
        try:
            with transaction.atomic():
                report = self.load(file, overwrite=upload.options.get("overwrite", False))
                is_as_shown = request.POST.get("shown") in (None, digest_of(report.outcome))
                if is_as_shown:
                    settle_again_soon(report.strata, self.now)
                    discard(upload)
                transaction.set_rollback(not is_as_shown)
        except Refusal as refusal:
            self.template = "portal/refused.html"
            return self.show(refusal=say(refusal.message))
        if not is_as_shown:
            return self.show_preview(report, upload, has_changed=True)
        finish(request, Done(f"Loaded {report.strata.name} from {file.name}.", notes=report.outcome.notes))
        return redirect(url_of("setup", report.strata))


class DownloadBuildingFile(BuildingPage):
    tab, managers_only = "setup", True

    def get(self, request: HttpRequest, **route: Any) -> HttpResponseBase:
        return download(f"{self.strata.code}.toml", export_building(self.strata).encode())
