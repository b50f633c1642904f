"""Digits stop where the error starts."""

import math
from decimal import Decimal

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from simstudy.report.prose import span, with_error


@given(st.floats(-1, 1), st.floats(-6, 0), st.integers(-14, 14))
def test_the_last_digit_is_the_errors_first(value, share, power):
    value, error = value * 10.0**power, 10.0 ** (share + power)
    shown, shown_error = (
        Decimal(text.replace(",", "").replace("−", "-"))
        for text in with_error(value, error).split(" ± ")
    )
    _, digits, place = shown_error.normalize().as_tuple()
    assert len(digits) == 1
    assert abs(float(shown) - value) <= 0.5001 * 10.0**place >= abs(float(shown_error) - error)
    assert shown == 0 or shown.normalize().as_tuple().exponent >= place


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (-0.004, 0.02, "0.00 ± 0.02"),
        (12.34, 0.96, "12 ± 1"),
        (100.0, 0.0, "100 ± 0"),
        (3.14159, math.nan, "3.14"),
        (math.nan, math.nan, "–"),
    ],
)
def test_the_edges(value, error, text):
    assert with_error(value, error) == text


def test_a_span_leaves_out_what_is_missing():
    assert span([(np.nan, np.nan), (-2.04, 0.3), (1234.5, 0.001)]) == "−2.0 to 1,230"
