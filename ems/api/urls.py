from django.urls import URLPattern, URLResolver, include, path

from ems.api import accounts, buildings, callers, charging, document, gateway, invoices, usage

account_routes = [
    path("", accounts.OneAccount.as_view()),
    path("units/", accounts.Units.as_view()),
    path("usage/", usage.Usage.as_view()),
    path("cost/", usage.Cost.as_view()),
    path("prices/", usage.Prices.as_view()),
    path("payments/", accounts.Payments.as_view()),
    path("invoices/", invoices.AccountInvoices.as_view()),
    path("vehicles/", charging.Vehicles.as_view()),
    path("charging-sessions/", charging.Sessions.as_view()),
    path("charging-requests/", charging.Requests.as_view()),
    path("charging-requests/<int:charging_request>/", charging.OneRequest.as_view()),
]

building_routes = [
    path("", buildings.OneBuilding.as_view()),
    path("periods/", buildings.Periods.as_view()),
    path("periods/<int:period>/pdf/", buildings.PeriodPdf.as_view()),
    path("invoices/", invoices.BuildingInvoices.as_view()),
    path("statement/", buildings.Statement.as_view()),
    path("reports/<slug:report>.<slug:extension>", buildings.Report.as_view()),
    path("arrears/", buildings.Arrears.as_view()),
    path("readings/", gateway.Readings.as_view()),
    path("battery-charge/", gateway.BatteryCharge.as_view()),
    path("plan/", gateway.CurrentPlan.as_view()),
]

routes: list[URLPattern | URLResolver] = [
    path("", document.index),
    path("schema/", document.schema, name="api_schema"),
    path("docs/", document.docs, name="api_docs"),
    path("sign-in/", callers.SignIn.as_view()),
    path("me/", callers.Caller.as_view()),
    path("tokens/", callers.Tokens.as_view()),
    path("tokens/<int:token>/", callers.OneToken.as_view()),
    path("accounts/", accounts.Accounts.as_view()),
    path("accounts/<int:account>/", include(account_routes)),
    path("invoices/<int:invoice>/", invoices.OneInvoice.as_view()),
    path("invoices/<int:invoice>/pdf/", invoices.InvoicePdf.as_view()),
    path("invoices/<int:invoice>/lines/<int:line>/", invoices.LineWorking.as_view()),
    path("buildings/", buildings.Buildings.as_view()),
    path("buildings/<slug:building>/", include(building_routes)),
]

urlpatterns = [path("api/v1/", include(routes))]
