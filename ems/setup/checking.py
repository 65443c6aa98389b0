"""What a change is refused for: a row or a building that a new installation would not take."""

from collections.abc import Iterator, Sequence
from typing import Any

from django.core.exceptions import ValidationError
from django.db.models import Min

from billing.periods.checks import building_problems
from billing.tariffs.models import DatedPrices
from ems.setup.edit import InvalidRow
from ems.setup.snapshot import Snapshot, stated_fields
from tenants.errors import Refusal
from tenants.log import Change
from tenants.messages import Message, key
from tenants.models import Strata
from tenants.models.strata import HOLIDAY_REGION_OF_ZONE
from tenants.public_holidays import holidays_in

AUSTRALIAN_REGIONS = sorted(set(HOLIDAY_REGION_OF_ZONE.values()))


def check_rows(after: Snapshot, changes: Sequence[Change], *, everything: bool) -> None:
    """The newest rows are checked first, so that of two that clash, the newer takes the blame."""
    oldest_first = sorted(changes, key=lambda change: change.before is None)
    changed = [after.row_of(change) for change in reversed(oldest_first) if change.after]
    for row in dict.fromkeys([*changed, *(after if everything else _resting_on(after, set(changed)))]):
        try:
            row.clean()
            _check_meaning(row)
        except ValidationError as error:
            raise InvalidRow.of(row, error) from None


def _resting_on(snapshot: Snapshot, rows: set[Any]) -> Iterator[Any]:
    for row in snapshot:
        if any(field.is_relation and getattr(row, field.name) in rows for field in stated_fields(row)):
            yield row


def _check_meaning(row: Any) -> None:
    """Refuses a value that is valid, but stands for something other than what it looks like."""
    if isinstance(row, Strata):
        _check_clock(row.timezone, "timezone")
        _check_holiday_region(row)
    elif isinstance(row, DatedPrices):
        _check_clock(row.clock, "clock")


def _check_clock(name: str, field: str) -> None:
    if name.strip() in ("EST", "EST5EDT", "CST6CDT"):
        template = "'{name}' is a clock of North America. Give a zone such as Australia/Sydney, or an offset: +10:00."
        raise ValidationError({field: Message("foreign_clock", template, name=name)})


def _check_holiday_region(strata: Strata) -> None:
    region = strata.holiday_region
    is_australian = strata.timezone.startswith("Australia/")
    meant = f"AU-{region.strip().upper().removeprefix('AU').strip('-_ ')}"
    if region in ("", *AUSTRALIAN_REGIONS):
        return
    # SA is Saudi Arabia, and plain AU has no state's holidays. Only a zone of another country shows that it is meant.
    is_ambiguous = meant in AUSTRALIAN_REGIONS and "/" not in strata.timezone
    if is_australian or is_ambiguous or holidays_in(region) is None:
        template = "'{region}' does not name an Australian state or territory. {hint}"
        hint = f"Did you mean '{meant}'?" if meant in AUSTRALIAN_REGIONS else f"Give {', '.join(AUSTRALIAN_REGIONS)}."
        raise ValidationError({"holiday_region": Message("no_such_region", template, region=region, hint=hint)})


def check_whole(strata: Strata, problems_before: Sequence[Message] | None, *, strictly: bool) -> None:
    """A building may be put together one step at a time. Once it is whole, no change may leave it otherwise."""
    is_unfinished = problems_before != [] and not strata.invoiced_through()
    if is_unfinished and not strictly:
        return
    for problem in building_problems(strata):
        if strictly or problem not in (problems_before or ()):
            raise Refusal(problem)


def check_billing_start(before: Strata, after: Strata) -> None:
    if after.billing_from <= before.billing_from:
        return
    starts = (rows.aggregate(first=Min("first_day"))["first"] for rows in (after.issued_periods, after.calculations))
    first_invoiced = min(filter(None, starts), default=None)
    if first_invoiced and after.billing_from > first_invoiced:
        template = "{field} cannot be later than {day}, since invoices are issued from that day."
        raise Refusal.because("billing_starts_after_invoices", template, field=key("billing_from"), day=first_invoiced)
