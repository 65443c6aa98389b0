"""Statements and reports, for a building's managers and committee."""

from datetime import date

from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import OpenApiParameter, extend_schema, extend_schema_field
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from billing.invoices.documents import pdf_of
from billing.invoices.models import IssuedPeriod
from billing.invoices.statements import RevenueStatement
from billing.ledger.arrears import aged_arrears
from billing.periods.settling import require_period
from billing.periods.snapshots import adapter
from billing.reports.catalogue import FORMATS, REPORTS, report_file
from billing.reports.issued import statement_for
from billing.reports.spans import financial_year_of
from ems.access.rules import readable_buildings
from ems.api.accounts import BuildingSerializer
from ems.api.base import BuildingRoute, Route
from ems.api.fields import Instant, Money, Period, Shape
from ems.api.invoices import PDF
from ems.api.usage import DayQuery
from ems.web.downloads import download
from tenants.timeline import ONE_DAY


class StatementSerializer(Shape):
    first_day = serializers.DateField()
    last_day = serializers.DateField()
    invoices = serializers.IntegerField()
    supply_cost = Money(source="figures.supply_cost", help_text="The retailer's expected bill.")
    export_revenue = Money(source="figures.export_revenue")
    billed = Money(source="figures.billed")
    gst = Money(help_text="Within what was billed.")
    net = Money(source="figures.net")
    parts = serializers.DictField(source="figures.parts", child=Money(), help_text="They add up to the net.")
    billed_by_kind = serializers.DictField(source="figures.billed_by_kind", child=Money())
    import_kwh = serializers.FloatField(source="figures.import_kwh")
    export_kwh = serializers.FloatField(source="figures.export_kwh")
    peak_kw = serializers.FloatField(source="figures.peak_kw")
    notes = serializers.ListField(child=serializers.CharField())


class DatedStatementSerializer(StatementSerializer):
    is_draft = serializers.BooleanField(help_text="No issued period lies within the days: it is from today's readings.")


class PeriodSerializer(Shape):
    id = serializers.IntegerField()
    issued_at = Instant()
    statement = serializers.SerializerMethodField()

    @extend_schema_field(StatementSerializer)
    def get_statement(self, period: IssuedPeriod) -> object:
        return StatementSerializer(adapter(RevenueStatement).validate_json(period.statement_json)).data


class ArrearsSerializer(Shape):
    account = serializers.CharField(source="account.code")
    name = serializers.CharField(source="account.name")
    balance = Money(help_text="Negative when in credit.")
    overdue = Money()
    days_overdue = serializers.IntegerField()


@extend_schema(tags=["Managers"])
class Buildings(Route):
    serializer_class = BuildingSerializer

    @extend_schema(summary="The buildings that you may read", responses=BuildingSerializer(many=True))
    def get(self, request: Request) -> Response:
        return self.page(readable_buildings(request.user))


@extend_schema(tags=["Managers"])
class OneBuilding(BuildingRoute):
    serializer_class = BuildingSerializer
    admits_gateway = True

    @extend_schema(summary="A building, with its clock and interval")
    def get(self, request: Request, building: str) -> Response:
        """Its gateway may read this too."""
        return self.reply(self.strata)


@extend_schema(tags=["Managers"])
class Periods(BuildingRoute):
    serializer_class = PeriodSerializer

    @extend_schema(summary="Issued periods with their statements, newest first", responses=PeriodSerializer(many=True))
    def get(self, request: Request, building: str) -> Response:
        return self.page(self.strata.issued_periods.reverse())


@extend_schema(tags=["Managers"])
class PeriodPdf(BuildingRoute):
    @extend_schema(summary="An issued period's statement, as it was printed", responses=PDF)
    def get(self, request: Request, building: str, period: int) -> HttpResponse:
        found = get_object_or_404(self.strata.issued_periods, pk=period)
        return download(f"statement-{found.first_day}.pdf", pdf_of(found))


class ReportRoute(BuildingRoute):
    def days(self) -> tuple[date, date]:
        query = self.query(Period)
        last_day = query.get("to") or self.strata.local_day(self.now) - ONE_DAY
        first_day = query.get("from") or financial_year_of(last_day)[0]
        require_period(first_day, last_day)
        return first_day, last_day


@extend_schema(tags=["Managers"])
class Statement(ReportRoute):
    serializer_class = DatedStatementSerializer

    @extend_schema(summary="The revenue statement of any days", parameters=[Period])
    def get(self, request: Request, building: str) -> Response:
        """`to` defaults to yesterday, and `from` to the start of `to`'s financial year."""
        return self.reply(statement_for(self.strata, *self.days()))


@extend_schema(tags=["Managers"])
class Report(ReportRoute):
    @extend_schema(
        summary="A report as a file",
        parameters=[
            OpenApiParameter("report", str, "path", enum=list(REPORTS)),
            OpenApiParameter("extension", str, "path", enum=list(FORMATS)),
            Period,
        ],
        responses={(200, media_type): OpenApiTypes.BINARY for media_type in FORMATS.values()},
    )
    def get(self, request: Request, building: str, report: str, extension: str) -> HttpResponse:
        """The days default as for the statement."""
        if report not in REPORTS or extension not in FORMATS:
            raise Http404
        return download(*report_file(self.strata, report, *self.days(), extension, now=self.now))


@extend_schema(tags=["Managers"])
class Arrears(BuildingRoute):
    serializer_class = ArrearsSerializer

    @extend_schema(
        summary="Each balance that is not zero", parameters=[DayQuery], responses=ArrearsSerializer(many=True)
    )
    def get(self, request: Request, building: str) -> Response:
        return self.page(aged_arrears(self.strata, self.query(DayQuery).get("date") or self.strata.local_day(self.now)))
