# SPDX-License-Identifier: GPL-3.0-or-later
import contextlib
import gzip
import json
import os
import struct
import tarfile
import threading
import time
import tracemalloc

import numpy as np
import pytest
import soundfile
from gnuradio.pfeq import InputError, recordings
from gnuradio.pfeq.recordings import RecordingWarning
from hypothesis import given
from hypothesis import strategies as st
from support.recordings import EVERY_NAME, RAW_NAMES, as_channels, write

pytestmark = pytest.mark.filterwarnings("error::gnuradio.pfeq.recordings.RecordingWarning")

RATE = 48000
# On the 8-bit grid, so that every format but cu8 holds it exactly.
SIGNAL = (np.round(np.random.default_rng(0).normal(0, 20, 40002)) / 128).astype("f4").view("c8")
HEADER_BYTES, SIZE_FIELD = 44, slice(40, 44)


def read(path, **options):
    return recordings.read(path, **options)[0]


def chunk(name, body):
    return name + struct.pack("<I", len(body)) + body + b"\0" * (len(body) % 2)


@contextlib.contextmanager
def piped(folder, data, piece=4099):
    """The path of a FIFO that gets `data` in pieces that split samples."""

    def feed():
        with contextlib.suppress(BrokenPipeError), open(folder / "pipe", "wb", 0) as pipe:
            for start in range(0, len(data), piece):
                pipe.write(data[start : start + piece])
                time.sleep(1e-4)

    os.mkfifo(folder / "pipe")
    feeder = threading.Thread(target=feed, daemon=True)
    feeder.start()
    yield folder / "pipe"
    feeder.join()


@pytest.fixture
def wav(tmp_path):
    return write(tmp_path / "16.wav", SIGNAL, RATE)


@pytest.mark.parametrize("name", EVERY_NAME)
def test_every_format_gives_the_same_samples(tmp_path, name):
    path = write(tmp_path / name, SIGNAL, RATE)
    samples, rate = recordings.read(path, samp_rate=RATE if name in RAW_NAMES else None)
    assert (rate, samples.dtype) == (RATE, np.complex64)
    assert np.abs(as_channels(samples - SIGNAL)).max() == (0.5 / 128 if name == "x.cu8" else 0)


@pytest.mark.parametrize("name", ["24.wav", "float.wav", "rf64.wav", "x.cs16", "x.cf32"])
def test_a_pipe_gives_what_the_file_gives(tmp_path, name):
    data = write(tmp_path / name, SIGNAL, RATE).read_bytes()
    with piped(tmp_path, data) as pipe:
        options = {"format": name[2:], "samp_rate": RATE} if name in RAW_NAMES else {}
        assert np.array_equal(read(pipe, **options), SIGNAL)


@pytest.mark.parametrize("name", ["hfdl-audio", "hfdl-iq", "stanag-4285", "picsat-9k6"])
def test_real_recordings_match_libsndfile(request, name):
    path = request.getfixturevalue("recordings") / f"{name}.wav"
    assert np.array_equal(as_channels(read(path)), soundfile.read(path, dtype="f4")[0])


def test_compressed_wav_goes_to_libsndfile(tmp_path):
    soundfile.write(tmp_path / "x.wav", SIGNAL.real, RATE, "ULAW")
    assert np.allclose(read(tmp_path / "x.wav"), SIGNAL.real, atol=0.02)


def test_audio_in_stereo_is_not_iq(tmp_path):
    audio = np.concatenate([np.zeros(70000, "f4"), SIGNAL.real])
    dither = np.random.default_rng(1).integers(-1, 2, len(audio)) * (audio != 0) / 2**15
    path = write(tmp_path / "16.wav", audio + 1j * (0.8 * audio + dither), RATE)
    assert np.array_equal(read(path), audio)
    with piped(tmp_path, path.read_bytes()) as pipe:
        assert np.array_equal(read(pipe), audio)
    assert np.iscomplexobj(read(path, channels="iq"))
    with pytest.raises(InputError, match="no I and Q to swap"):
        read(path, swap_iq=True)


def test_a_silent_channel_gets_a_warning(tmp_path):
    with pytest.warns(RecordingWarning, match="--channels right"):
        read(write(tmp_path / "16.wav", 1j * SIGNAL.real, RATE))


