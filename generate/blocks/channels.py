# SPDX-License-Identifier: GPL-3.0-or-later
"""The fading channels, and the Recording Source."""

from dataclasses import replace

from gnuradio.pfeq import _native
from gnuradio.pfeq.blocks.fading_channel import FadingBlockSettings
from gnuradio.pfeq.blocks.recording_source import PlayerSettings
from gnuradio.pfeq.core.channels import PROFILES, SPECTRA
from gnuradio.pfeq.io.recordings import CHANNELS, FORMATS
from gnuradio.pfeq.io.recordings._raw import RAW_FORMATS

from ..layout import Field, Group, Layout, Port, option_labels
from ._parts import ADVANCED, DIALOG, SAMPLES

_CUSTOM, _FIXED = "profile == 'custom'", "profile == 'fixed'"
_OWN_PATHS = "profile in ('custom', 'fixed')"
_AR = f"{_CUSTOM} and spectrum == 'ar'"
_MOVING = f"profile.endswith('6') or ({_CUSTOM} and spectrum in ('jakes', 'gaussian'))"
_BY_SNR, _NOISY = "noise_unit == 'snr_db'", "noise_unit != 'none'"
_SAMP_RATE = Field("samp_rate", default="samp_rate")


def _fading_fields(gains_dtype: str = "") -> list[Field]:
    return [
        _SAMP_RATE,
        Field("sps", DIALOG, on_face="sps != 1"),
        Field(
            "profile",
            default="custom",
            options={"custom": "Custom", "fixed": "Fixed gains"} | option_labels([*PROFILES]),
            passed=f"not {_OWN_PATHS}",
        ),
        Field("powers_db", default="[0, 0]", when=_CUSTOM, help="The paths' relative powers."),
        Field("gains", keyword="channel", default="[0.8, 0.6j]", dtype=gains_dtype, when=_FIXED),
        Field("delays", DIALOG, when=_OWN_PATHS, on_face="len(delays)", code="list({}) or None"),
        Field(
            "spectrum",
            default="jakes",
            options=option_labels([*SPECTRA, "static"]),
            when=_CUSTOM,
            passed="spectrum not in ('ar', 'static')",
            help="The Doppler spectrum. Static fading holds one random draw.",
        ),
        Field("doppler", default="samp_rate / 1000", when=_MOVING, callback="set_doppler"),
        Field("ar", default="[1.9602, -0.9701]", when=_AR, help="1 to 3, one step a symbol."),
        Field(
            "noise_unit",
            DIALOG,
            "",
            label="Noise Level",
            default="snr_db",
            options={"snr_db": "Es/N0", "noise_variance": "Variance", "none": "No noise"},
        ),
        Field("snr_db", default="20", when=_BY_SNR, callback="set_snr_db"),
        Field(
            "noise_variance",
            default="0.01",
            when="noise_unit == 'noise_variance'",
            callback="set_noise_variance",
        ),
        Field("true_taps", DIALOG, note="If it is too short, the error gives the length."),
        Field("signal_power", ADVANCED, when=_BY_SNR),
        Field("noise", ADVANCED, shown=_NOISY, on_face="noise != 'gaussian'"),
        Field("impulse_probability", ADVANCED, when="noise == 'mixture'", shown=_NOISY),
        Field("impulse_db", ADVANCED, when="noise == 'mixture'", shown=_NOISY),
        Field("power", ADVANCED, default="1", when=f"not {_FIXED}", help="The mean, of all paths."),
        Field("k_factor", ADVANCED, default="[0]", when=_CUSTOM, on_face="any(k_factor)"),
        Field("direct_doppler", ADVANCED, default="0", when=_CUSTOM, shown="any(k_factor)"),
        Field("drive_variance", ADVANCED, when=_AR),
        Field("burst_length", ADVANCED, when=f"not {_FIXED}", on_face="burst_length"),
        Field("burst_tag", ADVANCED, when=f"not {_FIXED}", on_face="burst_tag"),
        Field("interpolator_taps", ADVANCED, note="Such a path delays the signal by half, less 1."),
        Field("seed", ADVANCED),
    ]


_FADING = Layout(
    "fading_channel",
    "Fading Channel",
    Group.CHANNELS,
    [FadingBlockSettings],
    _fading_fields(),
    [SAMPLES],
    [SAMPLES, Port("taps", vlen="max(true_taps, 1)", shown="true_taps > 0")],
    """Multipath fading and noise, with the true taps as an optional output: y[k] = sum_i h_i[k]
    x[k - i] + noise.

    Es/N0 sets the noise variance to Samples per Symbol * Input Power * Total Path Power /
    10^(Es/N0 / 10). The Doppler and the noise level can change while the flowgraph runs.""",
    [
        f"not {_CUSTOM} or 1 <= len(powers_db) <= {_native.MAX_PATHS}",
        f"not {_CUSTOM} or len(delays) in (0, len(powers_db))",
        "min(delays, default=0) >= 0",
        f"max(delays, default=0) * samp_rate <= {_native.MAX_PATH_DELAY}",
        "doppler <= samp_rate / 2",
        "1 <= len(ar) <= 3",
        "interpolator_taps % 2 == 0",
    ],
)

_ANTENNAS = [
    Field(name, DIALOG, default="2", help=f"One {port} for each.")
    for name, port in (("transmitters", "input"), ("receivers", "output"))
]
_MIMO_FADING = replace(
    _FADING,
    name="mimo_fading_channel",
    label="MIMO Fading Channel",
    fields=[*_ANTENNAS, *_fading_fields(gains_dtype="raw")],
    inputs=[replace(SAMPLES, count="transmitters")],
    outputs=[
        replace(SAMPLES, count="receivers"),
        Port("taps", vlen="max(receivers * transmitters * true_taps, 1)", shown="true_taps > 0"),
    ],
    about="""An independent Fading Channel from each transmitter to each receiver, with independent
    noise at each receiver. The tags of the first input go to every output.

    Es/N0 counts the energy of all the transmitters at one receiver: the noise variance is
    Transmitters * Samples per Symbol * Input Power * Total Path Power / 10^(Es/N0 / 10). Path Gains
    may be nested as [receiver][transmitter][path], and the true taps are in that order too.""",
)

_RECORDING = Layout(
    "recording_source",
    "Recording Source",
    Group.CHANNELS,
    [PlayerSettings],
    [
        Field("path", keyword="", label="File", dtype="file_open", code="path={}"),
        Field(
            "format",
            DIALOG,
            default="auto",
            options={"auto": "By header or extension"} | option_labels(FORMATS),
            passed="format != 'auto'",
            on_face="format != 'auto'",
        ),
        replace(
            _SAMP_RATE,
            help="Nothing is resampled: if the file states another rate, a warning names it.",
        ),
        Field("repeat", callback="set_repeat"),
        Field(
            "channels",
            ADVANCED,
            options=option_labels(CHANNELS) | {"auto": "Audio if alike, else I/Q"},
            shown=f"format not in {('sigmf', *RAW_FORMATS)}",
        ),
        Field("swap_iq", ADVANCED),
    ],
    [],
    [SAMPLES],
    """Plays a sound file, or a SigMF or raw recording, as complex samples, with full scale at 1.
    Audio comes out in the real part. Follow it with a Throttle to play in real time.""",
)

LAYOUTS = [_FADING, _MIMO_FADING, _RECORDING]
