"""What is typed in for the books: concessions, and the retailer's own bills."""

from billing.documents.figures import cents, money, period
from billing.invoices.models import Concession
from billing.reports.models import RetailerBill
from ems.portal.forms import SetUpForm
from ems.portal.setup.registers import Register
from ems.portal.tables import Column, days_covered


class ConcessionForm(SetUpForm):
    class Meta(SetUpForm.Meta):
        model = Concession
        fields = ["account", "name", "daily_cents", "valid_from", "valid_to"]


class RetailerBillForm(SetUpForm):
    class Meta(SetUpForm.Meta):
        model = RetailerBill
        fields = ["first_day", "last_day", "reference", "charges", "export_credit", "import_kwh", "export_kwh"]
        labels = {"first_day": "First day", "last_day": "Last day"}


CONCESSIONS = Register(
    route="concessions",
    title="Concessions",
    noun="a concession",
    intro="A credit for each day, printed on the holder's invoices.",
    empty="Nobody has a concession.",
    form=ConcessionForm,
    prepare=lambda rows: rows.select_related("account").order_by("-valid_from", "pk"),
    search=("account__name", "name"),
    instead="If the amount changes from a date, give this a last day and add another.",
    columns=[
        Column("Holder", lambda concession: concession.account.name),
        Column("Concession", lambda concession: concession.name),
        Column("Days", days_covered, "minor"),
        Column("A day", lambda concession: cents(concession.daily_cents), "number"),
    ],
)
RETAILER_BILLS = Register(
    route="retailer-bills",
    title="Retailer's bills",
    noun="a bill",
    intro="Type in what the retailer charged, and a report sets it beside what the meters say it should be.",
    empty="No bills from the retailer have been entered.",
    form=RetailerBillForm,
    prepare=lambda rows: rows.order_by("-first_day"),
    columns=[
        Column("Days", lambda bill: period(bill.first_day, bill.last_day)),
        Column("Reference", lambda bill: bill.reference, "minor"),
        Column("Charges", lambda bill: money(bill.charges), "number"),
        Column("Export credit", lambda bill: money(bill.export_credit), "number"),
    ],
)
