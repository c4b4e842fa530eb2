# SPDX-License-Identifier: GPL-3.0-or-later
"""The GSM receiver beside gr-gsm's, and the bootstrap filter beside its linear baseline."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
import pmt
from gnuradio import blocks, gr
from numpy.typing import NDArray

from ....blocks.gsm_receiver import gsm_receiver
from ....core import channels
from ....core.errors import InputError
from ....receivers.gsm import peer, profiles, standard, transmitter
from ....receivers.gsm.standard import SAMPLE_RATE, SPS, TIMESLOTS
from .. import Case, Settings, Trial
from .._equalizers import method_case
from ..case import Unavailable

FRAMES, LEAST_FRAMES = 204, 13
Sent = dict[peer.Slot, NDArray[np.uint8]]
"""The data symbols' bits in timeslots 1 to 7."""


@functools.lru_cache(maxsize=2)
def _carrier(frames: int, edge: bool) -> tuple[NDArray[np.complex64], Sent]:
    """Data in every timeslot that may hold some, through TU50 at an Eb/N0 of 20 dB."""
    bursts = transmitter.broadcast_bursts(
        frames, np.random.default_rng(1), edge_timeslots=range(TIMESLOTS) if edge else ()
    )
    faded = channels.fade(
        transmitter.transmit(bursts),
        samp_rate=SAMPLE_RATE,
        sps=SPS,
        snr_db=20 + 10 * np.log10(3 if edge else 1),
        true_taps=False,
        **profiles.fading("TU50"),
    )
    slots = (slot for slot in range(len(bursts)) if slot % TIMESLOTS)
    return faded.samples, {divmod(slot, TIMESLOTS): _data(bursts[slot]) for slot in slots}


def _data(bits: NDArray[Any]) -> NDArray[np.uint8]:
    return bits.reshape(standard.BURST_SYMBOLS, -1)[standard.DATA].ravel()


def _delivered(store: Any, soft: bool) -> Sent:
    if not soft:
        return {slot: _data(bits) for slot, bits in peer.normal_bursts(store).items()}
    messages = (pmt.to_python(store.get_message(i)) for i in range(store.num_messages()))
    return {(about["frame_number"], about["timeslot"]): _data(llr > 0) for about, llr in messages}


def _receiver(make: Callable[[Settings], Any], edge: bool = False) -> Callable[[Settings], Trial]:
    def prepare(settings: Settings) -> Trial:
        block = make(settings)
        samples, sent = _carrier(max(settings.size(FRAMES), LEAST_FRAMES), edge)
        source = blocks.vector_source_c(samples.tolist())

        def run() -> Any:
            # A new receiver each time, since the frame numbers start again.
            top, receiver, store = gr.top_block(), make(settings), blocks.message_debug()
            source.rewind()
            top.connect(source, receiver)
            top.msg_connect(receiver, "soft" if edge else "C0", store, "store")
            top.run()
            return store

        def error_rate(store: Any) -> float:
            """Of the bursts that were delivered."""
            pairs = [(bits, sent.get(slot, ())) for slot, bits in _delivered(store, edge).items()]
            return float(np.mean([a != b for a, b in pairs if len(a) == len(b)] or 0.5))

        simd, seconds = getattr(block, "simd_target", None), len(samples) / SAMPLE_RATE
        return Trial(run, len(samples) // standard.SLOT_SAMPLES, error_rate, simd, seconds)

    return prepare


def _theirs(_: Settings) -> Any:
    try:
        return peer.gr_gsm().receiver(SPS, [0], [])
    except InputError:
        raise Unavailable("install gr-gsm") from None


def _ours(method: str = "survivor") -> Callable[[Settings], Any]:
    return lambda settings: gsm_receiver(method=method, simd=settings.simd)


def _told(name: str, about: str, taps: int = 5, **keywords: object) -> Case:
    """8PSK through fixed taps of random phase and equal power."""
    gains = np.exp(2j * np.pi * np.random.default_rng(1).random(taps)) / np.sqrt(taps)
    link: dict[str, Any] = {"modulation": "8psk", "gains": tuple(gains), "snr_db": 16} | keywords
    return method_case(name, about, told=("channel", "noise_variance"), **link)


_BOOTSTRAP: dict[str, Any] = {"method": "bootstrap", "symbols": 40_000, "peer": "kalman-equalizer"}
CASES = [
    Case("gr-gsm", "gr-gsm's receiver, 8 timeslots of GMSK", _receiver(_theirs), unit="bursts"),
    Case("gsm", "our receiver on the same carrier", _receiver(_ours()), "gr-gsm", "bursts"),
    Case("gsm-8psk", "the same, 8 timeslots of 8PSK", _receiver(_ours(), True), "gr-gsm", "bursts"),
    Case("gsm-bootstrap", "GMSK, 50 particles", _receiver(_ours("bootstrap")), "gr-gsm", "bursts"),
    _told("kalman-equalizer", "8PSK, 5 fixed taps, told", method="kalman-equalizer"),
    _told("bootstrap", "the same, 200 particles", **_BOOTSTRAP),
    _told("bootstrap-few", "16 particles, for a like cost", particles=16, **_BOOTSTRAP),
    _told(
        "bootstrap-counting", "the same, counting", particles=16, proposal="counting", **_BOOTSTRAP
    ),
    _told("bootstrap-16-taps", "200 particles, 16 taps", taps=16, **_BOOTSTRAP),
    _told("bootstrap-32-taps", "200 particles, 32 taps", taps=32, **_BOOTSTRAP),
]
