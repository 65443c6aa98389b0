"""Which invoiced days a change reaches, and about how many dollars it moves on them."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from billing.documents.figures import count, money, period
from billing.invoices.calculations import Charges, Concessions
from billing.invoices.concessions import load_concessions
from billing.periods.renaming import Renames
from billing.periods.settling import settle_under
from billing.periods.terms import load_terms
from billing.settlement.flows import MissingReadings
from billing.settlement.lines import total_of
from billing.settlement.money import CENT, ZERO
from billing.settlement.terms import Terms
from tenants.dated import Dated, within, without
from tenants.errors import Refusal
from tenants.messages import Message
from tenants.models import Strata
from tenants.roles import Role
from tenants.timeline import ONE_DAY, days_between

MOST_NAMED = 4


@dataclass(frozen=True)
class Reach:
    days: tuple[Dated, ...] = ()
    accounts: int = 0  # whose total or GST moves
    more: Decimal = ZERO  # to be charged, over the accounts that pay more
    less: Decimal = ZERO  # to be credited, over the others
    gst: Decimal = ZERO
    largest: tuple[tuple[str, Decimal], ...] = ()  # the few accounts that move most, by name
    waiting: tuple[str, ...] = ()  # why some of the days cannot be worked out yet

    @property
    def matters(self) -> bool:
        return bool(self.accounts or self.waiting)

    @property
    def told(self) -> list[str]:
        if not self.days:
            return []
        days = ", ".join(period(run.first_day, run.last_day) for run in self.days)
        amounts = [f"charge about {money(self.more)} more"] if self.more else []
        amounts += [f"credit about {money(self.less)}"] if self.less else []
        amounts += [f"{'raise' if self.gst > 0 else 'lower'} GST by about {money(abs(self.gst))}"] if self.gst else []
        effect = "" if self.waiting else " No amount changes."
        if amounts:
            effect = f" Adjustments to {count(self.accounts, 'account')} will {' and '.join(amounts)}."
        if self.largest:
            each = (f"{name} {'pays' if by > 0 else 'gets back'} {money(abs(by))}" for name, by in self.largest)
            effect += f" {'Most of all, ' if self.accounts > MOST_NAMED else ''}{'; '.join(each)}."
        return [f"This reaches days that are already invoiced: {days}.{effect}", *self.waiting]


@dataclass(frozen=True, kw_only=True)
class Invoiced(Dated):
    only: frozenset[str] = frozenset()  # the accounts with final bills, on days that no period has issued


class Owed(NamedTuple):
    total: Decimal = ZERO
    taxed: Decimal = ZERO


@dataclass(frozen=True)
class Basis:
    """All of the set-up that bills rest on. There are no terms while it names a tariff that it lacks."""

    strata: Strata
    terms: Terms | None
    concessions: Concessions

    @classmethod
    def of(cls, strata: Strata) -> "Basis":
        try:
            terms = load_terms(strata) if strata.invoiced_through() else None
        except Refusal:
            terms = None
        return cls(strata, terms, load_concessions(strata))

    def renamed(self, renames: Renames) -> "Basis":
        concessions = (replace(each, account=renames.accounts[each.account]) for each in self.concessions)
        return Basis(self.strata, self.terms and renames.of_terms(self.terms), tuple(concessions))

    def on(self, first: date, last: date) -> object:
        return self.terms and self.terms.between(first, last), set(within(self.concessions, first, last))

    def store_before(self, day: date) -> object:
        """What decides the energy that the battery carries into a day, if there is a battery."""
        first, last = self.strata.billing_from, day - ONE_DAY
        meters = within(self.terms.meters, first, last) if self.terms else ()
        if not (self.terms and any(meter.role == Role.BATTERY_CHARGE for meter in meters)):
            return None
        return self.terms.between(first, last)

    def owed(self, days: Invoiced) -> dict[str, Owed]:
        first, last = days.first_day, days.last_day
        settlement = settle_under(self.strata, self.terms or load_terms(self.strata), first, last)
        lines = Charges(settlement, within(self.concessions, first, last)).lines
        return {code: Owed(total_of(own), total_of(x for x in own if x.taxable)) for code, own in lines.items()}


def find_reach(before: Basis, after: Basis) -> Reach:
    """Refuses a change after which some invoiced days could never be settled again."""
    touched = [days for days in _invoiced(after.strata) if _is_touched(before, after, days)]
    owed_before = {days: _owed_if_known(before, days) for days in touched}  # first, so the new checkpoints are kept
    totals: dict[str, Decimal] = defaultdict(lambda: ZERO)
    taxed: dict[str, Decimal] = defaultdict(lambda: ZERO)
    reached, waiting = [], []
    for days, known in owed_before.items():
        own_days = _days_that_differ(before, after, days)
        try:
            moved = list(
                _moves(known if isinstance(known, dict) else _billed(after.strata, days), after.owed(days), days)
            )
        except Refusal as refusal:
            was_sound = isinstance(known, dict | MissingReadings)
            if was_sound and not isinstance(refusal, MissingReadings):
                raise _breaks_the_books(days, refusal) from None
            waiting.append(_waits(days, refusal))
            reached.append(own_days or days)
            continue
        for code, difference in moved:
            totals[code] += difference.total
            taxed[code] += difference.taxed
        if own_days or moved:
            reached.append(own_days or days)
    names = dict(after.strata.accounts.values_list("code", "name")) if totals else {}
    largest = sorted((code for code in totals if totals[code]), key=lambda code: (-abs(totals[code]), code))
    return Reach(
        days=_joined(reached),
        accounts=len(totals),
        more=sum((amount for amount in totals.values() if amount > 0), ZERO),
        less=-sum((amount for amount in totals.values() if amount < 0), ZERO),
        gst=(sum(taxed.values(), ZERO) / 11).quantize(CENT),
        largest=tuple((names.get(code, code), totals[code]) for code in largest[:MOST_NAMED]),
        waiting=tuple(waiting[:1]),
    )


def _invoiced(strata: Strata) -> list[Invoiced]:
    periods = [
        Invoiced(first_day=first, last_day=last)
        for first, last in strata.issued_periods.values_list("first_day", "last_day")
    ]
    final = strata.coverage.filter(calculation__period=None)
    last_days = {
        (code, first): last
        for code, first, last in final.values_list("invoice__account__code", "day", "calculation__last_day")
        if not within(periods, first, first)
    }
    leavers = defaultdict(set)
    for (code, first), last in last_days.items():
        leavers[first, last].add(code)
    ahead = [
        Invoiced(first_day=first, last_day=last, only=frozenset(codes)) for (first, last), codes in leavers.items()
    ]
    return sorted([*periods, *ahead], key=lambda days: days.first_day)


def _is_touched(before: Basis, after: Basis, days: Dated) -> bool:
    if before.on(days.first_day, days.last_day) != after.on(days.first_day, days.last_day):
        return True
    return before.store_before(days.first_day) != after.store_before(days.first_day)


def _days_that_differ(before: Basis, after: Basis, days: Dated) -> Dated | None:
    """From the first on which the terms differ to the last."""

    def differ(first: date, last: date) -> bool:
        return before.on(first, last) != after.on(first, last)

    if not differ(days.first_day, days.last_day):
        return None
    each = days_between(days.first_day, days.last_day)
    first = each[bisect_left(each, True, key=lambda day: differ(days.first_day, day))]
    last = each[bisect_left(each, True, key=lambda day: not differ(day, days.last_day)) - 1]
    return Dated(first_day=first, last_day=last) if first <= last else None  # else a version was only cut in two


def _owed_if_known(basis: Basis, days: Invoiced) -> dict[str, Owed] | Refusal | None:
    try:
        return basis.owed(days) if basis.terms else None
    except Refusal as refusal:
        return refusal


def _billed(strata: Strata, days: Dated) -> dict[str, Owed]:
    """What the documents have asked for. It stands in where the earlier set-up could not be settled."""
    billed: dict[str, Owed] = defaultdict(Owed)
    rows = strata.coverage.filter(day__range=(days.first_day, days.last_day))
    for code, amount, taxed in rows.values_list("invoice__account__code", "amount", "taxed"):
        billed[code] = Owed(billed[code].total + amount, billed[code].taxed + taxed)
    return billed


def _moves(before: dict[str, Owed], after: dict[str, Owed], days: Invoiced) -> Iterator[tuple[str, Owed]]:
    for code in days.only or before.keys() | after.keys():
        old, new = before.get(code, Owed()), after.get(code, Owed())
        if old != new:
            yield code, Owed(new.total - old.total, new.taxed - old.taxed)


def _joined(runs: Sequence[Dated]) -> tuple[Dated, ...]:
    """In order, with those that touch or overlap made one."""
    gaps = list(without(Dated(), runs))
    return tuple(without(Dated(), gaps))


def _breaks_the_books(days: Dated, cause: Refusal) -> Refusal:
    template = "Invoices are issued for {days}, and after this change those days could not be settled. {problem}"
    return Refusal.because(
        "breaks_the_books", template, days=period(days.first_day, days.last_day), problem=cause.message
    )


def _waits(days: Dated, cause: Refusal) -> Message:
    template = "No more invoices can be issued until {days} can be worked out again. {problem}"
    if isinstance(cause, MissingReadings):
        template += "\nImport those readings. Or, if a unit or a meter did not exist then, give it a first day."
    return Message("invoiced_days_wait", template, days=period(days.first_day, days.last_day), problem=cause.message)
