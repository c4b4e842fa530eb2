# SPDX-License-Identifier: GPL-3.0-or-later
import os

import pytest


@pytest.fixture(scope="session")
def full_size():
    """Whether to measure at the sizes of docs/results/survivor.md; `pytest -s` prints figures."""
    return bool(os.environ.get("PFEQ_FULL_SIZE"))
