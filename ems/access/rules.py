"""The buildings and accounts that a user may reach. Every page and route starts its query from one of these."""

from django.contrib.auth.models import AnonymousUser, User
from django.db.models import Q, QuerySet

from billing.invoices.models import Invoice
from ems.access.models import Role
from tenants.models import Account, Strata

Visitor = User | AnonymousUser


def readable_buildings(user: Visitor) -> QuerySet[Strata]:
    return _buildings(user, Role.MANAGER, Role.COMMITTEE)


def managed_buildings(user: Visitor) -> QuerySet[Strata]:
    return _buildings(user, Role.MANAGER)


def own_accounts(user: Visitor) -> QuerySet[Account]:
    """As a resident. No role in a building adds to these, not even the administrator's."""
    if not (isinstance(user, User) and user.is_active):
        return Account.objects.none()
    return Account.objects.filter(links__user=user).select_related("strata").order_by("pk")


def own_invoices(user: Visitor) -> QuerySet[Invoice]:
    return Invoice.objects.filter(account__in=own_accounts(user)).select_related("account__strata")


def readable_invoices(user: Visitor) -> QuerySet[Invoice]:
    return Invoice.objects.filter(Q(account__in=own_accounts(user)) | Q(strata__in=readable_buildings(user)))


def may_add_buildings(user: Visitor) -> bool:
    """`is_staff` marks a manager who need not have a building yet."""
    return user.is_active and (user.is_superuser or user.is_staff or managed_buildings(user).exists())


def may_use_portal(user: Visitor) -> bool:
    return user.is_active and (user.is_superuser or user.is_staff or readable_buildings(user).exists())


def _buildings(user: Visitor, *roles: Role) -> QuerySet[Strata]:
    if not (isinstance(user, User) and user.is_active):
        return Strata.objects.none()
    if user.is_superuser:
        return Strata.objects.all()
    return Strata.objects.filter(pk__in=user.memberships.filter(role__in=roles).values("strata"))
