"""A plan's usage, supply and demand charges as a tariff."""

from collections.abc import Sequence
from decimal import Decimal

from billing.tariffs.bands import HOLIDAY, LEAP_YEAR
from billing.tariffs.cdr.schema import Demand, Period, Plan, Rate
from billing.tariffs.cdr.windows import (
    DAYS_OF_PERIOD,
    Keys,
    figure,
    period_days,
    settle_holidays,
    simplified,
    week_of,
    windows,
)
from tenants.errors import Refusal
from tenants.metering.formats.options import EASTERN_MARKET

CENTS_WITH_GST = 110
MONTH_DAYS = [f"{day:%m-%d}" for day in LEAP_YEAR]


def tariff_of(plan: Plan, notes: list[str]) -> Keys:
    """The fields of a Tariff. Whatever is left out or changed is added to `notes`."""
    periods = plan.electricity_contract.tariff_period
    bands = [band for period in periods for band in _bands(period, _seasons(period, periods), notes)]
    if not bands:
        raise Refusal.because("no_usage_rates", "the plan has no usage rates.")
    demand_charges = [
        window | {"seasons": _seasons(period, periods), "cents_per_kw_per_day": cents}
        for period in periods
        for demand in period.demand_charges
        if (cents := _demand_cents(demand, notes))
        for window in windows(demand.label or "Demand", week_of([demand]))
    ]
    notes += _left_out(plan)
    bands, demand_charges = simplified(bands), simplified(demand_charges)
    return {
        "bands": bands,
        "demand_charges": demand_charges,
        "daily_cents": _daily_cents(periods, notes),
        "clock": clock_of(plan, [*bands, *demand_charges]),
    }


def clock_of(plan: Plan, bands: Sequence[Keys]) -> str:
    contract = plan.electricity_contract
    zones = {period.time_zone or contract.time_zone for period in contract.tariff_period}
    if not any("hours" in band or "days" in band for band in bands) or zones == {"LOCAL"}:
        return ""
    if zones != {"AEST"}:
        raise Refusal.because(
            "several_clocks",
            "a tariff keeps one clock, LOCAL or AEST, and the plan has {clocks}.",
            clocks=" and ".join(sorted(zones)),
        )
    return EASTERN_MARKET


def _days_of(period: Period) -> list[str]:
    first, last = period.start_date, period.end_date
    return [day for day in MONTH_DAYS if (first <= day <= last if first <= last else not last < day < first)]


def _seasons(period: Period, periods: Sequence[Period]) -> list[str]:
    last = period.end_date
    if last == "02-28" and all(other.start_date != "02-29" for other in periods):
        last = "02-29"
    whole_year = len({*_days_of(period), last}) == len(MONTH_DAYS)
    return [] if whole_year else [f"{period.start_date}/{last}"]


def _bands(period: Period, seasons: list[str], notes: list[str]) -> list[Keys]:
    rates = period.time_of_use_rates or ([period.single_rate] if period.single_rate else [])
    weeks = [week_of(rate.times) for rate in rates]
    settle_holidays(weeks, notes)
    if not any(week[HOLIDAY].any() for week in weeks) and len(rates) == 1:
        weeks[0][HOLIDAY] = weeks[0][
            :HOLIDAY
        ].all()  # one rate at all times, in a plan that may name holidays elsewhere
    bands = []
    for rate, week in zip(rates, weeks, strict=True):
        found, price = windows(rate.label or "Usage", week), _price(rate)
        if "blocks" in price:
            each = " Each group of days with its own hours has the whole allowance." if len(found) > 1 else ""
            notes.append(f"The blocks of '{rate.label}' are counted over each bill's days together.{each}")
        bands += [window | {"seasons": seasons} | price for window in found]
    return bands


def _price(rate: Rate) -> Keys:
    if not rate.rates or any(step.measure_unit.upper() != "KWH" for step in rate.rates):
        raise Refusal.because("rate_unpriced", "'{rate}' has no price for a kWh.", rate=rate.label)
    *sized, last = rate.rates
    if len({step.unit_price for step in rate.rates}) == 1:
        return {"cents": figure(last.unit_price * CENTS_WITH_GST)}
    blocks = []
    for step in sized:
        if not step.volume:
            raise Refusal.because(
                "block_unsized",
                "'{rate}' has several prices, and no volume to say where the first ends.",
                rate=rate.label,
            )
        blocks.append(
            {"cents": figure(step.unit_price * CENTS_WITH_GST), "kwh_per_day": figure(step.volume / period_days(rate))}
        )
    return {"blocks": [*blocks, {"cents": figure(last.unit_price * CENTS_WITH_GST)}]}


def _demand_cents(demand: Demand, notes: list[str]) -> str | None:
    name = f"The demand charge '{demand.label}'"
    days = {"DAY": DAYS_OF_PERIOD["D"], "MONTH": DAYS_OF_PERIOD["M"]}.get(demand.charge_period)
    if days is None or demand.min_demand:
        notes.append(f"{name} is left out: it has a threshold, or is not charged by the day or the month.")
        return None
    changes = {
        f"is for each {demand.measure_unit}, and is taken as for each kW": demand.measure_unit.upper() != "KW",
        f"is measured by {demand.measurement_period}, and is taken on each month's peak": demand.measurement_period
        != "MONTH",
        "is by the month, and is spread over an average month's days": demand.charge_period == "MONTH",
        "has a ceiling, which is left out": demand.max_demand,
    }
    notes += [f"{name} {change}." for change, applies in changes.items() if applies]
    return figure(demand.amount * CENTS_WITH_GST / days)


def _daily_cents(periods: Sequence[Period], notes: list[str]) -> Decimal:
    by_day: dict[str, Decimal] = {}
    for period in periods:
        dollars = period.daily
        if period.banded_daily_supply_charges:
            dollars = period.banded_daily_supply_charges[0].unit_price
            notes.append("The daily supply charge has bands, of which only the first is used.")
        if dollars is not None:
            by_day |= {day: max(dollars, by_day.get(day, dollars)) for day in _days_of(period)}
    if not by_day:
        notes.append("The plan gives no daily supply charge, so the tariff has none.")
        return Decimal(0)
    if len(set(by_day.values())) > 1:
        notes.append("The daily supply charge changes with the season, and its average over the year is used.")
    return Decimal(figure(sum(by_day.values(), Decimal(0)) / len(by_day) * CENTS_WITH_GST))


def _left_out(plan: Plan) -> list[str]:
    contract = plan.electricity_contract
    parts = {
        "Controlled load": contract.controlled_load,
        "Discounts": contract.discounts,
        "Fees": contract.fees,
        "Metering charges": plan.metering_charges,
        "Incentives": contract.incentives,
        "GreenPower": contract.green_power_charges,
        "Conditions of eligibility": contract.eligibility,
    }
    notes = [
        f"{kind}: {', '.join(part.label or 'unnamed' for part in found)}." for kind, found in parts.items() if found
    ]
    if "wholesale" in contract.variation.lower():
        notes.append("The link to wholesale prices: the plan's rates are its retailer's estimate.")
    return notes
