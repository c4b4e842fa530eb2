# SPDX-License-Identifier: GPL-3.0-or-later
"""Make a modem's signal from a message, to test a receiver with.

pfeq transmit message.txt test.wav --waveform mil-188-110a --mode 600-long
pfeq transmit message.txt iq.wav --waveform hfdl --mode 300-single --iq --carrier 9k
"""

import argparse
import io
import sys
from pathlib import Path

import numpy as np

from ..core.errors import InputError, number, whole_number
from ..core.units import with_prefix
from ..io.outputs import Outputs
from ..receivers import frames, waveforms
from ._framed import add_modem_flags
from ._reception import given_options
from ._source import accept_negative_numbers, quantity

_MAX_BYTES = 1 << 21
_PEAK, _SILENCE_SECONDS = 0.9, 0.25
_FORMATS = {".wav": "WAV", ".flac": "FLAC"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    accept_negative_numbers(parser)
    add = parser.add_argument
    add("message", metavar="FILE", help="the bytes to send, or - for standard input")
    add("output", metavar="OUT", help="a .wav or .flac file")
    add("--waveform", required=True, metavar="NAME_OR_FILE", help=", ".join(waveforms.names()))
    add_modem_flags(add)
    add("--samp-rate", type=quantity, default=48000, metavar="HZ", help="by default 48000")
    add("--carrier", type=quantity, metavar="HZ", help="by default the waveform's, or 0 for I/Q")
    add("--iq", action="store_true", help="write I and Q as two channels, in place of audio")


def run(arguments: argparse.Namespace) -> int:
    import soundfile

    waveform = waveforms.load(arguments.waveform)
    mode = waveform.in_mode(arguments.mode).modes[0].name
    if (kind := _FORMATS.get(Path(arguments.output).suffix.lower())) is None:
        raise InputError(f"name the output {' or '.join(_FORMATS)}, not {arguments.output!r}")
    samp_rate = whole_number(
        "--samp-rate", arguments.samp_rate, 1, 655_350 if kind == "FLAC" else 10**8
    )
    carrier = _carrier(arguments, waveform, samp_rate)
    inputs = [sys.stdin.fileno() if arguments.message == "-" else arguments.message]
    with Outputs({"OUT": arguments.output}, [*inputs, arguments.waveform]) as outputs:
        with open(inputs[0], "rb", closefd=arguments.message != "-") as file:
            data = file.read(_MAX_BYTES)  # More than any mode sends in the time allowed.
        if not data:
            raise InputError(f"{arguments.message!r} is empty, so there is nothing to send")
        options = given_options(arguments, "mode", "characters", "sideband")
        samples = frames.encode(data, waveform, samp_rate, carrier=carrier, **options)
        samples = np.pad(samples, round(_SILENCE_SECONDS * samp_rate))
        samples *= _PEAK / np.abs(samples).max()
        audio = samples.view(np.float32).reshape(-1, 2) if arguments.iq else samples.real
        soundfile.write(written := io.BytesIO(), audio, samp_rate, "PCM_16", format=kind)
        outputs.write("OUT", written.getvalue())
    seconds, where = len(samples) / samp_rate, with_prefix(carrier, "Hz")
    print(f"{len(data)} bytes in mode {mode}: {seconds:.2f} s at {where}")
    return 0


def _carrier(arguments: argparse.Namespace, waveform: waveforms.Waveform, samp_rate: int) -> float:
    usual = 0.0 if arguments.iq else waveform.carrier
    carrier = usual if arguments.carrier is None else number("--carrier", arguments.carrier)
    if carrier is None:
        raise InputError("audio needs the signal's centre frequency, as in --carrier 1800")
    edge = waveform.baud * (1 + waveform.rolloff) / 2
    if abs(carrier) + edge > samp_rate / 2 or (not arguments.iq and carrier < edge):
        lowest = -samp_rate / 2 if arguments.iq else 0
        raise InputError(
            f"the signal reaches from {carrier - edge:g} to {carrier + edge:g} Hz, and the file "
            f"holds {lowest:g} to {samp_rate / 2:g}; change --carrier or --samp-rate"
        )
    return carrier
