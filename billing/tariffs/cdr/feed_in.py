"""A plan's feed-in tariffs as an export tariff. They carry no GST, so none is added."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

import numpy as np

from billing.tariffs.bands import HOLIDAY
from billing.tariffs.cdr.schema import FeedIn, Plan, Rate
from billing.tariffs.cdr.usage import clock_of
from billing.tariffs.cdr.windows import Keys, figure, period_days, settle_holidays, simplified, week_of, windows
from tenants.errors import Refusal
from tenants.messages import Message, option


@dataclass(frozen=True)
class Scheme:
    name: str
    rates: tuple[Rate, ...]
    is_legacy: bool  # a government's premium, closed to new systems


def export_tariff_of(plan: Plan, first_day: date, choice: int | None, notes: list[str]) -> Keys | None:
    """The fields of an ExportTariff. Among alternatives only the user can choose, by `choice`, counted from 1."""
    offered = plan.electricity_contract.solar_feed_in_tariff
    notes += [f"The feed-in tariff '{one.label}' ended on {one.end_date}." for one in offered if _ended(one, first_day)]
    schemes = _schemes([one for one in offered if not _ended(one, first_day)])
    listed = "; ".join(f"{number}, {scheme.name}" for number, scheme in enumerate(schemes, start=1))
    if choice is not None and not 1 <= choice <= len(schemes):
        raise Refusal.because(
            "no_such_feed_in",
            "there is no feed-in scheme {choice}. The plan has: {schemes}.",
            choice=choice,
            schemes=listed or "none",
        )
    chosen = [scheme for scheme in schemes if not scheme.is_legacy] if choice is None else [schemes[choice - 1]]
    if len(chosen) != 1:
        if schemes:
            template = "Feed-in: choose the building's scheme with {feed_in}. The plan has: {schemes}."
            notes.append(Message("several_feed_ins", template, feed_in=option("feed-in"), schemes=listed))
        return None
    notes += [f"The other feed-in scheme '{scheme.name}'." for scheme in schemes if scheme is not chosen[0]]
    if any("wholesale" in one.description.lower() for one in offered):
        notes.append("The feed-in tariff's link to wholesale prices.")
    fields = _fields(chosen[0], notes)
    return fields | {"clock": clock_of(plan, fields["bands"])}


def _ended(feed_in: FeedIn, day: date) -> bool:
    return feed_in.end_date[:10] < day.isoformat()


def _schemes(offered: Sequence[FeedIn]) -> list[Scheme]:
    """Rates by time of day are one scheme where they fit together, and otherwise one for each name."""
    timed = [rate for one in offered for rate in one.time_varying_tariffs]
    fit_together = np.sum([week_of(rate.times) for rate in timed], axis=0).max() <= 1
    groups: dict[object, list[FeedIn]] = {}
    for number, one in enumerate(offered):
        if one.time_varying_tariffs or one.single_tariff:
            groups.setdefault((fit_together or one.label,) if one.time_varying_tariffs else number, []).append(one)
    return [
        Scheme(
            group[0].label or "Feed-in",
            tuple(rate for one in group for rate in one.time_varying_tariffs or [one.single_tariff] if rate),
            group[0].scheme == "PREMIUM" or group[0].payer_type == "GOVERNMENT",
        )
        for group in groups.values()
    ]


def _dollars(rate: Rate) -> Decimal:
    """What a kWh earns once any allowance is used up."""
    dollars = rate.rates[-1].unit_price if rate.rates else rate.amount
    if dollars is None:
        raise Refusal.because("rate_unpriced", "the feed-in rate '{rate}' has no price.", rate=rate.label)
    return dollars


def _fields(scheme: Scheme, notes: list[str]) -> Keys:
    first = scheme.rates[0]
    is_capped = first.rates and first.rates[0].volume and not any(step.unit_price for step in first.rates[1:])
    if len(scheme.rates) == 1 and not first.times and is_capped:
        step = first.rates[0]
        cap_kwh = float(figure((step.volume or 0) / period_days(first)))
        return {"bands": [{"name": "Feed-in", "cents": figure(step.unit_price * 100)}], "daily_cap_kwh": cap_kwh}

    # An export tariff has no blocks, so where an allowance and its balance share hours, the balance is used.
    rates = sorted(scheme.rates, key=lambda rate: bool(rate.rates and rate.rates[-1].volume))
    weeks = [week_of(rate.times) for rate in rates]
    priced = np.zeros_like(weeks[0])
    for rate, week in zip(rates, weeks, strict=True):
        allowances = [step for step in rate.rates if step.volume]
        if (week & priced).any() and not allowances:
            raise Refusal.because(
                "feed_in_overlaps",
                "the feed-in scheme '{scheme}' has two prices for the same hours.",
                scheme=scheme.name,
            )
        for step in allowances:
            used = "is paid on every kWh" if step is rate.rates[-1] and not (week & priced).any() else "is left out"
            notes.append(
                f"The feed-in rate of {figure(step.unit_price * 100)} c for the first {step.volume} kWh {used}."
            )
        week &= ~priced
        priced |= week
    settle_holidays(weeks, notes)
    bands = [
        window | {"cents": figure(_dollars(rate) * 100)}
        for rate, week in zip(rates, weeks, strict=True)
        for window in windows(f"Feed-in {rate.type.replace('_', '-').lower()}", week)
    ]
    priced[HOLIDAY] = True
    if not priced.all():
        notes.append("The feed-in scheme gives no price for some hours, in which exports earn nothing.")
        bands += [window | {"cents": "0"} for window in windows("Unpaid", ~priced)]
    return {"bands": simplified(bands), "daily_cap_kwh": None}
