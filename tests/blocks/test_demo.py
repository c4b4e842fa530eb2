# SPDX-License-Identifier: GPL-3.0-or-later
import re

import numpy as np
import pytest
from gnuradio.pfeq import demo
from gnuradio.pfeq.ber.sliding import STRETCH, wrong_bits
from gnuradio.pfeq.cli import main
from matplotlib.image import imread


def test_ours_is_near_the_bound_and_the_stock_equalizer_is_not(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(["demo", "--bits", "30k", "--snr", "12"]) == 0
    ours, stock, bound = map(float, re.findall(r"\d\.\de-\d\d", capsys.readouterr().out))
    assert 0 < bound < ours < 3 * bound
    assert 20 * ours < stock < 0.35
    assert imread("pfeq-demo.png").std() > 0.05


def test_the_stock_equalizer_works_where_it_should():
    outcome = demo.run(10_000, snr_db=25, doppler=0, seed=0)
    assert outcome.stock.wrong.mean() < 0.005
    errors = np.abs(outcome.tracked_taps[:, :3]) - np.abs(outcome.true_taps)
    assert np.abs(errors).mean() < 0.02


def test_only_a_slide_between_stretches_is_forgiven():
    sent = np.random.default_rng(1).integers(0, 2, 2 * STRETCH + 100)
    received = np.r_[sent[:STRETCH], np.roll(sent, 1)[STRETCH:]]
    received[[5, STRETCH + 8]] ^= 1
    assert np.flatnonzero(wrong_bits(sent, received, range(3))[:-1]).tolist() == [5, STRETCH + 7]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--bits", "5"], "--bits must be"),
        (["--snr", "nan"], "--snr must be"),
        (["--doppler", "9k"], "--doppler must be"),
        (["--plot", "demo.txt"], "must end in"),
        (["--plot", "missing/demo.png"], "does not exist"),
    ],
)
def test_bad_options_are_named_and_write_nothing(arguments, message, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(["demo", *arguments]) == 2
    assert message in capsys.readouterr().err
    assert not any(tmp_path.iterdir())
