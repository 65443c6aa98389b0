"""Issued invoices and notes, for their residents and for the building's managers. A draft is never here."""

from typing import Any

from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.exceptions import PermissionDenied
from rest_framework.request import Request
from rest_framework.response import Response

from billing.invoices.documents import pdf_of
from ems.access.rules import managed_buildings, own_accounts, own_invoices, readable_invoices
from ems.api.base import AccountRoute, BuildingRoute, Route
from ems.api.fields import Period, Shape
from ems.api.invoice_shapes import InvoiceSerializer, InvoiceSummarySerializer, LineSerializer
from ems.resident.working import Workings
from ems.web.downloads import download

PDF = {(200, "application/pdf"): OpenApiTypes.BINARY}


class WorkingQuery(Shape):
    by = serializers.ChoiceField(["day", "interval"], default="day")


class StepSerializer(Shape):
    start = serializers.DateTimeField()
    kwh = serializers.FloatField(source="energy_kwh", allow_null=True)
    rate_cents = serializers.FloatField(allow_null=True)
    cents = serializers.FloatField(help_text="Unrounded.")


class WorkingSerializer(Shape):
    line = LineSerializer()
    steps = StepSerializer(many=True)
    withheld_cents = serializers.FloatField(help_text="For days that have since been found to be someone else's.")
    rounding_cents = serializers.FloatField(help_text="With the steps and what is withheld, it makes the amount.")


def _listed(invoices: Any) -> Any:
    return invoices.select_related("account", "cancelled_by").defer("content_json").reverse()


@extend_schema(tags=["Invoices"])
class AccountInvoices(AccountRoute):
    serializer_class = InvoiceSummarySerializer

    @extend_schema(summary="An account's invoices, newest first", responses=InvoiceSummarySerializer(many=True))
    def get(self, request: Request, account: int) -> Response:
        return self.page(_listed(self.account.invoices))


@extend_schema(tags=["Managers"])
class BuildingInvoices(BuildingRoute):
    serializer_class = InvoiceSummarySerializer

    @extend_schema(
        summary="A building's invoices, newest first",
        parameters=[Period],
        responses=InvoiceSummarySerializer(many=True),
    )
    def get(self, request: Request, building: str) -> Response:
        """With `from` or `to`, those that bill any of these days."""
        query, invoices = self.query(Period), self.strata.invoices.all()
        for name, lookup in {"from": "last_day__gte", "to": "first_day__lte"}.items():
            if name in query:
                invoices = invoices.filter(**{lookup: query[name]})
        return self.page(_listed(invoices))


@extend_schema(tags=["Invoices"])
class OneInvoice(Route):
    serializer_class = InvoiceSerializer

    @extend_schema(summary="An invoice with its lines")
    def get(self, request: Request, invoice: int) -> Response:
        return self.reply(get_object_or_404(readable_invoices(request.user), pk=invoice))


@extend_schema(tags=["Invoices"])
class InvoicePdf(Route):
    @extend_schema(summary="An invoice's PDF", responses=PDF)
    def get(self, request: Request, invoice: int) -> HttpResponse:
        found = get_object_or_404(readable_invoices(request.user), pk=invoice)
        if not (
            own_accounts(request.user).filter(pk=found.account_id) or found.strata in managed_buildings(request.user)
        ):
            raise PermissionDenied("The PDF shows a home's usage by the day, so it is for its residents and managers.")
        return download(found.file_name, pdf_of(found))


@extend_schema(tags=["Invoices"])
class LineWorking(Route):
    serializer_class = WorkingSerializer

    @extend_schema(summary="The days or intervals behind a line", parameters=[WorkingQuery])
    def get(self, request: Request, invoice: int, line: int) -> Response:
        """Lines count from 1. Only the account's own residents may open one."""
        found = get_object_or_404(own_invoices(request.user), pk=invoice)
        by_day = self.query(WorkingQuery)["by"] == "day"
        if not (working := Workings(found).of_number(line)):
            raise Http404
        return self.reply(
            {name: getattr(working, name) for name in ("withheld_cents", "rounding_cents")}
            | {
                "line": found.content.lines_as_taxed[line - 1],
                "steps": working.days() if by_day else working.intervals(),
            }
        )
