# SPDX-License-Identifier: GPL-3.0-or-later
"""Errors that are the caller's to mend, and the checks that raise them."""

import contextlib
import difflib
import math
from collections.abc import Iterable, Iterator
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import NDArray


class InputError(ValueError):
    """A parameter or a file is wrong. The message names the cause and the cure."""


class KeywordError(InputError, TypeError):
    """A keyword is unknown or missing, for which Python's own error is a TypeError."""

    unknown: tuple[str, str, set[str]] | None = None

    def also_offering(self, names: Iterable[str]) -> "KeywordError":
        """With the keywords of a function that passed the others on."""
        if self.unknown is None:
            return self
        kind, name, valid = self.unknown
        return unknown_keyword(kind, name, {*valid, *names} - {name})


@contextlib.contextmanager
def inside(place: str) -> Iterator[None]:
    """Says where an InputError arose."""
    try:
        yield
    except InputError as error:
        raise type(error)(f"{place}: {error}") from None


@contextlib.contextmanager
def native_checks() -> Iterator[None]:
    """What the C++ classes refuse is the caller's to mend as well."""
    try:
        yield
    except ValueError as error:
        raise error if isinstance(error, InputError) else InputError(str(error)) from None


def printable(text: str) -> str:
    """`text` with nothing that a terminal would obey."""
    return "".join(character if character.isprintable() else " " for character in text)


def unknown_name(kind: str, name: object, valid: Iterable[str]) -> InputError:
    """The error for a name that is not among `valid`, with the nearest one that is."""
    choices = sorted(valid)
    nearest = difflib.get_close_matches(str(name).lower(), choices, n=1)
    hint = f"did you mean {nearest[0]!r}? " if nearest else ""
    return InputError(f"unknown {kind} {name!r}; {hint}choose from {', '.join(choices)}")


def unknown_keyword(kind: str, name: str, valid: Iterable[str]) -> KeywordError:
    error = KeywordError(*unknown_name(kind, name, valid).args)
    error.unknown = kind, name, set(valid)
    return error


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


def _is_finite(value: Any) -> bool:
    try:
        return math.isfinite(value)
    except OverflowError:  # An integer too large for a float.
        return False


def number(name: str, value: Any, low: float = -math.inf, high: float = math.inf) -> float:
    """`value` as a finite float from `low` to `high`."""
    if isinstance(value, bool) or not isinstance(value, Real) or not _is_finite(value):
        raise InputError(f"{name} must be a finite number, not {value!r}")
    if not low <= float(value) <= high:
        limits = f"at least {low:g}" if high == math.inf else f"from {low:g} to {high:g}"
        raise InputError(f"{name} must be {limits}, not {value!r}")
    return float(value)


def positive(name: str, value: Any) -> float:
    if number(name, value) <= 0:
        raise InputError(f"{name} must be above 0, not {value!r}")
    return float(value)


def numbers(name: str, values: Any, low: float = -math.inf, high: float = math.inf) -> list[float]:
    """A sequence of finite numbers, or one alone, as a list."""
    if isinstance(values, str | bytes) or not isinstance(values, Iterable):
        values = [values]
    return [number(f"each of {name}", value, low, high) for value in values]


def complex_numbers(name: str, values: Any, dtype: type = np.complex64) -> NDArray[Any]:
    try:
        with np.errstate(over="ignore"):  # What overflows is treated like any infinite number.
            return np.asarray(values, dtype)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be an array of complex numbers") from None
