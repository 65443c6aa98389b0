"""What accounts owe. A negative balance is in credit."""

from collections import defaultdict
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from django.db.models import Exists, OuterRef, QuerySet, Sum

from billing.ledger.models import JournalEntry
from billing.settlement.money import CENT, ZERO
from tenants.models import Account, Strata

CASH_KINDS = (JournalEntry.Kind.PAYMENT, JournalEntry.Kind.REFUND)


@dataclass(frozen=True)
class BroughtForward:
    """An account's movements since its last invoice or note. Each is signed as it changes the balance."""

    previous_balance: Decimal = ZERO
    payments: Decimal = ZERO
    credits: Decimal = ZERO  # goodwill and write-offs

    @property
    def total(self) -> Decimal:
        return self.previous_balance + self.payments + self.credits


def sums_by(rows: QuerySet[Any], field: str, amount: str = "amount") -> dict[Any, Decimal]:
    """SQLite adds decimals up as floats, so each sum is brought back to its cents."""
    sums = rows.order_by().values_list(field).annotate(summed=Sum(amount))
    return {key: total.quantize(CENT) + ZERO for key, total in sums}


def balance(account: Account) -> Decimal:
    return sums_by(account.journal.all(), "account_id").get(account.pk, ZERO)


def balances(strata: Strata) -> dict[int, Decimal]:
    """By the account's id. An account with no entry is left out."""
    return sums_by(strata.journal.all(), "account_id")


def brought_forward(strata: Strata) -> dict[int, BroughtForward]:
    documents = JournalEntry.objects.filter(kind__in=JournalEntry.DOCUMENT_KINDS)
    since = strata.journal.exclude(kind__in=JournalEntry.DOCUMENT_KINDS).exclude(
        Exists(documents.filter(account=OuterRef("account"), pk__gt=OuterRef("pk")))
    )
    paid: dict[int, Decimal] = defaultdict(lambda: ZERO)
    credited: dict[int, Decimal] = defaultdict(lambda: ZERO)
    for account, kind, reversed_kind, amount in since.values_list("account_id", "kind", "reverses__kind", "amount"):
        (paid if (reversed_kind or kind) in CASH_KINDS else credited)[account] += amount
    return {
        account: BroughtForward(owing - paid[account] - credited[account], paid[account], credited[account])
        for account, owing in balances(strata).items()
    }
