# SPDX-License-Identifier: GPL-3.0-or-later
"""GNU Radio blocks. The module NAME defines the block `pfeq.NAME`, whose GRC id is pfeq_NAME."""

from ..core._plugins import module_names


def names() -> list[str]:
    return module_names(__name__)
