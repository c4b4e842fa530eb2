# SPDX-License-Identifier: GPL-3.0-or-later
"""Finding links and receivers, and checking the keys that a scenario gives them."""

import importlib
import inspect
import pkgutil
from collections.abc import Callable, Iterable
from typing import Any

from ..errors import unknown_name


def collect(package: str, table: str) -> dict[str, Any]:
    """The union of the dictionaries called `table` in the public modules of `package`."""
    found: dict[str, Any] = {}
    for module in pkgutil.iter_modules(importlib.import_module(package).__path__):
        if not module.name.startswith("_"):
            found |= getattr(importlib.import_module(f"{package}.{module.name}"), table)
    return found


def keywords(function: Callable[..., Any]) -> list[str]:
    parameters = inspect.signature(function).parameters.values()
    return [each.name for each in parameters if each.kind is each.KEYWORD_ONLY]


def missing(function: Callable[..., Any], names: Iterable[str]) -> list[str]:
    """The keywords that have no default and are not among `names`."""
    parameters, given = inspect.signature(function).parameters, set(names)
    needed = (
        key for key in keywords(function) if parameters[key].default is inspect.Parameter.empty
    )
    return [key for key in needed if key not in given]


def takes_any_keyword(function: Callable[..., Any]) -> bool:
    parameters = inspect.signature(function).parameters.values()
    return any(each.kind is each.VAR_KEYWORD for each in parameters)


def check_names(kind: str, names: Iterable[str], valid: Iterable[str]) -> None:
    choices = list(valid)
    for name in names:
        if name not in choices:
            raise unknown_name(kind, name, choices)
