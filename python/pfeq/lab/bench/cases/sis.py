# SPDX-License-Identifier: GPL-3.0-or-later
"""The SIS family of Ho (2006), at its default of 100 particles."""

import functools

from .._equalizers import method_case, without_simd

STRONG, WEAK = (0.9, 0.35, 0.2, 0.1), (0.2, 0.4, 0.8, 0.4)

_known = functools.partial(
    method_case, modulation="bpsk", snr_db=9, told=("channel", "noise_variance")
)
# A blind receiver's delay is that of the strongest path, and the error count allows for none.
_blind = functools.partial(method_case, gains=STRONG, snr_db=9, told=("taps",))
_SIS = _known("sis", "BPSK, 4 known taps", method="sis", gains=STRONG, peer="sis-scalar")

CASES = [
    without_simd(_SIS, scale=0.25),
    _SIS,
    _blind("sis-rls", "DBPSK, 4 taps learned", method="sis", told=("taps", "noise_variance")),
    _known(
        "delayed-sis", "weak first tap, delay 2", method="delayed-sis", gains=WEAK, symbols=100_000
    ),
    _known("sis-dfe", "weak first tap, MMSE prefilter", method="sis-dfe", gains=WEAK),
    _blind("blind-sis-dfe", "DBPSK, 12 + 3 taps, RLS", method="blind-sis-dfe", symbols=40_000),
    _blind("max-weight-dfe", "the same, one filter", method="max-weight-dfe", peer="blind-sis-dfe"),
]
