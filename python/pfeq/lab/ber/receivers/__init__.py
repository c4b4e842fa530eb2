# SPDX-License-Identifier: GPL-3.0-or-later
"""What a scenario can name as a method: those of `equalize`, and the receivers here.

A module here adds receivers by listing them in `RECEIVERS`. Each is a function of a Trial and of
its own keywords that returns the bits, or a complex estimate of each symbol.
"""

import functools
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Unpack

from numpy.typing import ArrayLike

from .... import methods
from ....core import typed
from ....core._plugins import collect, keywords, takes_any_keyword
from ....core.errors import one_of
from ....methods.stream import equalize
from ..links import Link
from ..trial import Trial

# What these methods cannot work without, so that a scenario need not say it.
_TOLD = {
    "viterbi": ("channel", "noise_variance"),
    "psp-lms": ("taps",),
    "pbp-lms": ("taps",),
    "mixture-kalman": ("tap_powers", "ar", "noise_variance"),
    **dict.fromkeys(("sis", "delayed-sis", "sis-dfe"), ("channel", "noise_variance")),
    **dict.fromkeys(("mimo-optimal", "mimo-rls", "mimo-lms"), ("taps",)),
    **dict.fromkeys(("blind-sis-dfe", "max-weight-dfe"), ("taps",)),
}


@dataclass(frozen=True)
class Receiver:
    """A function with defaults for a scenario's keys. `RECEIVERS` may hold either."""

    receive: Callable[..., ArrayLike]
    told: tuple[str, ...] = ()
    tune: dict[str, list[Any]] = field(default_factory=dict)
    score: dict[str, Any] = field(default_factory=dict)
    parameters: list[str] | None = None
    """The keywords of `receive`, where its signature does not name them."""

    def parameter_names(self) -> list[str]:
        return keywords(self.receive) if self.parameters is None else self.parameters

    def takes(self, name: str) -> bool:
        unchecked = self.parameters is None and takes_any_keyword(self.receive)
        return unchecked or name in self.parameter_names()


@functools.cache
def _receivers() -> dict[str, Any]:
    return collect(__name__, "RECEIVERS")


def _equalize(
    method: str, trial: Trial, **parameters: Unpack[typed.EqualizerSettings]
) -> ArrayLike:
    settings: dict[str, Any] = {"diagnostics": False, **trial.given, **parameters}
    return equalize(trial.samples, method=method, **settings).bits


def find(name: Any, link: Link) -> Receiver:
    own = getattr(link, "receivers", {})
    if getattr(link, "only_own_receivers", False):
        one_of("method for this type of link", name, own)
    own = _receivers() | own
    if one_of("method", name, {*own, *methods.builders()}) in own:
        return own[name] if isinstance(own[name], Receiver) else Receiver(own[name])
    return Receiver(
        functools.partial(_equalize, name),
        told=_TOLD.get(name, ()),
        parameters=methods.parameter_names(name),
    )
