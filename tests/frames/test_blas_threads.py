# SPDX-License-Identifier: GPL-3.0-or-later
"""Frame reception keeps BLAS to one thread, and leaves the program's setting as it was."""

import numpy as np
import pytest
import threadpoolctl
from gnuradio.pfeq.core._blas import one_blas_thread
from support.frames import transmit


def threads():
    libraries = threadpoolctl.threadpool_info()
    return {each["num_threads"] for each in libraries if each["user_api"] == "blas"}


@pytest.fixture(autouse=True)
def two_threads():
    with threadpoolctl.threadpool_limits(2, "blas"):
        if threads() != {2}:
            pytest.skip("this BLAS has no threads")
        yield


def test_reception_runs_on_one_thread(monkeypatch):
    sent, seen, eigh = transmit("hfdl", 1, snr_db=15), set(), np.linalg.eigh
    monkeypatch.setattr(np.linalg, "eigh", lambda matrix: seen.update(threads()) or eigh(matrix))
    assert len(sent.receive()) == 1
    assert seen == {1} and threads() == {2}


def test_the_last_of_overlapping_receivers_lifts_the_limit():
    first, second = one_blas_thread(), one_blas_thread()
    first.__enter__()
    second.__enter__()
    first.__exit__(None, None, None)
    meanwhile = threads()
    second.__exit__(None, None, None)
    assert meanwhile == {1} and threads() == {2}
