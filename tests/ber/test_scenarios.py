# SPDX-License-Identifier: GPL-3.0-or-later
"""Scenario files: what they mean, what is said of a mistake, and the built-in ones."""

import contextlib
import re

import pytest
from gnuradio.pfeq import InputError, ber
from gnuradio.pfeq.ber.runs import Experiment
from hypothesis import given, settings
from hypothesis import strategies as st
from support.scenarios import STORED, simulate, text


@pytest.mark.parametrize("name", ber.builtin_names())
def test_every_curve_of_a_builtin_scenario_runs(name):
    full, quick = ber.load(name), ber.load(name, quick=True)
    assert [curve.label for curve in quick.curves] == [curve.label for curve in full.curves]
    # test_stored_curves.py runs the others.
    for curve in [] if (STORED / f"{name}.json").exists() else quick.curves:
        last_candidate = {key: values[-1] for key, values in curve.tune.items()}
        assert Experiment(curve, quick.snr_db[-1], quick.seed).run(0, last_candidate).spent > 0


def test_sweeps_and_namesakes_get_labels_that_tell_them_apart():
    methods = [
        'name = "psp-lms"\nsweep = {step = [0.1, 0.2], link.sps = [1, 2]}',
        'name = "survivor"\nparticles = 8\nlag = 9',
        'name = "survivor"\nparticles = 32\nlag = 9',
    ]
    curves = ber.parse(text("sps = 1", methods)).curves
    assert [curve.label for curve in curves] == [
        *(f"psp-lms step={step}{sps}" for step in (0.1, 0.2) for sps in ("", " sps=2")),
        *("survivor particles=8", "survivor particles=32"),
    ]
    assert (curves[3].parameters, curves[3].link) == ({"step": 0.2}, {"sps": 2})


@pytest.mark.parametrize(
    ("scenario", "message"),
    [
        (text().replace("snr_db", "snr"), "unknown key 'snr'; did you mean 'snr_db'"),
        (text().replace("version = 1", "version = 2"), "reads version = 1"),
        (text().replace("version = 1", ""), "version is missing"),
        (text(snr_db="[]"), "snr_db must list"),
        (text(snr_db="[nan]"), "nan"),
        (text(snr_db='["10 dB"]'), "snr_db must be a finite number"),
        (text(extra="title = 2024-01-01"), "put text in quotes"),
        (text("dopler = 0.1"), "[link]: unknown key 'dopler'; did you mean 'doppler'"),
        (text('modulation = "dbspk"'), "did you mean 'dbpsk'"),
        (text("modulation = dbpsk"), "line 5"),
        (text('type = "symbol"'), "did you mean 'symbols'"),
        (text("doppler = 50"), "cycles a symbol"),
        (text('channel = [1, "x"]'), "channel must list taps"),
        (text("channel = [1]\ndoppler = 0.1"), "channel is fixed"),
        (text("symbols = 1e12"), "symbols must be a whole number from 1 to"),
        (text("symbols = 1e6\ntaps = 30"), "raise bursts instead"),
        (text(stop="error = 5"), "[stop]: unknown key 'error'; did you mean 'errors'"),
        (text(extra="[quick]\nstop.bit = 5"), "[quick]: [stop]: unknown key 'bit'"),
        (text(extra='[figure]\nx = "link.tap"'), "did you mean 'link.taps'"),
        (text(extra="[score]\nskip = 1e6"), "no symbol is left to score"),
        (text(methods=[]), "[[method]]"),
        (text(methods='name = "viterby"'), "[[method]] 1: unknown method 'viterby'; did you mean"),
        (text(methods='name = "survivor"\npartcles = 4'), "did you mean 'particles'"),
        (text(methods='name = "viterbi"\ntold = ["chanel"]'), "did you mean 'channel'"),
        (text(methods='name = "viterbi"\nsps = 2'), "set it in [link]"),
        (text(methods='name = "viterbi"\nsweep.lag = 3'), "must be a list"),
        (text(methods='name = "viterbi"\nlag = -1'), "method 'viterbi': lag must be"),
        (text(methods='name = "gr-dfe"'), "set training in [link]"),
        (text(methods='name = "gr-dfe"\ntold = []'), "gr-dfe needs taps"),
        (text(methods=['name = "viterbi"'] * 2), "give each a label"),
    ],
    ids=lambda value: "" if "\n" in value else value,
)
def test_a_mistake_is_named_with_its_cure(scenario, message):
    with pytest.raises(InputError, match=re.escape(message)):
        ber.simulate(ber.parse(scenario), workers=1)


KEYS = {
    "link": "type modulation sps training pilots tail channel taps tap_powers ar doppler spectrum "
    "k_factor noise impulse_db",
    "methods": "label told sweep tune link score stop step lag taps tune.step sweep.link "
    "score.align",
    "extra": "title seed score quick figure figure.x figure.panels quick.link quick.snr_db",
}
VALUES = ["0", "-1", "2", "0.5", "1e300", "true", '""', '"x"', "[]", "[1, 2]", "[[1]]", "{a = 1}"]


@settings(max_examples=300)
@given(
    st.sampled_from([(part, key) for part, keys in KEYS.items() for key in keys.split()]),
    st.sampled_from(VALUES),
)
def test_any_value_of_any_key_runs_or_is_refused(place, value):
    part, key = place
    parts = {"link": "symbols = 50", "methods": 'name = "psp-lms"', "extra": ""}
    parts[part] += f"\n{key} = {value}"
    with contextlib.suppress(InputError):
        assert simulate(**parts, stop="bits = 1\nruns = 2").points[0].bits > 0


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_a_file_is_read_however_an_editor_saved_it(tmp_path, encoding, newline):
    path = tmp_path / "mine.toml"
    path.write_text(text(extra='title = "Djurić"'), encoding, newline=newline)
    assert ber.load(path) == ber.parse(text(extra='title = "Djurić"'), name="mine")
