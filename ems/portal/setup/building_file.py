"""Makes or updates a building from its file, after showing what would change."""

from typing import Any

from django.db import transaction
from django.http import HttpRequest, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect
from django.urls import reverse

from ems.access import rules
from ems.access.models import Role
from ems.access.users import grant_role
from ems.building_file.entries import read_entries
from ems.building_file.loading import LoadReport, load_building
from ems.portal.forms import Form
from ems.portal.models import Upload
from ems.portal.navigation import url_of
from ems.portal.pages import Done, finish
from ems.portal.setup.building import MakesBuildings
from ems.portal.setup.changes import settle_again_soon
from ems.portal.staging import FilesField, stage, staged_files
from tenants.errors import Refusal
from tenants.models import Strata
from tenants.tables.files import InputFile

KIND = "building"
LARGEST_FILE_BYTES = 5_000_000


class BuildingFileForm(Form):
    file = FilesField(label="Building file", help_text="A .toml file.")


class LoadsFile(MakesBuildings):
    def load(self, file: InputFile) -> LoadReport:
        """A file names its own building, so this is where one that is somebody else's is turned away."""
        if len(file.content) > LARGEST_FILE_BYTES:
            raise file.refusal("it is too large to be a building file.")
        try:
            code = str(read_entries(file.content)["strata"][0].values.get("code", "")).replace("\x00", "")
        except Refusal as refusal:
            raise file.refusal(str(refusal)) from None
        foreign = Strata.objects.filter(code=code).exclude(pk__in=rules.managed_buildings(self.user))
        taken = file.refusal(f"the code '{code}' belongs to a building that you do not manage. Choose another.")
        if foreign.exists():
            raise taken
        report = load_building(file.content, name=file.name)
        if report.created["strata"]:
            grant_role(self.user, report.strata, Role.MANAGER)
        elif foreign.exists():  # made by someone else a moment ago
            raise taken
        return report

    def show_form(self, form: Form) -> HttpResponseBase:
        self.template = "portal/form.html"
        return self.show(form=form, submit="Preview", cancel_url=reverse("admin:index"))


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
        try:
            with transaction.atomic():
                report = self.load(form.cleaned_data["file"][0])
                transaction.set_rollback(True)
        except Refusal as refusal:
            form.add_error(None, str(refusal))
            return self.show_form(form)
        upload = stage(form.cleaned_data["file"], KIND, strata=None, user=self.user, now=self.now)
        self.template, self.intro = "portal/building_file.html", "Nothing is stored yet."
        return self.show(report=report, is_new=report.created["strata"], changes=_changes(report), upload=upload)


class StoreBuildingFile(LoadsFile):
    title = UploadBuildingFile.title
    http_method_names = ["post"]

    def post(self, request: HttpRequest, pk: int) -> HttpResponseBase:
        upload = get_object_or_404(Upload, pk=pk, user=self.user, kind=KIND)
        file = staged_files(upload)[0]
        try:
            with transaction.atomic():
                report = self.load(file)
                settle_again_soon(report.strata, self.now)
                done = Done(f"Loaded {report.strata.name} from {file.name}.", details=_changes(report))
                finish(request, report.strata, done, self.now)
                upload.delete()
        except Refusal as refusal:
            self.template = "portal/refused.html"
            return self.show(refusal=str(refusal))
        return redirect(url_of("setup", report.strata))
