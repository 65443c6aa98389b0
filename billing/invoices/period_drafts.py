"""Everything that issuing a period would issue."""

from dataclasses import dataclass, replace
from datetime import date, datetime
from functools import cached_property

from billing.invoices.calculations import calculate, outline
from billing.invoices.composing import Composer, Draft, adjustment_note
from billing.invoices.content import InvoiceContent, digest_of
from billing.invoices.corrections import Adjustment, Review
from billing.invoices.coverage import Standing
from billing.invoices.models import Invoice
from billing.invoices.statements import RevenueStatement, with_extras
from billing.periods import concerns
from billing.settlement.kinds import LineKind
from billing.settlement.lines import total_of
from billing.settlement.money import ZERO
from tenants.models import Account, Strata
from tenants.timeline import ONE_DAY, days_between, describe_days


@dataclass(frozen=True, kw_only=True)
class PeriodBills:
    """A period's invoices and notes, with the final bills that were issued ahead of it, and its statement."""

    invoices: tuple[InvoiceContent, ...]
    statement: RevenueStatement
    holds: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    @property
    def is_issued(self) -> bool:
        return not self.statement.is_draft

    @property
    def digest(self) -> str:
        return digest_of(self.invoices, self.holds)


class PeriodDraft:
    """Of days that no issued period touches. Made under the building's lock."""

    def __init__(
        self, strata: Strata, first_day: date, last_day: date, *, now: datetime, to_issue: bool = False
    ) -> None:
        self.strata, self._to_issue = strata, to_issue
        self.charges = calculate(strata, first_day, last_day)
        self.review = Review(strata, now=now)
        self.calculation = outline(strata, self.charges, now=now)
        self.holds = (*concerns.holds(strata, self.charges.settlement), *self.review.holds)
        self.final_bills = list(
            strata.invoices.filter(
                kind=Invoice.Kind.FINAL, first_day__range=(first_day, last_day), cancelled_by__isnull=True
            )
        )
        self._standing, self._composer = Standing(self.calculation), Composer(strata, self.charges)
        accounts = sorted(strata.accounts.all(), key=lambda account: account.code)
        self.drafts = [draft for account in accounts if (draft := self._draft(account))]

    def _draft(self, account: Account) -> Draft | None:
        standing, adjustments = self._standing, self.review.adjustments.get(account.pk, [])
        finals = standing.in_force(account.pk)
        if account.code in self.charges.lines and not (finals and self._has_gone(account, finals[-1].last_day)):
            return self._composer.invoice(account, standing, adjustments)
        if rows := standing.differences(account.pk):
            reason = "the whole period is now settled, which changes your final bill"
            adjustments = [
                *adjustments,
                Adjustment(self.calculation, tuple(standing.adjustment_lines(rows, [reason])), rows),
            ]
        return adjustment_note(self.strata, account, adjustments) if adjustments else None

    def _has_gone(self, account: Account, billed_to: date) -> bool:
        terms = self.charges.settlement.energy.terms
        chargers = (tenure for tenure in terms.drivers if tenure.account == account.code)
        return all(tenure.last_day <= billed_to for tenure in (*terms.tenancy.held_by(account.code), *chargers))

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        found = concerns.warnings(self.strata, self.charges.settlement)
        unissued = set(days_between(self.strata.billing_from, self.calculation.first_day - ONE_DAY))
        issued = self.strata.issued_periods.values_list("first_day", "last_day")
        # A building that has issued nothing may only be trying out a month's drafts.
        if (issued or self._to_issue) and (unissued := unissued.difference(*(days_between(*days) for days in issued))):
            found.append(f"These earlier days have not been issued: {describe_days(unissued)}.")
        return tuple(found)

    def bills(self) -> PeriodBills:
        invoices = (*(final.content for final in self.final_bills), *(draft.content for draft in self.drafts))
        own = self.charges.statement(self.strata)
        written_off = total_of(
            line for invoice in invoices for line in invoice.lines if line.kind == LineKind.WRITE_OFF
        )
        adjusted = sum((invoice.total for invoice in invoices), ZERO) - own.figures.billed - written_off
        statement = with_extras(
            own,
            {LineKind.ADJUSTMENT: adjusted, LineKind.WRITE_OFF: written_off},
            gst=sum((invoice.gst for invoice in invoices), ZERO),
            invoices=len(invoices),
        )
        return PeriodBills(invoices=invoices, statement=statement, holds=self.holds, warnings=self.warnings)


def plain_bills(strata: Strata, first_day: date, last_day: date, *, why: str) -> PeriodBills:
    """A fresh calculation that takes no account of what was issued."""
    charges = calculate(strata, first_day, last_day)
    composer, accounts = Composer(strata, charges), {account.code: account for account in strata.accounts.all()}
    statement = charges.statement(strata)
    return PeriodBills(
        invoices=tuple(composer.plain(accounts[code]) for code in charges.lines),
        statement=replace(statement, notes=(*statement.notes, why)),
        holds=tuple(concerns.holds(strata, charges.settlement)),
        warnings=(why, *concerns.warnings(strata, charges.settlement)),
    )
