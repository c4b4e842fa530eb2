# SPDX-License-Identifier: GPL-3.0-or-later
"""Recordings whose headers are wrong in the ways that real programs get them wrong."""

import contextlib
import json
import struct

import numpy as np
import pytest
import soundfile
from gnuradio.pfeq import InputError, practice, recordings
from gnuradio.pfeq.cli import main
from hypothesis import given, settings
from hypothesis import strategies as st
from support.recordings import SOUND_FORMATS, write

RATE = 48000
AUDIO = (np.round(np.random.default_rng(0).normal(0, 2000, 20400)) / 2**15).astype("f4")


def heard(path, **options):
    """The samples, and the warnings as one text."""
    warnings = []
    with recordings.open(path, warn=warnings.append, **options) as recording:
        return np.concatenate(list(recording.chunks())), "\n".join(warnings)


def wav(path, values, tag=1, bits=32):
    """A mono file of 4 bytes a sample, whatever `values` are."""
    form = struct.pack("<HHIIHH", tag, 1, RATE, 4 * RATE, 4, bits)
    data = b"WAVEfmt \x10\0\0\0" + form + b"data" + struct.pack("<I", values.nbytes)
    path.write_bytes(b"RIFF" + struct.pack("<I", 36 + values.nbytes) + data + values.tobytes())
    return path


def sigmf(folder, data, datatype, captures=(), **fields):
    fields |= {"datatype": datatype, "sample_rate": RATE}
    core = [{f"core:{key}": value for key, value in each.items()} for each in (fields, *captures)]
    (folder / "x.sigmf-meta").write_text(json.dumps({"global": core[0], "captures": core[1:]}))
    (folder / "x.sigmf-data").write_bytes(data)
    return folder / "x.sigmf-meta"


def mislabelled(folder, audio):
    """Files that hold `audio` exactly, in another encoding than they say."""
    yield wav(folder / "floats.wav", audio)
    yield wav(folder / "cool-edit-16.8.wav", audio * np.float32(2**15))
    yield wav(folder / "cool-edit-24.0.wav", audio * np.float32(2**23), bits=24)
    yield wav(folder / "integers.wav", (audio * 2.0**31).astype("<i4"), tag=3)
    yield sigmf(folder, audio.astype(">f4").tobytes(), "ri32_be")
    yield sigmf(folder, audio.tobytes(), "ri32_le")
    soundfile.write(folder / "floats.aiff", audio.view("i4"), RATE, "PCM_32")
    yield folder / "floats.aiff"


@pytest.mark.parametrize("silence", [0, 100_001])
def test_samples_are_read_as_what_they_are(tmp_path, silence):
    audio = np.pad(AUDIO, (silence, 0))
    for path in mislabelled(tmp_path, audio):
        samples, warning = heard(path)
        assert np.array_equal(samples, audio) and "although it says" in warning, path.name


def test_floats_that_start_with_mere_dither(tmp_path):
    dither = np.round(np.random.default_rng(1).normal(0, 1, 200_000)) / 2**15
    audio = np.concatenate([dither, AUDIO]).astype("f4")
    assert np.array_equal(heard(wav(tmp_path / "x.wav", audio))[0], audio)


@pytest.mark.parametrize("mask", [-1, 0xFFFFFF], ids=["sign extended", "padded with zeros"])
def test_24_bits_at_the_bottom_of_32(tmp_path, mask):
    steps = np.random.default_rng(1).integers(-(2**22), 2**22, 9000, np.int32)
    for values in (steps & mask, steps << 8):
        assert np.array_equal(heard(wav(tmp_path / "x.wav", values, bits=24))[0], steps / 2**23)


@given(st.integers(0, 2**32), st.floats(-120, 0), st.sampled_from(["noise", "tone", "square"]))
def test_honest_headers_are_believed(tmp_path_factory, seed, level_db, kind):
    rng = np.random.default_rng(seed)
    shape = {
        "noise": rng.normal(0, 0.25, 4000),
        "tone": np.sin(rng.uniform(0.01, 3) * np.arange(4000)),
        "square": rng.choice([-1, 1], 4000) * rng.uniform(0.1, 0.45) + rng.normal(0, 0.01, 4000),
    }[kind]
    audio = np.clip(shape * 10 ** (level_db / 20 * (kind != "square")), -0.999, 0.999)
    path = tmp_path_factory.getbasetemp() / "honest.wav"
    for values, tag in ((np.round(audio * 2**31).astype("i4"), 1), (audio.astype("f4"), 3)):
        samples, warning = heard(wav(path, values, tag))
        assert np.allclose(samples, audio, atol=1e-7) and not warning


