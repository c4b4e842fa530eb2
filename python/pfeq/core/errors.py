# SPDX-License-Identifier: GPL-3.0-or-later
"""Errors that are the caller's to mend, and the checks that raise them."""

import difflib
import math
from collections.abc import Iterable
from numbers import Integral, Real
from typing import Any


class InputError(ValueError):
    """A parameter or a file is wrong. The message names the cause and the cure."""


def printable(text: str) -> str:
    """`text` with nothing that a terminal would obey."""
    return "".join(character if character.isprintable() else " " for character in text)


def unknown_name(kind: str, name: object, valid: Iterable[str]) -> InputError:
    """The error for a name that is not among `valid`, with the nearest one that is."""
    choices = sorted(valid)
    nearest = difflib.get_close_matches(str(name).lower(), choices, n=1)
    hint = f"did you mean {nearest[0]!r}? " if nearest else ""
    return InputError(f"unknown {kind} {name!r}; {hint}choose from {', '.join(choices)}")


def one_of(kind: str, name: Any, valid: Iterable[str]) -> str:
    choices = list(valid)
    if not isinstance(name, str) or name not in choices:
        raise unknown_name(kind, name, choices)
    return name


def whole_number(name: str, value: Any, low: int, high: int) -> int:
    """`value` as an int. A float counts if it is whole, as GRC's arithmetic often gives one."""
    whole = isinstance(value, Integral) or (isinstance(value, Real) and float(value).is_integer())
    if isinstance(value, bool) or not whole or not low <= int(value) <= high:
        raise InputError(f"{name} must be a whole number from {low} to {high}, not {value!r}")
    return int(value)


def number(name: str, value: Any, low: float = -math.inf, high: float = math.inf) -> float:
    """`value` as a finite float from `low` to `high`."""
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise InputError(f"{name} must be a finite number, not {value!r}")
    if not low <= float(value) <= high:
        limits = f"at least {low:g}" if high == math.inf else f"from {low:g} to {high:g}"
        raise InputError(f"{name} must be {limits}, not {value!r}")
    return float(value)


def positive(name: str, value: Any) -> float:
    if number(name, value) <= 0:
        raise InputError(f"{name} must be above 0, not {value!r}")
    return float(value)


def numbers(name: str, values: Any) -> list[float]:
    """A sequence of finite numbers, or one alone, as a list."""
    if isinstance(values, str | bytes) or not isinstance(values, Iterable):
        values = [values]
    return [number(f"each of {name}", value) for value in values]
