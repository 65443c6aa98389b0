from django.urls import path

from ems.resident.pages import bills, car, home, profile, usage

urlpatterns = [
    path("", home.start, name="start"),
    path("accounts/<int:account>/", home.overview, name="account"),
    path("accounts/<int:account>/usage/", usage.month, name="usage"),
    path("accounts/<int:account>/usage/day/", usage.day, name="usage_day"),
    path("accounts/<int:account>/usage.csv", usage.month_csv, name="usage_csv"),
    path("accounts/<int:account>/prices/", usage.prices, name="prices"),
    path("accounts/<int:account>/bills/", bills.bills, name="bills"),
    path("accounts/<int:account>/car/", car.car, name="car"),
    path("accounts/<int:account>/car/<int:charging_request>/cancel/", car.cancel, name="cancel_request"),
    path("invoices/<int:invoice>/", bills.invoice, name="invoice"),
    path("invoices/<int:invoice>/pdf/", bills.invoice_pdf, name="invoice_pdf"),
    path("invoices/<int:invoice>/csv/", bills.working_csv, name="invoice_csv"),
    path("invoices/<int:invoice>/lines/<int:line>/", bills.line, name="line"),
    path("invoices/<int:invoice>/lines/<int:line>/csv/", bills.working_csv, name="line_csv"),
    path("me/", profile.profile, name="tokens"),
    path("me/tokens/<int:token>/revoke/", profile.revoke, name="revoke_token"),
]
