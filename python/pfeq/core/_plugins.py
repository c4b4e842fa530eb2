# SPDX-License-Identifier: GPL-3.0-or-later
"""Finding what a package's modules define, and the keywords that those things take."""

import importlib
import inspect
import pkgutil
from collections.abc import Callable, Iterable
from types import ModuleType
from typing import Any

from .errors import unknown_name


def module_names(package: str) -> list[str]:
    """The public modules of `package`, which stay unloaded."""
    found = pkgutil.iter_modules(importlib.import_module(package).__path__)
    return [each.name for each in found if not each.name.startswith("_")]


def modules(package: str) -> dict[str, ModuleType]:
    return {name: importlib.import_module(f"{package}.{name}") for name in module_names(package)}


def collect(package: str, table: str) -> dict[str, Any]:
    """The union of the dictionaries called `table` in the public modules of `package`."""
    found: dict[str, Any] = {}
    for module in modules(package).values():
        found |= getattr(module, table, {})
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
