# SPDX-License-Identifier: GPL-3.0-or-later
"""GNU Radio blocks. The module NAME defines the block `pfeq.NAME`, whose GRC id is pfeq_NAME."""

import pkgutil


def names() -> list[str]:
    return [each.name for each in pkgutil.iter_modules(__path__) if not each.name.startswith("_")]
