"""What is unpaid, and for how long. Money goes to an account's oldest debt first."""

from collections import defaultdict
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal

from billing.settlement.money import ZERO
from tenants.models import Account, Strata

# Each age's label, and the most days overdue that it holds.
AGES = {"Not yet due": 0, "1–30 days": 30, "31–60 days": 60, "61–90 days": 90, "Over 90 days": date.max.toordinal()}


@dataclass(frozen=True)
class Unpaid:
    memo: str  # an invoice's number
    due_on: date
    amount: Decimal
    entry_id: int | None = None


@dataclass(frozen=True)
class Arrears:
    account: Account
    as_of: date
    balance: Decimal  # negative when in credit
    unpaid: tuple[Unpaid, ...]  # oldest first

    @property
    def overdue(self) -> Decimal:
        return sum((item.amount for item in self.unpaid if item.due_on < self.as_of), ZERO)

    @property
    def days_overdue(self) -> int:
        return max((self.as_of - self.unpaid[0].due_on).days, 0) if self.unpaid else 0

    @property
    def by_age(self) -> dict[str, Decimal]:
        amounts = dict.fromkeys(AGES, ZERO)
        for item in self.unpaid:
            amounts[next(age for age, most in AGES.items() if (self.as_of - item.due_on).days <= most)] += item.amount
        return amounts


def aged_arrears(strata: Strata, as_of: date, *, account: Account | None = None) -> list[Arrears]:
    """Each account whose balance was not zero at the end of a day, in the order of their codes."""
    journal = (account or strata).journal.filter(day__lte=as_of)
    entries = list(journal.values_list("pk", "reverses_id", "account_id", "memo", "day", "due_on", "amount"))
    # An entry and its reversal cancel each other, so a payment that bounced leaves the old debt as old as it was.
    undone = {pk for entry in entries if entry[1] for pk in entry[:2]}
    debts: dict[int, list[Unpaid]] = defaultdict(list)
    owing: dict[int, Decimal] = defaultdict(lambda: ZERO)
    for pk, _, account_id, memo, day, due_on, amount in entries:
        owing[account_id] += amount
        if amount > 0 and pk not in undone:
            debts[account_id].append(Unpaid(memo or "Refund", due_on or day, amount, pk))
    return [
        Arrears(each, as_of, owing[each.pk], _newest(debts[each.pk], owing[each.pk]))
        for each in ([account] if account else strata.accounts.all())
        if owing[each.pk]
    ]


def _newest(debts: list[Unpaid], balance: Decimal) -> tuple[Unpaid, ...]:
    """The latest debts that make up a balance."""
    unpaid = []
    for debt in sorted(debts, key=lambda debt: debt.due_on)[::-1]:
        if balance > 0:
            unpaid.append(replace(debt, amount=min(debt.amount, balance)))
            balance -= debt.amount
    return tuple(reversed(unpaid))
