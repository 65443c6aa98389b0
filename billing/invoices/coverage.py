"""Sets what a calculation says is owed against what documents have billed, and words the difference."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from billing.documents.figures import period
from billing.invoices.calculations import owed_by
from billing.invoices.models import Calculation, Coverage, Invoice
from billing.settlement.lines import Line
from billing.settlement.money import ZERO


@dataclass(frozen=True)
class Billed:
    """A stored row of coverage, with the document that it is on."""

    number: str
    kind: str
    cancels: str | None
    last_day: date
    calculation_id: int
    taxable: bool
    amount: Decimal
    written_off: Decimal


class Standing:
    """Where each account stands against one calculation."""

    def __init__(self, calculation: Calculation, *, is_too_old: bool = False, gst_applies: bool = True) -> None:
        self.calculation, self.is_too_old, self.gst_applies = calculation, is_too_old, gst_applies
        rows = calculation.strata.coverage.filter(day__range=(calculation.first_day, calculation.last_day))
        self._billed: dict[int, list[Billed]] = defaultdict(list)
        for account_id, *row in rows.values_list(
            *("invoice__account_id", "invoice__number", "invoice__kind", "invoice__cancels__number"),
            *("invoice__last_day", "calculation_id", "taxable", "amount", "written_off"),
        ):
            self._billed[account_id].append(Billed(*row))

    @property
    def account_ids(self) -> set[int]:
        return {*self._billed, *map(int, self.calculation.owed)}

    def billed(self, account_id: int) -> list[Billed]:
        return self._billed.get(account_id, [])

    def in_force(self, account_id: int) -> list[Billed]:
        """Without credit notes and what they cancel."""
        cancelled = {row.cancels for row in self.billed(account_id)}
        return [row for row in self.billed(account_id) if not row.cancels and row.number not in cancelled]

    def differences(self, account_id: int) -> list[Coverage]:
        """The unsaved rows that would bring the account level."""
        calculation, rows = self.calculation, []
        for taxable in (True, False):
            billed = [row for row in self.billed(account_id) if row.taxable == taxable]
            owed = owed_by(calculation, account_id, taxable=taxable)
            forgone = sum((row.written_off for row in billed), ZERO)
            # What was once asked for may be asked for again, as after a credit note. Only the rest can be too old.
            undercharge = max(owed - _most_asked(billed), ZERO)
            to_forgo = undercharge if self.is_too_old else min(undercharge, max(forgone, ZERO))
            amount = owed - sum((row.amount for row in billed), ZERO)
            if amount or to_forgo != forgone:
                rows.append(
                    Coverage(
                        calculation=calculation,
                        strata=calculation.strata,
                        day=calculation.first_day,
                        taxable=taxable,
                        amount=amount,
                        written_off=to_forgo - forgone,
                    )
                )
        return rows

    def adjustment_lines(self, rows: Sequence[Coverage], reasons: Sequence[str]) -> Iterator[Line]:
        for row in rows:
            what = "Adjustment" if row.taxable else "Adjustment to EV credits"
            if row.amount:
                yield self._line("adjustment", f"{what} for {self._days}: {'; '.join(reasons)}", row.amount, row)
            yield from self._write_off_lines(row)

    def deduction_lines(self, account_id: int, rows: Sequence[Coverage]) -> Iterator[Line]:
        """For an invoice that prints the days' charges in full, though some were billed before."""
        numbers = ", ".join(dict.fromkeys(row.number for row in self.in_force(account_id)))
        for taxable in (True, False):
            if billed := sum(row.amount for row in self.billed(account_id) if row.taxable == taxable):
                what = "Already billed" if taxable else "EV credits already given"
                description = f"{what} for these days, on {numbers}"
                yield Line("adjustment", description, -billed, taxable=taxable, key=self._key("adjustment"))
        for row in rows:
            yield from self._write_off_lines(row)

    def _write_off_lines(self, row: Coverage) -> Iterator[Line]:
        if row.written_off:
            what = "Written off, as too old to recover" if row.written_off > 0 else "Earlier write-off no longer needed"
            yield self._line("write_off", f"{what}: {self._days}", -row.written_off, row)

    def _line(self, kind: str, description: str, amount: Decimal, row: Coverage) -> Line:
        return Line(kind, description, amount, taxable=row.taxable and self.gst_applies, key=self._key(kind))

    def _key(self, kind: str) -> str:
        return f"{kind}|{self.calculation.first_day}|{self.calculation.last_day}"

    @property
    def _days(self) -> str:
        return period(self.calculation.first_day, self.calculation.last_day)


def _most_asked(billed: Sequence[Billed]) -> Decimal:
    """The most that the account has at any time been asked to pay for these days."""
    asked, totals = ZERO, []
    for row in billed:
        asked += row.amount - row.written_off
        if row.kind != Invoice.Kind.CREDIT_NOTE:
            totals.append(asked)
    return max(totals, default=ZERO)
