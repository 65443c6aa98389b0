"""How money, energy, rates and days are written. Templates get these with {% load figures %}."""

from datetime import date
from decimal import Decimal

from django import template

register = template.Library()

MINUS = "−"


@register.filter
def money(dollars: Decimal | None) -> str:
    return "" if dollars is None else f"{MINUS if dollars < 0 else ''}${abs(dollars):,.2f}"


@register.filter
def kwh(energy_kwh: Decimal | float | None, places: int = 3) -> str:
    return "" if energy_kwh is None else f"{energy_kwh:z,.{places}f}".replace("-", MINUS)


@register.filter
def cents(rate_cents: Decimal | None) -> str:
    """Every digit that the rate has, and no more."""
    return "" if rate_cents is None else f"{rate_cents.normalize():zf} c".replace("-", MINUS)


@register.filter
def day(value: date | None) -> str:
    return f"{value.day} {value:%b %Y}" if value else ""


def period(first_day: date, last_day: date) -> str:
    return day(first_day) if first_day == last_day else f"{day(first_day)} to {day(last_day)}"


def count(number: int, one: str, many: str = "") -> str:
    return f"{number:,} {one if number == 1 else many or one + 's'}"