def test_sigmf_integers_that_say_floats_are_refused(tmp_path):
    with pytest.raises(InputError, match=r"core:datatype .* absurd"):
        heard(sigmf(tmp_path, (AUDIO * 2**15).astype("<i2").tobytes(), "cf32_le"))


@pytest.mark.parametrize(("offset", "first"), [(0, 0), (10**9, 10**9), (500, 500), (10**9, 0)])
def test_sigmf_captures_count_from_the_offset(tmp_path, offset, first):
    data = b"head" + AUDIO[:500].tobytes() + b"another" + AUDIO[500:].tobytes() + b"end"
    captures = [{"sample_start": first + n, "header_bytes": size} for n, size in ((0, 4), (500, 7))]
    path = sigmf(tmp_path, data, "rf32_le", captures, offset=offset, trailing_bytes=3)
    samples, warning = heard(path)
    assert np.array_equal(samples, AUDIO) and not warning
    with recordings.open(path) as recording:
        assert recording.length == len(AUDIO)


def size_field(data):
    """Where a file says how long its samples are: the place, the struct, and what it adds."""
    return {
        b"RIFF": (data.find(b"data") + 4, "<I", 0),
        b"RF64": (28, "<Q", 0),
        b"FORM": (data.find(b"SSND") + 4, ">I", 8),
        b".snd": (8, ">I", 0),
        b"caff": (data.find(b"data") + 4, ">Q", 4),
        b"riff": (data.find(b"data") + 16, "<Q", 24),
    }[bytes(data[:4])]


CODINGS = [
    *(f"WAV {each}" for each in ("ULAW", "ALAW", "IMA_ADPCM", "MS_ADPCM", "GSM610", "G721_32")),
    *(f"{each} PCM_16" for each in ("AIFF", "AU", "CAF", "W64")),
    *(f"{each} ULAW" for each in ("RF64", "AIFF", "AU")),
]


@pytest.mark.parametrize("size", [0, 2048, 2**31 - 1])
@pytest.mark.parametrize("coding", CODINGS)
def test_a_wrong_length_loses_nothing(tmp_path, coding, size):
    container, subtype = coding.split()
    soundfile.write(path := tmp_path / "x", AUDIO, 8000, subtype, format=container)
    whole, warning = heard(path)
    assert len(whole) >= len(AUDIO) and not warning
    place, form, more = size_field(data := bytearray(path.read_bytes()))
    struct.pack_into(form, data, place, size + more)
    if container == "WAV":
        struct.pack_into("<I", data, 4, size and size + place - 4)
    path.write_bytes(data)
    samples, warning = heard(path)
    assert np.array_equal(samples[: len(AUDIO)], whole[: len(AUDIO)])
    assert f"{'shorter' if size > len(data) else 'longer'} than its" in warning


def test_chunks_after_compressed_samples_are_not_samples(tmp_path):
    soundfile.write(path := tmp_path / "x.wav", AUDIO, RATE, "ULAW")
    whole, _ = heard(path)
    path.write_bytes(path.read_bytes() + b"LIST\4\0\0\0INFO")
    samples, warning = heard(path)
    assert np.array_equal(samples, whole) and not warning


