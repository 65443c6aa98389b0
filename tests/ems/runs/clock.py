"""Days and instants of 2025, on the sample building's clock."""

from datetime import UTC, date, datetime

from tenants.metering.series import Quality, Readings
from tenants.metering.store import store_readings
from tests import cast


def perth(text):
    return datetime.fromisoformat(f"2025-{text}+08:00").astimezone(UTC)


def meter(strata, first, last, *, at):
    timeline = strata.timeline(date.fromisoformat(f"2025-{first}"), date.fromisoformat(f"2025-{last}"))
    readings = Readings.from_kwh(timeline, cast.sample_kwh(timeline), Quality.ACTUAL)
    store_readings(strata, readings, source="a test", now=perth(at))
