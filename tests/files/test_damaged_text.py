# SPDX-License-Identifier: GPL-3.0-or-later
"""Each kind of text file that we read, with a few of its words cut out or replaced."""

import contextlib
import re
from pathlib import Path

import pytest
from gnuradio.pfeq import InputError, ber, waveforms
from hypothesis import given, settings
from hypothesis import strategies as st

STORED = Path(__file__).parents[1] / "compatibility/v0_1_0"
READERS = {"waveform.toml": waveforms.load, "scenario.toml": ber.load, "ber.json": ber.Report.load}
WORDS = [b"", b"0", b"-1", b"1e308", b"9" * 400, b"nan", b"true", b"null", b'""', b"[]", b"{}"]
WORDS += [b"[[1]]", b'"x"', b"1.5", b"\xff", b"\0", b"2020-01-01"]


@pytest.mark.parametrize("name", READERS)
def test_it_is_read_or_refused_but_nothing_worse(name, tmp_path):
    words = re.findall(
        rb'"[^"\n]*"|\[[^][\n]*\](?=[\n,])|[\w.-]+|.', (STORED / name).read_bytes(), re.S
    )
    places = [place for place, word in enumerate(words) if word.strip()]

    @settings(max_examples=200)
    @given(st.dictionaries(st.sampled_from(places), st.sampled_from(WORDS), min_size=1, max_size=2))
    def check(changes):
        (tmp_path / name).write_bytes(b"".join(changes.get(*each) for each in enumerate(words)))
        with contextlib.suppress(InputError):
            assert READERS[name](tmp_path / name)

    check()
