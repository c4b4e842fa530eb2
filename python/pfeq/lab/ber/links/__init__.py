# SPDX-License-Identifier: GPL-3.0-or-later
"""The link types by name. A module here adds its own by listing them in `LINKS`."""

import functools
from collections.abc import Iterator
from typing import Any, Protocol

import numpy as np

from ....core._plugins import check_names, collect, keywords, missing
from ....core.errors import InputError, one_of
from ..trial import Trial

DEFAULT_TYPE = "symbols"


class Link(Protocol):
    """A transmitter and a channel. It is made from the keys of a scenario's [link] table.

    It may have an attribute `receivers`, a dictionary like `RECEIVERS`, which is looked in first;
    and `only_own_receivers`, if no other suits its samples.
    """

    def transmit(self, snr_db: float, rng: np.random.Generator) -> Iterator[Trial]:
        """The bursts of one run. What is drawn from `rng` does not depend on the SNR."""
        ...


@functools.cache
def types() -> dict[str, Any]:
    return collect(__name__, "LINKS")


def make(table: dict[str, Any]) -> Link:
    settings = dict(table)
    factory = types()[one_of("link type", settings.pop("type", DEFAULT_TYPE), types())]
    check_names("key", settings, ["type", *keywords(factory)])
    if absent := missing(factory, settings):
        raise InputError(f"the key {absent[0]!r} is missing")
    return factory(**settings)
