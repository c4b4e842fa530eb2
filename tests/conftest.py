# SPDX-License-Identifier: GPL-3.0-or-later
import os
from pathlib import Path

# The tests already run on every core.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")

import pytest
from hypothesis import settings

settings.register_profile("pfeq", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("pfeq")


@pytest.fixture(scope="session")
def recordings():
    folder = os.environ.get("PFEQ_RECORDINGS")
    if not folder or not Path(folder).is_dir():
        pytest.skip("set PFEQ_RECORDINGS to the folder of off-air recordings")
    return Path(folder)
