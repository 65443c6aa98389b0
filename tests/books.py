"""The sample building with readings, and short ways to keep its books."""

import io
import os
import time
from datetime import date, timedelta
from decimal import Decimal

from pypdf import PdfReader

from billing.invoices.runs import issue_period
from billing.invoices.verifying import verify_books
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


POOLED = {
    "daily_cents = 45": 'daily_cents = 45\nv2g_cents = 30\nev_split = "pooled"\ncommon_split = "entitlement"',
}
TWO_WAY_CHARGER = """
[[chargers]]
code = "bay2"

[[charger_drivers]]
charger = "bay2"
account = "t2"
to = {last_day}

[[meters]]
code = "EV2"
role = "ev"
charger = "bay2"

[[meters]]
code = "EV2_OUT"
role = "ev_discharge"
charger = "bay2"
"""


def two_way_readings(strata, first_day, last_day, *, out_kwh=0.5):
    """The second charger draws around noon, and gives in the late evening."""
    hour = strata.timeline(first_day, last_day).minute_of_day // 60
    cast.put_readings(strata, first_day, last_day, {"EV2": (hour == 15) * 2.5, "EV2_OUT": (hour == 22) * out_kwh})


def differences(strata):
    """What `verify` finds, but for PDFs that the test did not take the time to print."""
    return [found for found in verify_books(strata).differences if "has no PDF" not in found]


def text_of(pdf):
    return " ".join(" ".join(page.extract_text() for page in PdfReader(io.BytesIO(pdf)).pages).split())


def print_process_id(job):
    """A printer for the pool. The helper does one job and dies in its second; the caller waits for that."""
    caller, mark, number = job
    if os.getpid() != caller:
        if mark.exists():
            mark.with_suffix(".died").touch()
            os._exit(1)
        mark.touch()
    deadline = time.monotonic() + 60
    while os.getpid() == caller and not mark.with_suffix(".died").exists() and time.monotonic() < deadline:
        time.sleep(0.05)
    return b"%d %d" % (number, os.getpid())
