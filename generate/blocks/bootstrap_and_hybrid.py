# SPDX-License-Identifier: GPL-3.0-or-later
"""The Bootstrap Equalizer, and the Hybrid RLS Equalizer."""

from dataclasses import replace

from ..layout import Field, Port
from . import _equalizer as usual
from ._equalizer import TOLD
from ._parts import ADVANCED, DIALOG, modulation

_TRAINED, _IMPULSIVE = "knowledge == 'training'", "noise == 'mixture'"

_BOOTSTRAP = usual.equalizer(
    "bootstrap",
    "Bootstrap",
    """The bootstrap filter of Korah, Cances, Ferré and Meghdadi, for a channel that stays fixed
    over a burst. It is not blind. The Survivor Equalizer follows fading too, and the GSM Receiver
    takes a GSM carrier off the air.""",
    [
        *modulation("bpsk"),
        Field("sps"),
        usual.knowledge(
            "taps",
            {"training": "From training", "taps": "Taps given"},
            "From training, the taps and the noise are estimated anew in each burst.",
        ),
        usual.taps("[1, 0.5]"),
        usual.noise_variance(TOLD),
        Field("taps", when=_TRAINED),
        Field("training", when=_TRAINED, note="It needs a run of twice the channel's length."),
        Field("training_tag", default="corr_est", when=_TRAINED),
        replace(usual.PARTICLES, default="50"),
        *(Field(name, ADVANCED) for name in ("proposal", "decision", "prefilter")),
        Field("estimator", ADVANCED, when=_TRAINED),
        Field("precursors", ADVANCED, default="0", when=_TRAINED),
        Field("refine_noise", ADVANCED),
        usual.SEED,
    ],
    f"sps * (taps if {_TRAINED} else {usual.WHOLE_SYMBOLS})",
    inputs=[usual.set_taps()],
    asserts=[f"not {TOLD} or {usual.TAPS_FIT}", f"not {_TRAINED} or len(training) >= 2 * taps"],
)

_HYBRID = usual.equalizer(
    "hybrid-rls",
    "Hybrid RLS",
    """The detector of Kotecha and Djuric (2004), for flat fading (one path) of unknown speed. Each
    particle draws a path of the channel, and learns its AR coefficients by RLS. Every sample of a
    symbol must hold that symbol alone. For multipath, use the Survivor Equalizer.

    It also gives ar (the learned coefficients, one step a sample), doppler (the Jakes shift that
    fades as fast) and direct (a Rician channel's constant part). If the particles lose the channel,
    they start anew: diverged is then 1, and the estimate port reports a loss of lock.""",
    [
        *modulation(),
        Field("sps", default="2"),
        Field("baud", DIALOG),
        Field("rician", options={"False": "Rayleigh", "True": "Rician"}),
        Field("noise"),
        usual.PARTICLES,
        Field("ar_order", ADVANCED, default="2"),
        Field("forgetting", ADVANCED, callback="configure"),
        Field("impulse_probability", ADVANCED, when=_IMPULSIVE),
        Field("impulse_db", ADVANCED, when=_IMPULSIVE),
        Field("proposal", ADVANCED),
        usual.SEED,
        *usual.training(ADVANCED),
    ],
    "sps",
    outputs=[
        Port("ar", "float", vlen="ar_order"),
        Port("doppler", "float"),
        Port("direct", shown="rician"),
        Port("diverged", "float", "diagnostics"),
        Port("estimate", "message"),
    ],
)

LAYOUTS = [_BOOTSTRAP, _HYBRID]
