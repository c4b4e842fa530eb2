# SPDX-License-Identifier: GPL-3.0-or-later
"""The test channels of TS 45.005 by their usual names."""

import re
from typing import Any

from ...core.errors import InputError

_LIGHT_KM_PER_HOUR = 299_792_458 * 3.6


def fading(name: str, frequency: float = 900e6) -> dict[str, Any]:
    """The keywords of `channels.fade` for "static", or a profile and km/h such as "TU50"."""
    if name.lower() == "static":
        return {"gains": (1,)}
    match = re.fullmatch(r"(tu|ra|ht|eq)(\d{1,3})", name.lower())
    if not match:
        raise InputError(
            f"unknown channel {name!r}; give static, or TU, RA, HT or EQ with a speed in km/h, "
            "such as TU50"
        )
    doppler = frequency * int(match[2]) / _LIGHT_KM_PER_HOUR
    return {"profile": f"{match[1]}6", "doppler": doppler}
