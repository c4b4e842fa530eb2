# SPDX-License-Identifier: GPL-3.0-or-later
# The compiled module, whose callers check and type what they pass to it.
from typing import Any

def __getattr__(name: str) -> Any: ...
