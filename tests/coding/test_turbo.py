# SPDX-License-Identifier: GPL-3.0-or-later
"""The loop around the survivor search, on a channel with a deep null."""

import itertools

import numpy as np
import pytest
from gnuradio import pfeq
from gnuradio.pfeq import coding
from hypothesis import given
from hypothesis import strategies as st
from support.links import gaussian

TAPS, NOISE, COUNT = np.array([0.407, 0.815, 0.407]), 10 ** (-0.2), 4000
CODE = coding.ConvolutionalCode([5, 7])
CHAIN = coding.Coding(CODE, coding.BlockInterleaver(np.random.default_rng(0).permutation(COUNT)))


class Link:
    def __init__(self, sent, seed=1):
        clean = np.convolve(pfeq.modulate(sent, "bpsk"), TAPS)[: len(sent)]
        self.samples = clean + np.sqrt(NOISE) * gaussian(np.random.default_rng(seed), len(sent))
        self.passes = 0

    def __call__(self, prior):
        self.passes += 1
        told = {"modulation": "bpsk", "channel": TAPS, "noise_variance": NOISE}
        return pfeq.equalize(self.samples, prior=prior, **told).extrinsic


def random_bits(count):
    return np.random.default_rng(2).integers(0, 2, count)


def test_passes_remove_most_errors_and_stop_when_nothing_changes():
    bits = random_bits(COUNT // 2 - CODE.memory)
    passes = coding.turbo_passes(Link(CHAIN.encode(bits, COUNT)), CHAIN, COUNT)
    errors = [np.count_nonzero(each.bits != bits) for each in itertools.islice(passes, 30)]
    assert len(errors) < 15 and errors[0] > 20 and errors[-1] < errors[0] / 10


def test_it_stops_as_soon_as_the_check_holds():
    link, verdicts = Link(CHAIN.encode(random_bits(1000), COUNT)), iter([False, True])
    coding.turbo_decode(link, CHAIN, COUNT, check=lambda _: next(verdicts))
    assert link.passes == 2


def test_a_stream_gains_through_a_convolutional_interleaver():
    chain = coding.Coding(CODE, coding.ConvolutionalInterleaver(16, 4, 5))
    bits, errors = random_bits(4000), []
    for iterations in (1, 8):
        decoder, beliefs = coding.StreamDecoder(chain, iterations), coding.Beliefs.nothing()
        first = decoder.position
        for seed, part in enumerate(chain.encode(bits, 9600).reshape(-1, 400)):
            beliefs += decoder.add(Link(part, seed), len(part))
        errors.append(np.count_nonzero((beliefs + decoder.finish()).bits[-first:][:4000] != bits))
    assert errors[1] < errors[0] / 4


@given(st.lists(st.integers(0, 3000), max_size=8), st.integers(0, 2000))
def test_a_stream_keeps_its_place_through_any_cuts_and_a_loss(cuts, lost):
    stages = coding.Repetition(2), coding.ConvolutionalInterleaver(16, 6, 5)
    chain, bits = coding.Coding(coding.ConvolutionalCode(), *stages), random_bits(300)
    llr, decoder = 8.0 * chain.encode(bits, 3000) - 4, coding.StreamDecoder(chain)
    first, beliefs = decoder.position, coding.Beliefs.nothing()
    for low, high in itertools.pairwise(sorted([0, *cuts, lost, lost + 200, 3000])):
        heard = None if lost <= low < lost + 200 else lambda _, part=llr[low:high]: part
        beliefs += decoder.add(heard, high - low)
    np.testing.assert_array_equal((beliefs + decoder.finish()).bits[-first:][:300], bits)


def test_spread_bits_hear_all_their_chips():
    spreading = coding.Spreading([[0, 0, 0], [1, 0, 1], [0, 1, 1], [1, 1, 0]])
    assert spreading.encode([0, 1, 1, 1]).tolist() == [1, 0, 1, 1, 1, 0]
    # The first chip is the second bit, and the last is the two bits' sum.
    despread = spreading.around(lambda _: [2.0, 0, 3])
    np.testing.assert_allclose(despread(np.array([30.0, 0]))[0][1], 2 - 3, atol=1e-6)


def test_an_equalizer_that_gives_too_few_bits_is_named():
    with pytest.raises(pfeq.InputError, match="gave 3 soft bits for 4000"):
        coding.turbo_decode(lambda _: [1, 2, 3], CHAIN, COUNT)
