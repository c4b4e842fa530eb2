# SPDX-License-Identifier: GPL-3.0-or-later
import contextlib
import math

import pytest
from gnuradio.pfeq import InputError
from gnuradio.pfeq.units import parse_number, with_prefix
from hypothesis import given
from hypothesis import strategies as st


@pytest.mark.parametrize(
    ("text", "value"),
    {
        "2.4M": 2_400_000,
        "9k6": 9600,
        "2M048": 2_048_000,
        "1.001k": 1001,
        "-1.5 kHz": -1500,
        "48K": 48000,
        "1e6": 1e6,
        "+.5G": 5e8,
        "1200Bd": 1200,
        "2.4MS/s": 2.4e6,
        "64e6/112": 64e6 / 112,
        "13 MHz / 48": 13e6 / 48,
        "1625000/6*4": 1625000 / 6 * 4,
        "4MS/s/2": 2e6,
    }.items(),
)
def test_numbers_are_understood_exactly(text, value):
    assert parse_number(text) == value


@pytest.mark.parametrize(
    "text",
    ["", "k", "2.4m", "9.6k6", "nan", "inf", "1e999", "1,5", "1kk", "1/", "/2", "1e300*1e300"],
)
def test_anything_else_is_refused(text):
    with pytest.raises(InputError, match="number"):
        parse_number(text)


@given(st.text("0123456789.eEkM+-*/ sS", max_size=12))
def test_any_text_is_a_finite_number_or_is_refused(text):
    with contextlib.suppress(InputError):
        assert math.isfinite(parse_number(text))


def test_dividing_by_zero_is_refused():
    with pytest.raises(InputError, match="divides by zero"):
        parse_number("1M/0")


@given(st.floats(-1e15, 1e15))
def test_what_is_printed_can_be_typed_back(value):
    assert parse_number(with_prefix(value, "Hz")) == pytest.approx(value, rel=1e-5)