@pytest.mark.parametrize(
    ("name", "subtype", "is_harmful"),
    [
        ("x.ogg", "VORBIS", True),
        ("x.ogg", "OPUS", True),
        ("x.mp3", None, True),
        ("x.wav", "ULAW", False),
    ],
)
def test_lossy_files_are_read_whole_and_up_to_a_cut(tmp_path, name, subtype, is_harmful):
    tone = 0.5 * np.sin(0.2 * np.arange(3 * RATE)) + np.resize(AUDIO, 3 * RATE) / 4
    soundfile.write(path := tmp_path / name, tone, RATE, subtype)
    (tmp_path / "download").write_bytes(data := path.read_bytes())
    samples, warning = heard(tmp_path / "download")
    assert np.std(samples - tone) < 0.05 and not warning
    with recordings.open(path) as recording:
        assert (recording.samp_rate, bool(recording.lossy_coding)) == (RATE, is_harmful)
    path.write_bytes(data[: len(data) * 3 // 4])
    cut, warning = heard(path)
    assert len(cut) > RATE and "cut" in warning
    assert np.allclose(cut[:RATE], samples[:RATE], atol=1e-6)


def test_lossy_coding_is_blamed_only_when_reception_is_poor(tmp_path, capsys):
    def warnings(audio, subtype, *signal):
        soundfile.write(path := tmp_path / "x", audio, RATE, subtype, format="WAV")
        main(["equalize", str(path), *signal, "--modulation=dbpsk", "--json"])
        return json.loads(capsys.readouterr().out)["warnings"]

    wide = practice.audio()[:RATE]
    [blame] = warnings(wide, "GSM610", "--baud=9k6", "--carrier=12k")
    assert "lossy coding (GSM 6.10)" in blame
    symbols = np.repeat(np.random.default_rng(1).choice([-0.5, 0.5], 4000), 20)
    narrow = symbols * np.cos(2 * np.pi * 3000 / RATE * np.arange(len(symbols)))
    assert not warnings(narrow, "IMA_ADPCM", "--baud=2400", "--carrier=3k")
    assert not warnings(AUDIO, "PCM_16", "--baud=2400", "--carrier=3k")


def test_picsat_is_the_same_in_every_lossless_form(request, tmp_path):
    audio, rate = soundfile.read(
        request.getfixturevalue("recordings") / "picsat-9k6.wav", dtype="f4"
    )
    for name in SOUND_FORMATS.keys() - {"u8.wav"}:
        assert np.array_equal(heard(write(tmp_path / name, audio, rate))[0], audio), name
    for path in mislabelled(tmp_path, audio):
        assert np.array_equal(heard(path)[0], audio), path.name


@pytest.mark.parametrize(
    "coding", [*CODINGS[2::2], "WAV PCM_32", "AU PCM_32", "W64 FLOAT", "FLAC PCM_16", "OGG VORBIS"]
)
def test_a_damaged_sound_file_is_read_or_refused_but_nothing_worse(tmp_path, coding):
    container, subtype = coding.split()
    soundfile.write(path := tmp_path / "x", AUDIO[:3000], 8000, subtype, format=container)
    good = path.read_bytes()

    @given(
        st.dictionaries(st.integers(4, 110), st.sampled_from([0, 1, 7, 127, 128, 255]), max_size=4),
        st.none() | st.integers(0, len(good)),
    )
    def check(changes, length):
        path.write_bytes(bytes(changes.get(i, byte) for i, byte in enumerate(good[:length])))
        with contextlib.suppress(InputError):
            assert 0 < len(heard(path)[0]) <= 100 * len(good)

    check()


VALUES = st.none() | st.booleans() | st.integers(-1, 2**70) | st.floats() | st.text(max_size=3)
KEYS = ["offset", "trailing_bytes", "num_channels", "dataset", "metadata_only"]


@settings(max_examples=150)
@given(
    st.sampled_from(["rf32_le", "ci16_be", "cu8", "cf64_le", "ru32_be", "cf32", "x"]),
    st.dictionaries(st.sampled_from(KEYS), VALUES | st.just([]), max_size=2),
    st.lists(
        st.dictionaries(
            st.sampled_from(["sample_start", "header_bytes", "frequency"]),
            st.integers(0, 5000) | VALUES,
        ),
        max_size=3,
    ),
)
def test_damaged_sigmf_is_read_or_refused_but_nothing_worse(
    tmp_path_factory, kind, fields, captures
):
    path = sigmf(tmp_path_factory.getbasetemp(), AUDIO[:2000].tobytes(), kind, captures, **fields)
    with contextlib.suppress(InputError):
        assert 0 < len(heard(path)[0]) <= 4000
