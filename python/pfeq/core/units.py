# SPDX-License-Identifier: GPL-3.0-or-later
"""Numbers as radio people write them."""

import math
import re

from .errors import InputError

_EXPONENTS = {"": 0, "k": 3, "K": 3, "M": 6, "G": 9}
_NUMBER = re.compile(
    r"""(?P<sign>[-+]?)
    (?: (?P<whole>\d+) (?P<point>[kKMG]) (?P<fraction>\d+)
      | (?P<digits>\d+\.?\d*|\.\d+) (?:[eE](?P<exponent>[-+]?\d{1,4}))? \ ? (?P<prefix>[kKMG]?) )
    \ ? (?i:hz|bd|baud|sps|s/s)?""",
    re.VERBOSE | re.ASCII,
)
_OPERATOR = re.compile(r"([*/])(?![sS])")  # The stroke of S/s is none.


def parse_number(text: str) -> float:
    """The finite number that `text` spells, such as 48000, 1e6, 2.4M, 9k6, -1.5kHz or 64M/118*2."""
    first, *rest = _OPERATOR.split(text)
    value = _factor(first, text)
    for operator, factor in zip(
        rest[::2], (_factor(each, text) for each in rest[1::2]), strict=True
    ):
        if operator == "/" and not factor:
            raise InputError(f"{text!r} divides by zero")
        value = value / factor if operator == "/" else value * factor
    if not math.isfinite(value):
        raise InputError(f"{text!r} is too large a number")
    return value


def _factor(part: str, text: str) -> float:
    match = _NUMBER.fullmatch(part.strip())
    if not match:
        raise InputError(
            f"{text!r} is not a number; write it like 48000, 1e6, 2.4M, 9k6 or 64M/112"
        )
    digits = match["digits"] or f"{match['whole']}.{match['fraction']}"
    exponent = int(match["exponent"] or 0) + _EXPONENTS[match["point"] or match["prefix"]]
    # Multiplying by the prefix instead would round twice: 1.001 * 1e3 is not 1001.
    return float(f"{match['sign']}{digits}e{exponent}")


def with_prefix(value: float, unit: str, digits: int = 6) -> str:
    """`value` for people to read, such as "2.4 MHz"."""
    for prefix in "GMk":
        scale = 10 ** _EXPONENTS[prefix]
        if scale <= abs(value) < 1e12:
            return f"{value / scale:.{digits}g} {prefix}{unit}"
    return f"{value:.{digits}g} {unit}"


def counted(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"
