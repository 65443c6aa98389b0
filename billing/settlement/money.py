"""Where floats end: rounding once, and dividing a sum so that the parts add up."""

import math
from collections.abc import Sequence
from decimal import ROUND_HALF_UP, Decimal

CENT = Decimal("0.01")
ZERO = Decimal("0.00")
# Float noise is far below this many places of a cent, so 10.499999999999998 is seen as the half that it is.
TRUSTED_PLACES = 7


def whole_cents(cents: float) -> int:
    """Half a cent goes away from zero."""
    return int(Decimal(f"{cents:.{TRUSTED_PLACES}f}").to_integral_value(ROUND_HALF_UP))


def dollars(cents: float) -> Decimal:
    return Decimal(whole_cents(cents)).scaleb(-2)


def gst_within(taxable_total: Decimal) -> Decimal:
    return (taxable_total / 11).quantize(CENT, ROUND_HALF_UP) + ZERO  # adding zero drops the sign of -0.00


def apportion(total_cents: int, exact_cents: Sequence[float]) -> list[int]:
    """Whole cents that add up to the total, by largest remainder. Ties go to the earlier part."""
    sign = -1 if total_cents < 0 else 1  # a credit is divided as the same charge would be
    exact = [round(sign * cents, TRUSTED_PLACES) for cents in exact_cents]
    parts = [math.floor(cents) for cents in exact]
    each, spare = divmod(sign * total_cents - sum(parts), len(parts))
    by_remainder = sorted(range(len(parts)), key=lambda index: round(parts[index] - exact[index], TRUSTED_PLACES))
    for index in by_remainder[:spare]:
        parts[index] += 1
    return [sign * (part + each) for part in parts]
