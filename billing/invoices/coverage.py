"""Sets what a calculation says is owed against what documents have billed, and words the difference."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from billing.documents.figures import period
from billing.invoices.calculations import owed_by, taxed_for
from billing.invoices.models import Calculation, Coverage, Invoice
from billing.settlement.kinds import LineKind
from billing.settlement.lines import PART_NOTES, Line, Part
from billing.settlement.money import CENT, ZERO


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
    taxed: Decimal = ZERO


class Standing:
    """Where each account stands against one calculation."""

    def __init__(self, calculation: Calculation, *, is_too_old: bool = False, gst_applies: bool = True) -> None:
        self.calculation, self.is_too_old, self.gst_applies = calculation, is_too_old, gst_applies
        rows = calculation.strata.coverage.filter(day__range=(calculation.first_day, calculation.last_day))
        self._billed: dict[int, list[Billed]] = defaultdict(list)
        for account_id, *row in rows.values_list(
            *("invoice__account_id", "invoice__number", "invoice__kind", "invoice__cancels__number"),
            *("invoice__last_day", "calculation_id", "taxable", "amount", "written_off", "taxed"),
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
            taxed = self._to_tax(account_id, billed, to_forgo) if taxable else ZERO
            if amount or to_forgo != forgone or taxed:
                rows.append(
                    Coverage(
                        calculation=calculation,
                        strata=calculation.strata,
                        day=calculation.first_day,
                        taxable=taxable,
                        amount=amount,
                        written_off=to_forgo - forgone,
                        taxed=taxed,
                    )
                )
        return rows

    def adjustment_lines(self, rows: Sequence[Coverage], reasons: Sequence[str]) -> Iterator[Line]:
        for row in rows:
            what = "Adjustment" if row.taxable else "Adjustment to EV credits"
            taxed = row.taxed + (row.written_off if self._has_gst(row) else ZERO)
            yield from self._lines(what, f"for {self._days}: {'; '.join(reasons)}", row.amount, taxed, row.taxable)
            yield from self._write_off_lines(row)

    def deduction_lines(self, account_id: int, rows: Sequence[Coverage]) -> Iterator[Line]:
        """For an invoice that prints the days' charges in full, though some were billed before."""
        numbers = ", ".join(dict.fromkeys(row.number for row in self.in_force(account_id)))
        # With the charges above and any write-off below, the taxed lines must add up to the rows' taxed part.
        taxed = sum((row.taxed + (row.written_off if self._has_gst(row) else ZERO) for row in rows), ZERO)
        taxed -= taxed_for(self.calculation, account_id)
        for taxable, what in ((True, "Already billed"), (False, "EV credits already given")):
            billed = sum((row.amount for row in self.billed(account_id) if row.taxable == taxable), ZERO)
            yield from self._lines(what, f"for these days, on {numbers}", -billed, taxed if taxable else ZERO, taxable)
        for row in rows:
            yield from self._write_off_lines(row)

    def _to_tax(self, account_id: int, billed: Sequence[Billed], forgone: Decimal) -> Decimal:
        """By how much the part that includes GST is out. What is written off takes its share of GST with it."""
        if not self.gst_applies:
            return ZERO
        owed, taxed = owed_by(self.calculation, account_id, taxable=True), taxed_for(self.calculation, account_id)
        share = taxed / owed if owed else Decimal(bool(self.calculation.taxed))
        return taxed - (forgone * share).quantize(CENT) - sum((row.taxed for row in billed), ZERO)

    def _has_gst(self, row: Coverage) -> bool:
        return row.taxable and self.gst_applies and bool(self.calculation.taxed)

    def _lines(self, what: str, why: str, amount: Decimal, taxed: Decimal, is_charges: bool) -> Iterator[Line]:
        """One line; or two, where only a part of the amount includes GST."""
        kind, key = LineKind.ADJUSTMENT, correction_key(LineKind.ADJUSTMENT, self.calculation)
        if taxed and taxed != amount:
            for part, part_amount in ((Part.WITH_GST, taxed), (Part.WITHOUT_GST, amount - taxed)):
                description = f"{what}{PART_NOTES[part]} {why}"
                yield Line(kind, description, part_amount, taxable=part == Part.WITH_GST, key=key, part=part)
        elif amount:
            part = Part.CHARGES if is_charges else Part.EV_CREDITS
            yield Line(kind, f"{what} {why}", amount, taxable=bool(taxed), key=key, part=part)

    def _write_off_lines(self, row: Coverage) -> Iterator[Line]:
        if row.written_off:
            what = "Written off, as too old to recover" if row.written_off > 0 else "Earlier write-off no longer needed"
            key = correction_key(LineKind.WRITE_OFF, self.calculation)
            yield Line(
                LineKind.WRITE_OFF, f"{what}: {self._days}", -row.written_off, taxable=self._has_gst(row), key=key
            )

    @property
    def _days(self) -> str:
        return period(self.calculation.first_day, self.calculation.last_day)


def correction_key(kind: LineKind, calculation: Calculation) -> str:
    """Ties a correcting line to the days that it corrects."""
    return f"{kind}|{calculation.first_day}|{calculation.last_day}"


def _most_asked(billed: Sequence[Billed]) -> Decimal:
    """The most that the account has at any time been asked to pay for these days."""
    asked, totals = ZERO, []
    for row in billed:
        asked += row.amount - row.written_off
        if row.kind != Invoice.Kind.CREDIT_NOTE:
            totals.append(asked)
    return max(totals, default=ZERO)
