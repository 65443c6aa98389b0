from decimal import Decimal
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from billing.settlement.money import apportion, dollars, gst_within


@pytest.mark.parametrize(
    ("cents", "expected"),
    [(10.5, "0.11"), (-10.5, "-0.11"), (2.5, "0.03"), (0.145 * 100, "0.15"), (10.4999, "0.10"), (-0.2, "0.00")],
)
def test_half_a_cent_goes_away_from_zero(cents, expected):
    assert str(dollars(cents)) == expected


@pytest.mark.parametrize(("total", "gst"), [("110.00", "10.00"), ("0.72", "0.07"), ("-0.01", "0.00")])
def test_gst_is_one_eleventh(total, gst):
    assert str(gst_within(Decimal(total))) == gst


def test_four_cents_among_seven_go_to_the_largest_remainders_in_order():
    assert apportion(4, [4 * weight / 20 for weight in (2, 3, 3, 3, 3, 3, 3)]) == [0, 1, 1, 1, 1, 0, 0]


@given(st.integers(-(10**7), 10**7), st.lists(st.integers(1, 1000), min_size=1, max_size=30))
def test_parts_add_up_and_each_is_within_a_cent(total, weights):
    exact = [Fraction(total * weight, sum(weights)) for weight in weights]

    parts = apportion(total, [float(share) for share in exact])

    assert sum(parts) == total
    assert all(abs(part - share) < 1 for part, share in zip(parts, exact, strict=True))