def test_channels_can_be_swapped_or_picked(wav):
    assert np.array_equal(read(wav, swap_iq=True), SIGNAL.imag + 1j * SIGNAL.real)
    assert np.array_equal(read(wav, channels="left"), SIGNAL.real)
    assert np.array_equal(read(wav, channels="right"), SIGNAL.imag)


@pytest.mark.parametrize("tail", [chunk(b"LIST", b"INFO!"), chunk(b"zzzz", b"x" * 99), b"TAG" * 42])
def test_extra_chunks_are_not_samples(wav, tail):
    data = wav.read_bytes()
    head, samples = data[: HEADER_BYTES - 8], data[HEADER_BYTES:]
    # A KiwiSDR puts a time stamp before each of its many data chunks.
    blocks = [samples[start : start + 2048] for start in range(0, len(samples), 2048)]
    body = b"".join(chunk(b"kiwi", bytes(10)) + chunk(b"data", block) for block in blocks)
    wav.write_bytes(head[:12] + chunk(b"JUNK", b"odd") + head[12:] + body + tail)
    assert np.array_equal(read(wav), SIGNAL)


@pytest.mark.parametrize("size", [0, 1001, 4096, 0x7FFFFFFF, 0xFFFFFFFF])
def test_a_wrong_length_field_loses_nothing(wav, size):
    data = bytearray(wav.read_bytes())
    data[4:8] = data[SIZE_FIELD] = struct.pack("<I", size)
    wav.write_bytes(data)
    with pytest.warns(RecordingWarning, match="than its WAV header says"):
        assert np.array_equal(read(wav), SIGNAL)
    with piped(wav.parent, data) as pipe:
        assert np.array_equal(read(pipe), SIGNAL)


