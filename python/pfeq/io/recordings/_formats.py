# SPDX-License-Identifier: GPL-3.0-or-later
"""Opening a file or a pipe: which format it has, and at what sample rate."""

import contextlib
import itertools
import os
import re
import threading
from typing import Unpack

import numpy as np

from ...core import typed
from ...core.errors import InputError
from ...core.parameters import Parameter, Settings, choice, flag, real, takes
from . import _sigmf, _wav
from ._bytes import ByteReader
from ._raw import GQRX_NAME, RAW_FORMATS, read_raw
from ._recording import (
    CHANNELS,
    MAX_SAMP_RATE,
    Recording,
    Samples,
    Track,
    Warn,
    checked_samp_rate,
    warn_by_default,
)
from ._soundfile import MAGIC_BYTES, SOUND_FORMATS, read_with_soundfile, sound_format

FORMATS = ("wav", *SOUND_FORMATS, "sigmf", *RAW_FORMATS)
EXTENSIONS = {
    "wav": (".wav", ".wave", ".rf64"),
    **{name: tuple(endings.split()) for name, (_, endings) in SOUND_FORMATS.items()},
    "sigmf": (_sigmf.META, _sigmf.DATA, _sigmf.ARCHIVE),
    "cf32": (".cf32", ".fc32", ".cfile", ".complex", ".c64"),
    "cs16": (".cs16", ".sc16", ".ci16", ".c16"),
    "cs8": (".cs8", ".sc8", ".ci8", ".c8"),
    "cu8": (".cu8", ".uc8"),
    "f32": (".f32",),
    "s16": (".s16",),
}
_FOREIGN_MAGIC = {
    rb"\x1f\x8b\x08": "gzip",
    rb"BZh\d1AY&SY": "bzip2",
    rb"\xfd7zX": "xz",
    rb"\x28\xb5\x2f\xfd": "zstd",
    rb"PK\x03\x04": "zip",
    rb"7z\xbc\xaf": "7z",
    rb"Rar!\x1a": "RAR",
    rb"\x89PNG": "PNG",
    rb"....ftyp": "MP4",
    rb"\x1a\x45\xdf\xa3": "WebM or Matroska",
    rb"\x30\x26\xb2\x75": "WMA",
    rb"wvpk": "WavPack",
    rb"#!AMR": "AMR",
    rb"(?i:\s*<(!doctype html|html))": "HTML",
}


class RecordingSettings(Settings):
    format = choice(None, FORMATS)
    """By default the header tells, or else the extension."""
    samp_rate = real(None, 1e-3, MAX_SAMP_RATE)
    """In hertz. Raw formats need it. With the others it replaces the stated rate."""
    channels = choice("auto", CHANNELS)
    """What two channels hold. By default a sound file's are audio if they are alike, else I/Q."""
    swap_iq = flag(False)
    """Exchanges I and Q, which mirrors the spectrum."""


class OpenSettings(RecordingSettings):
    warn = Parameter[Warn]("object", warn_by_default)
    """Is told of damage that can be read past. By default it issues a `RecordingWarning`."""


@takes(OpenSettings)
def open(path: str | os.PathLike[str], **options: Unpack[typed.OpenSettings]) -> Recording:
    """Opens a recording, a FIFO, or standard input ("-")."""
    path = os.fspath(path)
    if not path or "\0" in path:
        raise InputError(f"name a recording to read, not {path!r}")
    given = OpenSettings(options)
    format, guessed = given.format or _format_by_name(path), given.format is None
    samp_rate, channels, warn = given.samp_rate, given.channels, given.warn
    if format == "sigmf" and path == "-":
        raise InputError("SigMF cannot come from a pipe; pipe its data file, with a raw --format")
    dataset = _sigmf.find_dataset(path) if format == "sigmf" else None

    with contextlib.ExitStack() as opened:
        reader = ByteReader(dataset.data_path if dataset else path, threading.Event())
        opened.callback(reader.close)
        if dataset:
            track = _sigmf.read_sigmf(reader, dataset, warn)
        else:
            track = _read_by_content(reader, path, format, guessed, warn)
        samp_rate = _choose_samp_rate(samp_rate, track, reader.name, warn)
        _require_samples(track, reader.name)
        # A recording's own metadata is an input even when it is read as raw samples.
        meta_path = dataset.meta_path if dataset else os.path.splitext(path)[0] + _sigmf.META
        closing = contextlib.ExitStack()
        recording = Recording(
            track,
            name=reader.name,
            samp_rate=samp_rate,
            channels=channels,
            swap_iq=given.swap_iq,
            live=reader.size is None,
            files=[reader.descriptor, *filter(os.path.exists, [meta_path])],
            stopping=reader.stopping,
            close=closing.close,
            warn=warn,
        )
        reader.at_pause = recording.at_pause
        closing.push(opened.pop_all())
        return recording


