# SPDX-License-Identifier: GPL-3.0-or-later
"""For type checkers, the generated typed.pyi has a TypedDict here for each `Settings`."""


def __getattr__(name: str) -> type:
    if name.startswith("_"):
        raise AttributeError(name)
    return dict
