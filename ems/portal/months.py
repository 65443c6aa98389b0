"""The month that a page is about, from its address."""

import re
from dataclasses import dataclass
from datetime import date
from typing import Any

from tenants.models import Strata
from tenants.models.fields import EARLIEST_DAY, LATEST_DAY
from tenants.timeline import ONE_DAY, months_between


@dataclass(frozen=True)
class Month:
    first_day: date

    @classmethod
    def of(cls, day: date) -> "Month":
        return cls(day.replace(day=1))

    @classmethod
    def parse(cls, text: str) -> "Month | None":
        if not (match := re.fullmatch(r"([12][0-9]{3})-(0[1-9]|1[0-2])", text)):
            return None
        first_day = date(int(match[1]), int(match[2]), 1)
        return cls(first_day) if EARLIEST_DAY <= first_day <= LATEST_DAY else None

    @property
    def last_day(self) -> date:
        return (self.first_day + 31 * ONE_DAY).replace(day=1) - ONE_DAY

    @property
    def key(self) -> str:
        return f"{self.first_day:%Y-%m}"

    def __str__(self) -> str:
        return f"{self.first_day:%B %Y}"


def month_picker(strata: Strata, month: Month, today: date) -> dict[str, Any]:
    """For portal/month_picker.html."""
    span = months_between(min(strata.billing_from, month.first_day), max(today, month.last_day))
    months = [Month.of(first) for first, _ in span]
    at = months.index(month)
    return {
        "month": month,
        "months": months[::-1],
        "earlier": months[at - 1] if at else None,
        "later": months[at + 1] if at + 1 < len(months) else None,
    }
