# SPDX-License-Identifier: GPL-3.0-or-later
"""One signal in every format."""

import json

import numpy as np
import soundfile

SOUND_FORMATS = {
    "u8.wav": ("WAV", "PCM_U8", "FILE"),
    "16.wav": ("WAV", "PCM_16", "FILE"),
    "24.wav": ("WAV", "PCM_24", "FILE"),
    "32.wav": ("WAV", "PCM_32", "FILE"),
    "float.wav": ("WAV", "FLOAT", "FILE"),
    "double.wav": ("WAV", "DOUBLE", "FILE"),
    "extensible.wav": ("WAVEX", "PCM_24", "FILE"),
    "big-endian.wav": ("WAV", "PCM_24", "BIG"),
    "rf64.wav": ("RF64", "PCM_16", "FILE"),
    "16.flac": ("FLAC", "PCM_16", "FILE"),
    "24.flac": ("FLAC", "PCM_24", "FILE"),
    "16.aiff": ("AIFF", "PCM_16", "FILE"),
    "float.aifc": ("AIFF", "FLOAT", "FILE"),
    "32.au": ("AU", "PCM_32", "FILE"),
    "little-endian.au": ("AU", "PCM_16", "LITTLE"),
    "24.caf": ("CAF", "PCM_24", "FILE"),
    "alac.caf": ("CAF", "ALAC_16", "FILE"),
    "16.w64": ("W64", "PCM_16", "FILE"),
    "16.sph": ("NIST", "PCM_16", "FILE"),
    "16.sf": ("IRCAM", "PCM_16", "FILE"),
}
RAW_NAMES = ["x.cf32", "x.cfile", "x.cs16", "x.cs8", "x.cu8"]
EVERY_NAME = [*SOUND_FORMATS, *RAW_NAMES, "x.sigmf-meta"]


def as_channels(samples):
    return np.stack([samples.real, samples.imag], 1) if np.iscomplexobj(samples) else samples


def write(path, samples, samp_rate):
    """Writes `samples`, whose full scale is 1, in the format that one of EVERY_NAME stands for."""
    values = as_channels(samples)
    if path.name in SOUND_FORMATS:
        container, subtype, endian = SOUND_FORMATS[path.name]
        soundfile.write(path, values, int(samp_rate), subtype, endian, container)
    elif path.suffix == ".sigmf-meta":
        fields = {"core:datatype": "ci16_be", "core:sample_rate": samp_rate}
        path.write_text(json.dumps({"global": fields, "captures": [{"core:frequency": 1e8}]}))
        np.round(values * 2**15).astype(">i2").tofile(path.with_suffix(".sigmf-data"))
    elif path.suffix in (".cf32", ".cfile"):
        values.astype("<f4").tofile(path)
    else:
        dtype, scale, zero = {
            ".cs16": ("<i2", 2**15, 0),
            ".cs8": ("i1", 2**7, 0),
            ".cu8": ("u1", 2**7, 127.5),
        }[path.suffix]
        np.round(values * scale + zero).astype(dtype).tofile(path)
    return path
