# SPDX-License-Identifier: GPL-3.0-or-later
"""The link with real pulses: its SNR, and that every receiver's bits line up with those sent."""

import numpy as np
import pytest
from gnuradio.pfeq import InputError
from scipy.stats import norm
from support.scenarios import simulate

WAVEFORM = 'version = 1\nbaud = 2400\nrolloff = 0.3\nframe = """\n{}\n.*200\n"""\n{}'
PREAMBLE = "+-+--+---+----+++---+-+++-+-+---++++++----+--++--+++-++-++---++-"


def link_of(folder, alphabet, channel):
    (folder / "mine.toml").write_text(WAVEFORM.format(PREAMBLE, alphabet))
    return f"type = 'waveform'\nwaveform = '{folder / 'mine.toml'}'\n{channel}"


def test_the_bound_on_a_steady_path_is_the_closed_form(tmp_path):
    link = link_of(tmp_path, 'modulation = "bpsk"', "delays = [0.0003]\nk_factor = 1e9")
    (point,) = simulate(
        link, 'name = "matched-filter-bound"', 3, "errors = 1500\nbits = 1e6"
    ).points
    assert point.ber == pytest.approx(norm.sf(np.sqrt(2 * 10**0.3)), rel=0.1)


@pytest.mark.parametrize(
    "alphabet",
    ['modulation = "dbpsk"', 'modulation = "bpsk"\ndigits = 90\nscrambler = "0132203"'],
    ids=["differential", "scrambled"],
)
def test_every_receiver_decodes_a_clean_echo(tmp_path, alphabet):
    channel = "frames = 4\ndelays = [0, 0.0007]\npowers_db = [0, -8]\nk_factor = [1e9, 1e9]"
    stock = 'step = 0.3\nalgorithm = "nlms"\ndelay = 4'
    methods = [f'name = "{name}"' for name in ("survivor", "matched-filter-bound")]
    methods += [f'name = "{name}"\n{stock}' for name in ("gr-dfe", "gr-lms")]
    link = link_of(tmp_path, alphabet, channel)
    points = simulate(link, methods, 25, "bits = 1\nruns = 2").points
    assert [(point.bits, point.errors) for point in points] == [(1600, 0)] * 4


@pytest.mark.parametrize(
    ("keys", "method", "message"),
    [
        ("", "psp-lms", "for this type of link 'psp-lms'.*survivor"),
        ("delays = [0, 2]", "survivor", "delays are in seconds"),
        ('profile = "hf-mid-quite"', "survivor", "did you mean 'hf-mid-quiet'"),
    ],
)
def test_a_mistake_is_named(keys, method, message):
    with pytest.raises(InputError, match=message):
        simulate(f'type = "waveform"\n{keys}', f'name = "{method}"')


def test_turbo_passes_lie_between_one_pass_and_the_bounds():
    link = 'type = "coded"\nmode = "1800-single"\nprofile = "hf-low-disturbed"'
    methods = [
        f'name = "{name}"'
        for name in ("survivor", "turbo", "known-channel", "matched-filter-bound")
    ]
    once, turbo, known, bound = simulate(link, methods, 6.5, "bits = 1\nruns = 4").points
    assert once.errors / 3 > turbo.errors > known.errors > bound.errors / 2 > 0
