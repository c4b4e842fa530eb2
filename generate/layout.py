# SPDX-License-Identifier: GPL-3.0-or-later
"""How a block looks in GNU Radio Companion. Conditions are Python expressions of its fields."""

import dataclasses
import enum
from collections.abc import Mapping, Sequence
from typing import Any

from gnuradio.pfeq.core.parameters import REQUIRED, Parameter, Settings

from .labels import LABELS, OPTION_LABELS

_DTYPES = {
    "int": "int",
    "float": "real",
    "positive": "real",
    "bool": "bool",
    "choice": "enum",
    "floats": "real_vector",
    "complex array": "complex_vector",
    "tag": "string",
    "text": "string",
    "object": "raw",
}


class Group(enum.StrEnum):
    """Companion sorts its tree by name, so only numbers keep these in order."""

    RECEIVERS = "1 Receivers"
    EQUALIZERS = "2 Equalizers"
    MIMO = "2 Equalizers/With Several Antennas"
    PAPERS = "3 Methods from the Papers"
    CHANNELS = "4 Channels and Sources"


class Place(enum.Enum):
    FACE = enum.auto()
    """In the block's dialog, and on its face."""
    DIALOG = enum.auto()
    ADVANCED = enum.auto()


@dataclasses.dataclass(frozen=True)
class Field:
    """A line of a block's dialog. What is left out comes from the parameter that it sets."""

    id: str
    """Stored flowgraphs hold it, so it never changes."""
    place: Place = Place.FACE
    keyword: str | None = None
    """The parameter that it sets, if not that of its id; or "" for none."""
    parameter: Parameter[Any] | None = None
    """Its declaration, if the block's settings lack it."""
    label: str = ""
    default: str | None = None
    """As typed. A flowgraph that lacks the field gets this, so it must be the old behaviour."""
    dtype: str = ""
    options: Mapping[str, str] = dataclasses.field(default_factory=dict)
    """A menu's values, with their labels."""
    when: str = ""
    """It is shown, checked and passed only if this holds. It may depend only on menus."""
    shown: str = ""
    """A further condition for showing it."""
    passed: str = ""
    """A further condition, of menus, for passing it."""
    on_face: str = ""
    """When it shows on the block's face, whatever its place."""
    code: str = "{}"
    """What is passed, with {} for what was typed."""
    callback: str = ""
    """The block's method that changes it while running."""
    help: str = ""
    note: str = ""
    """What Companion's users need to know besides."""

    @property
    def is_nested_list(self) -> bool:
        """Companion's own types of list are flat."""
        return self.dtype == "raw" and bool(
            self.parameter and self.parameter.kind == "complex array"
        )

    def completed(self, declared: Mapping[str, Parameter[Any]]) -> "Field":
        keyword = self.id if self.keyword is None else self.keyword
        label = self.label or LABELS[self.id]
        if not keyword:
            dtype = self.dtype or ("enum" if self.options else "raw")
            return dataclasses.replace(self, keyword="", label=label, dtype=dtype)
        parameter = self.parameter or declared[keyword]
        default = as_typed(parameter) if self.default is None else self.default
        options = self.options or option_labels(parameter.choices)
        dtype = "raw" if default == "None" else _DTYPES[parameter.kind]
        return dataclasses.replace(
            self,
            keyword=keyword,
            parameter=parameter,
            label=label,
            default=default,
            dtype=self.dtype or dtype,
            options=options,
            help=self.help or parameter.help,
        )


def option_labels(choices: Sequence[str]) -> dict[str, str]:
    return {choice: OPTION_LABELS.get(choice, choice.capitalize()) for choice in choices}


def as_typed(parameter: Parameter[Any]) -> str:
    """Its default, as a field holds it."""
    if parameter.default is REQUIRED:
        return parameter.name
    if parameter.default is None and _DTYPES[parameter.kind].endswith("vector"):
        return "[]"
    is_float = isinstance(parameter.default, float)
    return f"{parameter.default:g}" if is_float else str(parameter.default)


@dataclasses.dataclass(frozen=True)
class Port:
    name: str = ""
    dtype: str = "complex"
    """Or "message", or the id of the menu that chooses it."""
    shown: str = ""
    vlen: str = ""
    count: str = ""
    optional: bool = True


@dataclasses.dataclass
class Layout:
    name: str
    """That of the Python block."""
    label: str
    group: Group
    settings: Sequence[type[Settings]]
    """Where its parameters are declared. A later one overrides an earlier."""
    fields: Sequence[Field]
    inputs: Sequence[Port]
    outputs: Sequence[Port]
    """Stored flowgraphs connect by position, so new streams go at the end."""
    about: str
    asserts: Sequence[str] = ()
    """What several fields must meet together. Each one's own range is checked anyway."""

    def __post_init__(self) -> None:
        self.fields = [each.completed(self.declared) for each in self.fields]

    @property
    def declared(self) -> dict[str, Parameter[Any]]:
        return {name: p for each in self.settings for name, p in each.parameters.items()}
