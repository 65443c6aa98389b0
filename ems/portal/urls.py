"""Every page of the portal. All but the sign-in page are behind the site's check at the door."""

from typing import Any

from django.contrib.auth.views import LogoutView
from django.urls import URLPattern, include, path, register_converter
from django.urls.converters import IntConverter

from ems.access.pages import SignIn
from ems.portal import activity, history, home, overview, studies
from ems.portal.books import accounts, bank, invoices, month, reports
from ems.portal.books.registers import CONCESSIONS, RETAILER_BILLS
from ems.portal.imports.kinds import IMPORTERS
from ems.portal.imports.pages import ChooseFiles, Preview
from ems.portal.readings import grid, mending, sessions
from ems.portal.setup import access, building, building_file, checklist, equipment, meters, moves, people, prices
from ems.portal.site import site


class IdConverter(IntConverter):
    regex = "[0-9]{1,15}"


register_converter(IdConverter, "id")


def page(address: str, view: Any, name: str, **settings: Any) -> URLPattern:
    return path(address, site.admin_view(view.as_view(**settings)), name=name)


REGISTERS = (
    *(building.GST, people.UNITS, people.ENTITLEMENTS, people.PEOPLE, moves.OCCUPANCIES, moves.SALES, meters.METERS),
    *(equipment.SOLAR, equipment.BATTERIES, equipment.CHARGERS, equipment.DRIVERS, equipment.VEHICLES),
    *(equipment.LOADS, equipment.APPLIANCES, prices.TARIFFS, prices.EXPORT_TARIFFS, prices.SHARING),
    *(CONCESSIONS, RETAILER_BILLS),
)

of_a_building = [
    page("", overview.Overview, "building"),
    page("plan/", overview.PlanToday, "plan"),
    # Set-up
    page("setup/", checklist.Checklist, "setup"),
    page("details/", building.Details, "details"),
    page("remove/", building.RemoveBuilding, "building-remove"),
    page("planning/", building.Planning, "planning"),
    page("move/", moves.RecordMove, "move"),
    page("meters/replace/", meters.ReplaceMeter, "meter-swap"),
    page("building-file/", building_file.DownloadBuildingFile, "export"),
    page("tariffs/uses/", building.TariffUses, "tariff-uses"),
    page("tariffs/preset/", prices.AddPreset, "preset"),
    *(page(*route, register=register) for register in REGISTERS for route in register.routes()),
    # Access
    page("residents/", access.Residents, "residents"),
    page("residents/invite/", access.InviteEveryone, "invite-all"),
    page("residents/<id:pk>/invite/", access.InviteResident, "invite"),
    page("team/", access.Team, "team"),
    page("team/invite/", access.InviteMember, "team-invite"),
    *(page(f"{name}/<id:pk>/", access.RemoveAccess, name, model=model) for name, model in access.REMOVABLE.items()),
    page("gateway/", access.Gateway, "gateway"),
    page("gateway/add/", access.MakeToken, "token-add"),
    page("gateway/<id:pk>/revoke/", access.RevokeToken, "token-revoke"),
    # Uploads and readings
    *(page(f"upload/{kind}/", ChooseFiles, f"upload-{kind}", kind=kind) for kind in IMPORTERS),
    page("upload/<id:pk>/", Preview, "preview"),
    page("readings/", grid.ReadingsGrid, "readings"),
    page("readings/estimate/", mending.FillGaps, "fill-gaps"),
    page("readings/read/", mending.TypeRead, "register-read"),
    page("sources/", grid.Batches, "batches"),
    page("sources/<id:pk>/", grid.SourceDownload, "source-file"),
    page("sessions/", sessions.Sessions, "sessions"),
    page("sessions/recheck/", sessions.RecheckSessions, "sessions-recheck"),
    page("sessions/<id:pk>/", sessions.ReviewSession, "session"),
    # Billing
    page("month/", month.MonthPage, "month"),
    page("month/draft/", month.DraftMonth, "month-draft"),
    page("month/issue/", month.IssueMonth, "month-issue"),
    page("month/send/", month.SendMonth, "month-send"),
    page("month/archive/", month.ArchiveMonth, "month-archive"),
    page("month/drafts/<id:pk>/", month.DraftPage, "draft"),
    page("month/drafts/<id:pk>/pdf/", month.DraftPdf, "draft-pdf"),
    page("statements/<id:pk>/", invoices.StatementPdf, "statement-pdf"),
    page("invoices/", invoices.Invoices, "invoices"),
    page("invoices/mail/", invoices.MailUnsent, "invoices-mail"),
    page("invoices/<id:pk>/", invoices.InvoicePage, "invoice"),
    page("invoices/<id:pk>/pdf/", invoices.InvoicePdf, "invoice-pdf"),
    page("invoices/<id:pk>/mail/", invoices.MailInvoice, "invoice-mail"),
    page("invoices/<id:pk>/cancel/", invoices.CancelInvoice, "invoice-cancel"),
    page("adjustments/", invoices.Adjustments, "adjustments"),
    page("adjustments/issue/", invoices.IssueAdjustments, "adjustments-issue"),
    # Payments and reports
    page("accounts/", accounts.Balances, "balances"),
    page("accounts/remind/", accounts.Remind, "remind"),
    page("accounts/<id:pk>/", accounts.AccountPage, "account"),
    page("accounts/<id:pk>/entry/", accounts.EnterInAccount, "account-entry"),
    page("accounts/<id:pk>/final-bill/", invoices.FinalBill, "final-bill"),
    page("entries/<id:pk>/reverse/", accounts.ReverseEntry, "entry-reverse"),
    page("payments/", accounts.Payments, "payments"),
    page("payments/add/", accounts.RecordPayment, "payment-add"),
    page("bank/", bank.BankLines, "bank"),
    page("bank/<id:pk>/", bank.MatchLine, "bank-line"),
    page("reports/", reports.Reports, "reports"),
    page("studies/", studies.Studies, "studies"),
    page("studies/add/", studies.NewStudy, "study-add"),
    page("studies/<id:pk>/", studies.StudyPage, "study"),
    page("studies/<id:pk>/pdf/", studies.StudyPdf, "study-pdf"),
    # History
    page("history/", history.History, "history"),
    page("runs/", activity.Runs, "runs"),
    page("runs/<id:pk>/", activity.RunPage, "run"),
    page("runs/<id:pk>/progress/", activity.RunProgress, "run-progress"),
    page("runs/files/<id:pk>/", activity.RunResult, "run-file"),
    page("mail/", activity.Mail, "mail"),
    page("mail/<id:pk>/retry/", activity.RetryMail, "mail-retry"),
]

app_name = "admin"
urlpatterns = [
    page("", home.Home, "index"),
    path("login/", SignIn.as_view(), name="login"),
    path("logout/", LogoutView.as_view(), name="logout"),
    page("new-building/", building.NewBuilding, "building-add"),
    page("building-file/", building_file.UploadBuildingFile, "building-file"),
    page("building-file/<id:pk>/", building_file.StoreBuildingFile, "building-file-store"),
    path("buildings/<slug:building>/", include(of_a_building)),
]
