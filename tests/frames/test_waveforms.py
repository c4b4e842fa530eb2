# SPDX-License-Identifier: GPL-3.0-or-later
import itertools

import numpy as np
import pytest
from gnuradio.filter import firdes
from gnuradio.pfeq import InputError, modulate, waveforms
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import upfirdn

BARKER = "+++++--++-+-+"
FILE = f'version = 1\nbaud = 1200\nrolloff = 0.35\nmodulation = "bpsk"\nframe = "{BARKER} .*20"\n'


def spelled(waveform):
    return "".join("." if np.isnan(x) else "+-"[int(x.real < 0)] for x in waveform.known)


def test_hfdl_is_what_was_on_the_air(recordings):
    assert spelled(waveforms.load("HFDL")) == (recordings / "hfdl.known").read_text().strip()


def test_stanag_4285_is_what_was_on_the_air(recordings):
    digits = (recordings / "stanag-4285.known").read_text().strip()
    known = [np.nan if each == "." else np.exp(0.25j * np.pi * int(each)) for each in digits]
    np.testing.assert_allclose(waveforms.load("stanag-4285").known, known, atol=1e-6)


def test_hfdl_variants_rotate_one_maximal_sequence():
    variants = waveforms.load("hfdl").every_variant
    assert [each.bits_per_frame for each in variants] == [
        30 * blocks * bits for blocks in (72, 168) for bits in (1, 1, 2, 3)
    ]
    for one, other in itertools.combinations(variants, 2):
        assert one.known[254:381].real @ other.known[254:381].real == -1
        assert spelled(one)[254:381] in 2 * spelled(other)[254:381]
    for each in variants:
        np.testing.assert_array_equal(each.known[381:396], each.known[254:269])


def test_groups_nest_and_repeat():
    waveform = waveforms.parse(FILE.replace(".*20", "((.*2 +)*2 -)*2, ."))
    assert spelled(waveform) == BARKER + "..+..+-" * 2 + "."


def test_pulses_are_gnu_radios():
    waveform = waveforms.parse(FILE)
    bits = np.random.default_rng(0).integers(0, 2, 40)
    pulse = firdes.root_raised_cosine(5, 5, 1, 0.35, 10 * waveforms.LEAD + 1)
    expected = upfirdn(pulse, waveform.symbols(bits), 5)
    np.testing.assert_allclose(waveform.transmit(bits, 6000)[: len(expected)], expected, atol=5e-3)
    np.testing.assert_array_equal(waveform.symbols(bits)[13:33], modulate(bits[:20], "bpsk"))


def test_a_scrambler_multiplies_the_data_and_restarts_with_each_frame():
    waveform = waveforms.parse(FILE + 'scrambler = "012"\ndigits = 90')
    data = waveform.symbols(np.ones(40)).reshape(2, -1)[:, 13:]
    np.testing.assert_allclose(data, [np.resize([1, 1j, -1], 20)] * 2, atol=1e-6)


def test_differential_data_step_from_the_symbol_before():
    waveform = waveforms.parse(FILE.replace("bpsk", "dbpsk").replace(".*20", ".*3 - .*2"))
    assert waveform.symbols([0, 1, 0, 1, 1])[13:].real.round().tolist() == [1, -1, -1, -1, 1, -1]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_files_as_editors_save_them(tmp_path, encoding, newline):
    path = tmp_path / "mine.toml"
    path.write_bytes(("# Télégraphie\n" + FILE).replace("\n", newline).encode(encoding))
    waveform = waveforms.load(path)
    assert (waveform.name, waveform.baud, spelled(waveform)) == ("mine", 1200, BARKER + "." * 20)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("version = 1", "version = 3", "reads version = 1"),
        ("baud = 1200", "", "add a line for each of: baud"),
        ("baud", "bauds", "did you mean 'baud'"),
        ("1200", "-1", "baud must be above 0"),
        ("0.35", "0,35", "not valid TOML"),
        ("0.35", "35", "rolloff must be from 0.05 to 1"),
        ("bpsk", "bspk", "did you mean 'bpsk'"),
        ('modulation = "bpsk"', "phases = [0, 120, 240]", "2, 4, 8 or 16 points"),
        ('modulation = "bpsk"', "", "exactly one of"),
        (".*20", "", "no data"),
        (".*20", "x", "stray 'x'"),
        (".*20", "(.*20", "never closed"),
        (".*20", "((.*999)*999)*999", "longer than the limit"),
        (".*20", "0101 .", "say what the digits"),
        (BARKER, "+-+", "at least 11 known symbols"),
        ('.*20"', '.*20"\n[variants.same]', "cannot be told apart"),
        ('.*20"', '.*20"\n[variants.slow]\nbaud = 600', "variant 'slow': unknown key 'baud'"),
        ('.*20"', '.*20"\n[variants.other]\nframe = "-*13 ."', "the same in all its variants"),
    ],
)
def test_mistakes_are_named(old, new, message):
    with pytest.raises(InputError, match=message):
        waveforms.parse(FILE.replace(old, new))


def test_what_is_not_a_waveform_file_is_named(tmp_path):
    (tmp_path / "sound.wav").write_bytes(b"RIFF\0\0\0\0")
    for name, message in [
        ("hdfl", "did you mean 'hfdl'"),
        (tmp_path, "cannot read"),
        (tmp_path / "sound.wav", "not a waveform file"),
    ]:
        with pytest.raises(InputError, match=message):
            waveforms.load(name)


@given(st.text("+-.()*019 #", max_size=30))
def test_any_pattern_gives_a_waveform_or_a_message(pattern):
    try:
        waveform = waveforms.parse(FILE.replace(".*20", f". {pattern}") + "digits = 180")
    except InputError as error:
        assert "frame" in str(error)
    else:
        assert waveform.data_symbols >= 1 or "*0" in pattern.replace(" ", "")
