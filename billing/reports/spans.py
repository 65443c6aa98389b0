"""The runs of days that reports are asked for."""

from datetime import date

from tenants.timeline import month_end


def quarter_of(day: date) -> tuple[date, date]:
    first_day = date(day.year, day.month - (day.month - 1) % 3, 1)
    return first_day, month_end(first_day.replace(month=first_day.month + 2))


def financial_year_of(day: date) -> tuple[date, date]:
    """Australia's, from 1 July."""
    year = day.year - (day.month < 7)
    return date(year, 7, 1), date(year + 1, 6, 30)
