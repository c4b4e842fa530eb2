# SPDX-License-Identifier: GPL-3.0-or-later
"""scripts/soak, on a short stream."""

import pytest
from support import soak


def test_a_short_stream_ends_as_it_began(capsys):
    assert soak.main(["--symbols", "4e5", "--snr-db", "12"]) == 0
    _, *rows, _ = capsys.readouterr().out.splitlines()
    assert len(rows) == 10 and rows[-1].split()[0] == "400,000"
    assert all(2e-3 < float(row.split()[2]) < 2e-2 for row in rows)


@pytest.mark.parametrize(
    ("first", "last", "complaint"),
    [
        ((2000, 100), (3500, 100), "errors grew"),
        ((0, 100), (50, 100), "errors grew"),
        ((2000, 100), (2000, 110), "memory grew"),
        ((5e6, 100), (5e6, 100), "lost the signal"),
    ],
)
def test_it_complains(first, last, complaint):
    parts = (soak.Part(errors, 10**7, memory_mb, 20) for errors, memory_mb in (first, last))
    (found,) = soak.complaints(*parts)
    assert complaint in found
