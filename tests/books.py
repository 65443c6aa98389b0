"""The sample building with readings, and short ways to keep its books."""

from datetime import date, timedelta
from decimal import Decimal

from billing.invoices.runs import issue_period
from tests import cast

# Short periods keep the tests quick.
FIRST = (date(2025, 1, 1), date(2025, 1, 4))
SECOND = (date(2025, 1, 5), date(2025, 1, 8))
THIRD = (date(2025, 1, 9), date(2025, 1, 12))

T2_STAY = 'account = "t2"\nfrom = 2025-01-01'


def building(**changes):
    strata = cast.load(**changes)
    cast.put_readings(strata, FIRST[0], THIRD[1])
    return strata


def t2_leaves(day):
    return {T2_STAY: f"{T2_STAY}\nto = {day}"}


def concession(account="t3", *, cents=80, first="2025-01-01", name="Pensioner concession"):
    return f'\n[[concessions]]\naccount = "{account}"\nname = "{name}"\ndaily_cents = {cents}\nfrom = {first}\n'


def later(days):
    return cast.NOW + timedelta(days=days)


def issue(strata, days, *, now=cast.NOW, **options):
    """The documents of the period's run, by account."""
    period = issue_period(strata, *days, now=now, **options)
    return {invoice.account.code: invoice for invoice in period.invoices.all()}


def account(strata, code):
    return strata.accounts.get(code=code)


def lines_of(invoice, kind):
    return [line for line in invoice.content.lines if line.kind == kind]


def amount_of(invoice, kind):
    return sum((line.amount for line in lines_of(invoice, kind)), Decimal(0))


def more_units(count, *, owner=None):
    """Vacant units from number 4, each with an owner of its own unless one is given."""
    return "".join(
        ("" if owner else f'\n[[accounts]]\ncode = "o{number}"\nname = "Sample Owner {number}"\n')
        + f'\n[[units]]\ncode = "{number}"\nowner = "{owner or f"o{number}"}"\n'
        + f'\n[[meters]]\ncode = "U{number}"\nrole = "unit"\nunit = "{number}"\n'
        for number in range(4, 4 + count)
    )
