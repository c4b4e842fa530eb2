# SPDX-License-Identifier: GPL-3.0-or-later
import ctypes
import subprocess
from pathlib import Path

import numpy as np
import pytest

DRIVER = Path(__file__).parents[1] / "support/soapy_replay.cc"


@pytest.fixture(scope="session")
def soapy_driver(tmp_path_factory):
    """Builds the stand-in radio's driver, and registers it with SoapySDR in this process."""
    library = tmp_path_factory.mktemp("soapy") / "libreplay.so"
    subprocess.run(["c++", "-shared", "-fPIC", DRIVER, "-lSoapySDR", "-o", library], check=True)
    ctypes.CDLL(library)
    return library


class Radio:
    def __init__(self, folder):
        self._file = folder / "air"

    def playing(self, samples, options="speed=1"):
        """The device arguments of a radio that hears `samples`."""
        samples.astype(np.complex64).tofile(self._file)
        return f"driver=replay,file={self._file},{options}"

    @property
    def settings(self):
        return dict(map(str.split, self._file.with_suffix(".log").read_text().splitlines()))


@pytest.fixture
def radio(soapy_driver, tmp_path_factory):
    return Radio(tmp_path_factory.mktemp("radio"))
