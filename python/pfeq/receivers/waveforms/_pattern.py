# SPDX-License-Identifier: GPL-3.0-or-later
"""Spelling out runs of symbols: `+-+ (.*30 0413)*72`."""

import re

from ...core.errors import InputError

MAX_SYMBOLS = 100_000
DIGITS = "0123456789abcdef"
_TOKEN = re.compile(r"\*[ \t]*([0-9]{1,9})|([^\s,])")
# What word processors make of a minus sign, of three dots and of a times sign.
_TYPOGRAPHY = str.maketrans({"\u2212": "-", "\u2013": "-", "\u2026": "...", "\u00d7": "*"})


def expand(key: str, pattern: object) -> str:
    """One character for each symbol: `+`, `-`, `.` or a digit."""
    if not isinstance(pattern, str):
        raise InputError(f'{key} must be text in quotes, such as "+++--+- .*100"')
    groups: list[list[str]] = [[]]  # The items of each bracket that is open.
    total = 0
    for line in pattern.translate(_TYPOGRAPHY).lower().splitlines():
        for token in _TOKEN.finditer(line.partition("#")[0]):
            count, character = token.groups()
            items = groups[-1]
            if count and items:
                total += len(items[-1]) * (int(count) - 1)
                if total <= MAX_SYMBOLS:
                    items[-1] *= int(count)
            elif character == "(":
                groups.append([])
            elif character == ")" and len(groups) > 1:
                groups[-2].append("".join(groups[-1]))
                groups.pop()
            elif character and character in "+-." + DIGITS:
                items.append(character)
                total += 1
            else:
                raise InputError(
                    f"{key} has a stray {token[0]!r} at {line[token.start() :][:20]!r}; write + - "
                    "or a digit for a known symbol, . for data, and (...)*N to repeat"
                )
            if total > MAX_SYMBOLS:
                raise InputError(f"{key} is longer than the limit of {MAX_SYMBOLS} symbols")
    if len(groups) > 1:
        raise InputError(f"{key} has a ( that is never closed")
    return "".join(groups[0])
