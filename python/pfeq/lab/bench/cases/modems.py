# SPDX-License-Identifier: GPL-3.0-or-later
"""From HF audio to the message, in each modem's fastest mode, which takes the most work."""

import functools

import numpy as np

from ....core import channels
from ....receivers import frames, waveforms
from .. import Case, Settings, Trial
from .frames import PROFILE, SAMP_RATE

_BYTES, _CHUNK = 9000, 16
_GOOD_DB = 25
# For each: its mode, an Es/N0 at which the passes never end in success, and the peer.
_MODEMS = {
    "hfdl": ("1800-single", 5, "stock-hfdl"),
    "stanag-4285": ("2400-long", 8, "stock-stanag-4285"),
    "mil-188-110a": ("2400-long", 5, "stock-stanag-4285"),
}


def _prepare(name: str, mode: str, profile: str, snr_db: float, settings: Settings) -> Trial:
    waveform, message = waveforms.load(name), np.random.default_rng(1).bytes(settings.size(_BYTES))
    assert waveform.carrier
    faded = channels.fade(
        frames.encode(message, waveform, SAMP_RATE, mode=mode, carrier=waveform.carrier),
        profile=profile,
        samp_rate=SAMP_RATE,
        sps=SAMP_RATE / waveform.baud,
        snr_db=snr_db + 3,  # Taking the real part folds the noise over.
        true_taps=False,
        seed=1,
    )
    audio, seconds = faded.samples.real.copy(), len(faded.samples) / SAMP_RATE

    def lost(payloads: list[frames.Payload]) -> float:
        """The share of the message's chunks. Those that straddle two packets count too."""
        data = b"".join(each.data for each in payloads)
        starts = range(0, len(message), _CHUNK)
        return float(np.mean([message[first : first + _CHUNK] not in data for first in starts]))

    run = functools.partial(frames.decode, audio, waveform, SAMP_RATE)
    return Trial(run, round(seconds * waveform.baud), lost, seconds=seconds)


CASES = [
    Case(
        f"{name}-{kind}",
        f"audio to payload, told nothing: {mode}, {profile}, {snr_db} dB; errors are lost chunks",
        functools.partial(_prepare, name, mode, profile, snr_db),
        peer,
    )
    for name, (mode, hopeless_db, peer) in _MODEMS.items()
    for kind, profile, snr_db in (
        ("good", PROFILE, _GOOD_DB),
        ("hopeless", "hf-low-disturbed", hopeless_db),
    )
]
