"""A resident's accounts, units and payments."""

from decimal import Decimal

from drf_spectacular.utils import extend_schema, extend_schema_field
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from billing.ledger.balances import balance
from billing.ledger.references import payment_reference
from ems.access.rules import own_accounts
from ems.api.base import AccountRoute, Route
from ems.api.fields import Money, Shape
from ems.resident.holdings import units_held
from tenants.models import Account


class BuildingSerializer(Shape):
    code = serializers.CharField()
    name = serializers.CharField()
    address = serializers.CharField()
    timezone = serializers.CharField()
    interval_minutes = serializers.IntegerField()
    billing_from = serializers.DateField()


class AccountSerializer(Shape):
    id = serializers.IntegerField()
    code = serializers.CharField()
    name = serializers.CharField()
    email = serializers.CharField()
    building = BuildingSerializer(source="strata")
    balance = serializers.SerializerMethodField(help_text="What is owed. Negative when in credit.")
    payment_reference = serializers.SerializerMethodField(help_text="To quote with each payment.")

    @extend_schema_field(Money)
    def get_balance(self, account: Account) -> Decimal:
        return balance(account)

    def get_payment_reference(self, account: Account) -> str:
        return payment_reference(account)


class UnitSerializer(Shape):
    unit = serializers.CharField()
    relation = serializers.ChoiceField(["occupant", "owner"])
    first_day = serializers.DateField(allow_null=True, help_text="Null: from the start.")
    last_day = serializers.DateField(allow_null=True, help_text="Null: still current.")


class PaymentSerializer(Shape):
    id = serializers.IntegerField()
    received_on = serializers.DateField()
    amount = Money(help_text="A refund is negative.")
    reversed = serializers.BooleanField(source="is_reversed", help_text="It no longer counts towards the balance.")


@extend_schema(tags=["Residents"])
class Accounts(Route):
    serializer_class = AccountSerializer

    @extend_schema(summary="Your accounts", responses=AccountSerializer(many=True))
    def get(self, request: Request) -> Response:
        return self.page(own_accounts(request.user))


@extend_schema(tags=["Residents"])
class OneAccount(AccountRoute):
    serializer_class = AccountSerializer

    @extend_schema(summary="An account and its balance")
    def get(self, request: Request, account: int) -> Response:
        return self.reply(self.account)


@extend_schema(tags=["Residents"])
class Units(AccountRoute):
    serializer_class = UnitSerializer

    @extend_schema(summary="The units that it occupies or owns, past ones too", responses=UnitSerializer(many=True))
    def get(self, request: Request, account: int) -> Response:
        return self.page(units_held(self.account))


@extend_schema(tags=["Residents"])
class Payments(AccountRoute):
    serializer_class = PaymentSerializer

    @extend_schema(summary="Payments, newest first", responses=PaymentSerializer(many=True))
    def get(self, request: Request, account: int) -> Response:
        return self.page(self.account.payments.select_related("entry__reversed_by").reverse())