@takes(RecordingSettings)
def read(
    path: str | os.PathLike[str], **options: Unpack[typed.RecordingSettings]
) -> tuple[Samples, float]:
    """All the samples of a recording, and their rate."""
    with open(path, **options) as file:
        return np.concatenate(list(file.chunks())), file.samp_rate


def sample_rate(path: str | os.PathLike[str], given: float | None = None) -> float:
    """The sample rate of a file, for a variable in a flowgraph. `given` replaces a stated one."""
    with open(path, samp_rate=given, warn=lambda _: None) as recording:
        return recording.samp_rate


def _format_by_name(path: str) -> str | None:
    if GQRX_NAME.fullmatch(os.path.basename(path)):
        return "cf32"
    if not os.path.exists(path) and os.path.exists(path + _sigmf.META):
        return "sigmf"
    return next((name for name, ends in EXTENSIONS.items() if path.lower().endswith(ends)), None)


def _read_by_content(
    reader: ByteReader, path: str, format: str | None, guessed: bool, warn: Warn
) -> Track:
    magic = reader.peek(MAGIC_BYTES)
    if not magic:
        cause = "" if reader.size == 0 else ": the program that feeds it wrote nothing"
        raise InputError(f"{reader.name} is empty{cause}")
    for start, kind in _FOREIGN_MAGIC.items():
        if re.match(start, magic, re.DOTALL):
            raise InputError(f"{reader.name} is in the {kind} format; unpack or convert it first")
    named = format if format in SOUND_FORMATS else _format_by_name(path)
    found = "wav" if magic.startswith(_wav.MAGIC) else sound_format(magic, named)
    if found and not guessed and format not in (found, "sound"):
        raise InputError(f"{reader.name} is {_title(found)}, not {format}; leave out --format")
    if found == "wav":
        return _wav.read_wav(reader, warn)
    if found or format == "sound":
        return read_with_soundfile(reader, _title(found or "sound"), warn)
    if format in RAW_FORMATS:
        return read_raw(reader, path, format, warn)
    problem = (
        f"{reader.name} has no {_title(format)} header: it is cut, or has another format"
        if format
        else f"cannot tell the format of {reader.name}"
    )
    raise InputError(
        f"{problem}. For raw samples give --format: cf32 (GNU Radio), cs16, cs8 (HackRF), "
        "cu8 (rtl_sdr), or f32 or s16 (audio)"
    )


def _title(format: str) -> str:
    return {"ogg": "Ogg", "sound": "a sound file"}.get(format, format.upper())


def _choose_samp_rate(given: float | None, track: Track, name: str, warn: Warn) -> float:
    if given is None:
        if not track.samp_rate:
            raise InputError(
                f"{name} does not state its sample rate; give it, as in --samp-rate 2.4M"
            )
        return checked_samp_rate(f"the sample rate of {name}", track.samp_rate)
    if track.samp_rate and abs(given / track.samp_rate - 1) > 0.01:
        warn(f"{name} states a sample rate of {track.samp_rate:g} Hz; using {given:g} Hz as told")
    return given


def _require_samples(track: Track, name: str) -> None:
    first = next(track.frames, None)
    if first is None:
        raise InputError(f"{name} is empty, or cut before its first sample")
    track.frames = itertools.chain([first], track.frames)
