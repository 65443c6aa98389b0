"""A concession is a credit for each day on which its holder pays for a unit's energy."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

import numpy as np

from billing.invoices.models import Concession
from billing.settlement.charges import Charge
from billing.settlement.kinds import LineKind
from billing.settlement.lines import Line, Tally, make_lines
from billing.settlement.settle import Settlement
from tenants.dated import Dated
from tenants.models import Strata


@dataclass(frozen=True, kw_only=True)
class ConcessionTerms(Dated):
    account: str
    name: str
    daily_cents: Decimal


def load_concessions(strata: Strata) -> tuple[ConcessionTerms, ...]:
    rows = Concession.objects.filter(account__strata=strata)
    return tuple(
        ConcessionTerms(account=account, name=name, daily_cents=cents, first_day=first, last_day=last or date.max)
        for account, name, first, last, cents in sorted(
            rows.values_list("account__code", "name", "valid_from", "valid_to", "daily_cents"), key=lambda row: row[:3]
        )
    )


def concession_charges(settlement: Settlement, concessions: Iterable[ConcessionTerms]) -> Iterator[tuple[str, Charge]]:
    """Each with its account. Someone who pays for two units is credited once."""
    timeline = settlement.timeline
    credited: dict[tuple[str, str, Decimal], np.ndarray] = {}
    for concession in concessions:
        key = (concession.account, concession.name, concession.daily_cents)
        days = credited.setdefault(key, np.zeros(len(timeline.days), dtype=bool))
        span = timeline.day_span(concession.first_day, concession.last_day)
        for holding in settlement.pricer.holdings.get(concession.account, []):
            days[span] |= holding.pays_energy[span]
    for (account, name, rate), days in credited.items():
        cents = np.zeros(len(timeline))
        cents[timeline.day_offsets[:-1]] = days * -float(rate)
        since = timeline.days[days.argmax()]
        yield account, Charge(LineKind.CONCESSION, name, cents, rate_cents=-rate, days=int(days.sum()), since=since)


def concession_lines(settlement: Settlement, concessions: Iterable[ConcessionTerms]) -> dict[str, list[Line]]:
    tallies: dict[str, list[Tally]] = {}
    for account, charge in concession_charges(settlement, concessions):
        tallies.setdefault(account, []).append(Tally.of(charge, settlement.energy.with_gst))
    return {account: lines for account, lines in make_lines(tallies).items() if lines}
