# SPDX-License-Identifier: GPL-3.0-or-later
"""Declaring a parameter once: its type, default and range, and under that its line of help.

The checks, signatures and docstrings follow from that here. scripts/generate derives the rest.
"""

import ast
import functools
import inspect
import itertools
import linecache
import math
import sys
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Generic, Self, TypeVar, cast, overload

from . import errors

Value = TypeVar("Value", covariant=True)
T = TypeVar("T")
Function = TypeVar("Function", bound=Callable[..., Any])
REQUIRED: Any = inspect.Parameter.empty


@dataclass(frozen=True)
class Parameter(Generic[Value]):
    """Read from a `Settings`, it is the value that was given, checked, or else the default."""

    kind: str
    """A case of `check`. A "complex array" or an "object" is checked by the code that reads it."""
    default: Any
    low: Any = -math.inf
    high: Any = math.inf
    choices: tuple[str, ...] = ()
    name: str = ""
    help: str = ""

    @overload
    def but(self, default: None, **limits: object) -> "Parameter[Value | None]": ...
    @overload
    def but(self: "Parameter[T | None]", default: T, **limits: object) -> "Parameter[T]": ...
    def but(self, default: object, **limits: object) -> "Parameter[Any]":
        """The same with another default, and perhaps another `low`, `high` or `choices`."""
        return replace(self, default=default, **cast(Any, limits))

    def check(self, value: Any) -> Any:
        match self.kind:
            case "int":
                return errors.whole_number(self.name, value, self.low, self.high)
            case "float":
                return errors.number(self.name, value, self.low, self.high)
            case "positive":
                return errors.positive(self.name, value)
            case "floats":
                return errors.numbers(self.name, value, self.low, self.high)
            case "choice":
                return errors.one_of(self.name, value, self.choices)
            case "bool" if getattr(value, "size", 1) != 1:
                raise errors.InputError(f"{self.name} must be True or False, not an array")
            case "bool":
                return bool(value)
            case "tag" if not isinstance(value, str) or (self.default and not value):
                raise errors.InputError(f"{self.name} must be a tag's key as text, not {value!r}")
        return value

    @property
    def is_bounded(self) -> bool:
        return self.high < 1e9  # Larger limits only keep out overflow.

    @property
    def valid(self) -> str:
        """The range or the choices, in words."""
        if self.is_bounded:
            return f"{self.low:.10g} to {self.high:.10g}"
        return ", ".join(f"`{choice}`" for choice in self.choices)

    @overload
    def __get__(self, settings: "Settings", owner: type) -> Value: ...
    @overload
    def __get__(self, settings: object, owner: type) -> Self: ...
    def __get__(self, settings: object, owner: type) -> Any:
        if not isinstance(settings, Settings):
            return self
        value = settings.keywords.get(self.name, self.default)
        return None if value is None and self.default is None else self.check(value)


def whole(default: T, low: int, high: int) -> Parameter[int | T]:
    return Parameter("int", default, low, high)


def real(default: T, low: float, high: float = math.inf) -> Parameter[float | T]:
    return Parameter("float", default, low, high)


def above_zero(default: T) -> Parameter[float | T]:
    return Parameter("positive", default)


def reals(low: float = -math.inf, high: float = math.inf) -> Parameter[list[float] | None]:
    return Parameter("floats", None, low, high)


def flag(default: T) -> Parameter[bool | T]:
    return Parameter("bool", default)


def choice(default: T, choices: Iterable[str]) -> Parameter[str | T]:
    return Parameter("choice", default, choices=tuple(choices))


def tag(default: str) -> Parameter[str]:
    return Parameter("tag", default)


def text() -> Parameter[str]:
    """Empty unless it is given. The code that reads it checks it."""
    return Parameter("text", "")


def complex_array() -> Parameter[Any]:
    return Parameter("complex array", None)


class Settings:
    """A set of keywords. A subclass declares each as an attribute, or inherits it."""

    parameters: ClassVar[dict[str, Parameter[Any]]] = {}
    open_ended: ClassVar = False
    """Whether there are further keywords, which other code checks."""

    def __init__(self, keywords: Mapping[str, Any]) -> None:
        self.keywords = dict(keywords)

    def __init_subclass__(cls) -> None:
        helps = _attribute_docstrings(cls.__module__).get(cls.__name__, {})
        own = {name: each for name, each in vars(cls).items() if isinstance(each, Parameter)}
        for name, each in own.items():
            setattr(cls, name, replace(each, name=name, help=helps.get(name, each.help)))
        inherited = [name for base in cls.__bases__ for name in cast(Any, base).parameters]
        cls.parameters = {name: getattr(cls, name) for name in [*inherited, *own]}

    def at_most(self, name: str, high: int, default: int | None = None) -> int:
        """A whole number whose limit, and perhaps whose default, depends on other settings."""
        declared, value = self.parameters[name], self.keywords.get(name)
        if value is None:
            value = self.keywords.get(name, declared.default) if default is None else default
        return replace(declared, high=high).check(value)

    def without(self, *names: str) -> dict[str, Any]:
        """The other keywords, to pass on."""
        return {name: value for name, value in self.keywords.items() if name not in names}


@functools.cache
def _attribute_docstrings(module: str) -> dict[str, dict[str, str]]:
    """By class and attribute. Python keeps them only in the source."""
    source = "".join(linecache.getlines(getattr(sys.modules.get(module), "__file__", "")))
    found: dict[str, dict[str, str]] = {}
    for cls in (node for node in ast.parse(source).body if isinstance(node, ast.ClassDef)):
        for pair in itertools.pairwise(cls.body):
            match pair:
                case ast.Assign([ast.Name(name)]), ast.Expr(ast.Constant(str(text))):
                    found.setdefault(cls.name, {})[name] = " ".join(text.split())
    return found


def takes(settings: type[Settings] = Settings) -> Callable[[Function], Function]:
    """Shows the `**keywords` of a function in its signature and help, and refuses any others."""

    def decorate(function: Function) -> Function:
        *own, last = inspect.signature(function).parameters.values()
        declared, doc = [], [inspect.getdoc(function) or "", ""]
        for name, each in settings.parameters.items():
            if name not in [explicit.name for explicit in own]:
                declared.append(inspect.Parameter(name, last.KEYWORD_ONLY, default=each.default))
            doc.append(f"{name}: {each.help} {each.valid and f'({each.valid})'}".rstrip())
        rest = [last] if settings.open_ended or last.kind is not last.VAR_KEYWORD else []
        shown = inspect.signature(function).replace(parameters=[*own, *declared, *rest])
        names = [n for n, each in shown.parameters.items() if each.kind is not last.VAR_KEYWORD]
        names, owner = [n for n in names if n != "self"], function.__qualname__.partition(".")[0]

        @functools.wraps(function)
        def checked(*arguments: object, **keywords: object) -> Any:
            for name in () if settings.open_ended else keywords.keys() - names:
                raise errors.unknown_keyword(f"parameter of {owner}", name, names)
            if absent := [
                x.name for x in declared if x.default is REQUIRED and x.name not in keywords
            ]:
                raise errors.KeywordError(f"{owner} needs {' and '.join(absent)}")
            try:
                return function(*arguments, **keywords)
            except errors.KeywordError as error:
                raise error.also_offering(names if settings.open_ended else []) from None

        checked.__doc__, cast(Any, checked).__signature__ = "\n".join(doc).strip(), shown
        return cast(Function, checked)

    return decorate