@pytest.mark.parametrize("name", ["16.wav", "16.flac", "x.cs16"])
def test_a_cut_file_is_read_up_to_the_cut(tmp_path, name):
    path = write(tmp_path / name, SIGNAL, RATE)
    os.truncate(path, path.stat().st_size // 8 * 4 + 1)
    with pytest.warns(RecordingWarning, match="cut"):
        samples = read(path, samp_rate=RATE)
    assert len(samples) > len(SIGNAL) / 3
    assert np.array_equal(samples, SIGNAL[: len(samples)])


def test_a_flac_that_never_got_its_length_is_read_whole(tmp_path):
    path = write(tmp_path / "16.flac", SIGNAL, RATE)
    data = bytearray(path.read_bytes())
    data[22:42] = bytes(20)  # STREAMINFO's count of samples and its checksum.
    path.write_bytes(data)
    assert np.array_equal(read(path), SIGNAL)


def test_sigmf_by_any_of_its_names(tmp_path):
    meta = write(tmp_path / "x.sigmf-meta", SIGNAL, RATE)
    with tarfile.open(tmp_path / "all.sigmf", "w") as archive:
        for each in ("x.sigmf-data", "x.sigmf-meta"):
            archive.add(tmp_path / each, f"x/{each}")
    for name in ("x", "x.sigmf-data", "all.sigmf"):
        assert np.array_equal(read(tmp_path / name), SIGNAL)
    with recordings.open(tmp_path / "x.sigmf-data") as recording:
        assert recording.frequency == 1e8
        assert str(meta) in recording.files


def test_sigmf_that_describes_another_file(wav):
    wav.write_bytes(wav.read_bytes() + bytes(12))
    fields = {"datatype": "ci16_le", "sample_rate": 1, "dataset": wav.name, "trailing_bytes": 12}
    meta = {
        "global": {f"core:{key}": value for key, value in fields.items()},
        "captures": [{"core:sample_start": 0, "core:header_bytes": HEADER_BYTES}],
    }
    (wav.parent / "x.sigmf-meta").write_text(json.dumps(meta))
    assert np.array_equal(read(wav.parent / "x.sigmf-meta"), SIGNAL)


def test_gqrx_names_tell_everything(tmp_path):
    SIGNAL.tofile(tmp_path / "gqrx_20240101_120000_435000000_1800000_fc.raw")
    with recordings.open(next(tmp_path.iterdir())) as recording:
        assert (recording.samp_rate, recording.frequency) == (1.8e6, 435e6)


INTEGERS = np.round(as_channels(SIGNAL) * 9000).astype("<i2").tobytes()


@pytest.mark.parametrize(
    ("name", "content", "options", "cause"),
    [
        ("x.wav", None, {}, "No such file"),
        ("x.wav", b"", {}, "is empty"),
        ("x.wav", slice(30), {}, "is cut"),
        ("x.cs16", b"12", {"samp_rate": 1}, "cut before its first sample"),
        ("x.wav", INTEGERS, {}, "no WAV header"),
        ("x.wav", slice(None), {"format": "cf32"}, "is WAV, not cf32"),
        ("x.wav", slice(None), {"format": "cs61"}, "did you mean 'cs16'"),
        ("x.ogg", b"OggS" + bytes(99), {"format": "s16"}, "is Ogg, not s16"),
        ("x.mp3", b"\xff\xfb\x94\xc4" + INTEGERS, {"format": "s16"}, "is MP3, not s16"),
        ("x.ogg", b"<!DOCTYPE html><p>Not found", {}, "HTML"),
        ("x.m4a", b"\0\0\0 ftypM4A " + INTEGERS, {}, "MP4 format; unpack or convert"),
        ("x.raw", b"\xff\xfb\x94\xc4" + INTEGERS, {}, "cannot tell the format"),
        ("x.flac", b"fLaC\0\0", {}, "cut or damaged"),
        ("x.bin", INTEGERS, {}, "cannot tell the format"),
        ("x.cs16", INTEGERS, {}, "does not state its sample rate"),
        ("x.cs16", INTEGERS, {"samp_rate": 0}, "samp_rate must be"),
        ("x.cf32", INTEGERS, {"samp_rate": 1}, "is not cf32"),
        ("x.cf32", b"0.1, 0.2\n" * 200, {"samp_rate": 1}, "holds text"),
        ("x.cu8", gzip.compress(b"x"), {"samp_rate": 1}, "gzip"),
        ("x.sigmf-data", INTEGERS, {}, "metadata .* is missing"),
        ("x.sigmf-meta", b'{"global": {', {}, "cut or is not JSON"),
        ("x.sigmf-meta", b'{"global": {}}', {}, "samples .* are missing"),
        ("x.sigmf", INTEGERS, {}, "not a SigMF archive"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_the_message_names_the_cause(wav, name, content, options, cause):
    if content is not None:
        data = wav.read_bytes()[content] if isinstance(content, slice) else content
        (wav.parent / name).write_bytes(data)
    descriptors = set(os.listdir("/dev/fd"))
    with pytest.raises(InputError, match=cause):
        recordings.open(wav.parent / name, warn=len, **options)
    assert set(os.listdir("/dev/fd")) <= descriptors  # Other tests' garbage may close meanwhile.


@pytest.mark.parametrize(("real", "told"), [("cu8", "cs8"), ("cs8", "cu8"), ("cf32", "cs16")])
def test_a_doubtful_raw_format_gets_a_warning(tmp_path, real, told):
    path = write(tmp_path / f"x.{real}", SIGNAL, RATE)
    with pytest.warns(RecordingWarning, match=f"try --format {real}"):
        read(path, format=told, samp_rate=RATE)


def test_a_damaged_header_is_read_or_refused_but_nothing_worse(wav):
    good = wav.read_bytes()[:4000]

    @given(st.dictionaries(st.integers(4, HEADER_BYTES - 1), st.integers(0, 255), max_size=4))
    def check(changes):
        wav.write_bytes(bytes(changes.get(place, byte) for place, byte in enumerate(good)))
        with contextlib.suppress(InputError), recordings.open(wav, warn=len) as recording:
            assert 0 < sum(map(len, recording.chunks())) <= 2 * len(good)

    check()


def test_a_long_file_streams_in_constant_memory(wav):
    os.truncate(wav, 100_000_044)
    tracemalloc.start()
    with recordings.open(wav, warn=len) as recording:
        count = sum(map(len, recording.chunks()))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert count == 25_000_000
    assert peak < 20e6
