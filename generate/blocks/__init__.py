# SPDX-License-Identifier: GPL-3.0-or-later
"""The blocks' layouts. A module here adds its own by listing them in `LAYOUTS`."""

from gnuradio.pfeq.core._plugins import modules

from ..layout import Layout


def layouts() -> list[Layout]:
    return [layout for module in modules(__name__).values() for layout in module.LAYOUTS]
