"""What each account owes for some days: worked out from today's inputs, or again from recorded ones."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from functools import cached_property
from typing import Any

from billing.invoices.concessions import ConcessionTerms, concession_lines, load_concessions
from billing.invoices.models import Calculation
from billing.invoices.statements import RevenueStatement, draft_statement, with_extras
from billing.periods.settling import settle_period
from billing.periods.snapshots import adapter, dump_inputs, load_inputs
from billing.settlement.kinds import LineKind
from billing.settlement.lines import Line, gst_of, total_of
from billing.settlement.money import ZERO
from billing.settlement.settle import Settlement
from tenants.dated import within
from tenants.metering.store import latest_batch
from tenants.models import Strata

Concessions = tuple[ConcessionTerms, ...]


@dataclass(frozen=True)
class Charges:
    settlement: Settlement
    concessions: Concessions

    @cached_property
    def lines(self) -> dict[str, tuple[Line, ...]]:
        """By the account's code, in order."""
        lines = {account: bill.lines for account, bill in self.settlement.bills.items()}
        for account, credits in concession_lines(self.settlement, self.concessions).items():
            lines[account] = (*lines.get(account, ()), *credits)
        return dict(sorted(lines.items()))

    def owed(self, account_ids: Mapping[str, int]) -> dict[str, list[str]]:
        """As Calculation.owed keeps it."""
        return {
            str(account_ids[account]): [str(part_of(lines, taxable=taxable)) for taxable in (True, False)]
            for account, lines in self.lines.items()
        }

    def taxed(self, account_ids: Mapping[str, int]) -> dict[str, str]:
        """As Calculation.taxed keeps it."""
        amounts = {account: total_of(line for line in lines if line.taxable) for account, lines in self.lines.items()}
        return {str(account_ids[account]): str(amount) for account, amount in amounts.items() if amount}

    def statement(self, strata: Strata, *, gst_registered: bool = True) -> RevenueStatement:
        """Of these days' own charges, with no adjustment to any other day. Only days of registration have GST."""
        conceded = total_of(line for lines in self.lines.values() for line in lines if line.kind == LineKind.CONCESSION)
        gst = sum((gst_of(lines, registered=gst_registered) for lines in self.lines.values()), ZERO)
        statement = draft_statement(strata, self.settlement)
        return with_extras(statement, {LineKind.CONCESSION: conceded}, gst=gst, invoices=len(self.lines))


def part_of(lines: Iterable[Line], *, taxable: bool) -> Decimal:
    return total_of(line for line in lines if line.kind.is_taxable == taxable)


def calculate(strata: Strata, first_day: date, last_day: date) -> Charges:
    settlement = settle_period(strata, first_day, last_day)
    return Charges(settlement, within(load_concessions(strata), first_day, last_day))


def replay(calculation: Calculation) -> Charges:
    return Charges(Settlement(load_inputs(calculation.strata, calculation.inputs)), concessions_of(calculation))


def concessions_of(calculation: Calculation) -> Concessions:
    return adapter(Concessions).validate_python(calculation.concessions)


def outline(strata: Strata, charges: Charges, *, now: datetime) -> Calculation:
    """Unsaved, and without the record of its inputs, which a draft does not need."""
    timeline, ids = charges.settlement.timeline, dict(strata.accounts.values_list("code", "pk"))
    return Calculation(
        strata=strata,
        first_day=timeline.first_day,
        last_day=timeline.last_day,
        made_at=now,
        account_ids=ids,
        owed=charges.owed(ids),
        taxed=charges.taxed(ids),
    )


def record_inputs(calculation: Calculation, charges: Charges, *, gst_registered: bool = True) -> None:
    """Completes an outline. The building's lock has been held since the charges were calculated."""
    strata = calculation.strata
    calculation.inputs = dump_inputs(strata, charges.settlement.inputs, as_of_batch=latest_batch(strata))
    calculation.concessions = adapter(Concessions).dump_python(charges.concessions, mode="json")
    calculation.statement_json = to_json(charges.statement(strata, gst_registered=gst_registered))


def owed_by(calculation: Calculation, account_id: int, *, taxable: bool) -> Decimal:
    charges, ev_credits = calculation.owed.get(str(account_id), (ZERO, ZERO))
    return Decimal(charges if taxable else ev_credits)


def taxed_for(calculation: Calculation, account_id: int) -> Decimal:
    return Decimal(calculation.taxed.get(str(account_id), ZERO))


def to_json(value: Any) -> str:
    kind: Any = type(value)
    return adapter(kind).dump_json(value).decode()
