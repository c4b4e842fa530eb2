# SPDX-License-Identifier: GPL-3.0-or-later
"""The decoder and the demapper against enumeration, and the stages against plain models."""

import itertools
from collections import deque

import numpy as np
import pytest
from gnuradio.pfeq import InputError, _native, coding, modulation
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import logsumexp
from support.links import gaussian

SEEDS = st.integers(0, 2**32)


def every_word(length):
    return np.array(list(itertools.product((0, 1), repeat=length)))


def marginals(log_chances, words):
    return [logsumexp(log_chances[bit == 1]) - logsumexp(log_chances[bit == 0]) for bit in words.T]


def test_the_impulse_response_is_the_generators():
    pairs = coding.ConvolutionalCode([0o133, 0o171]).encode([1, 0, 0, 0, 0, 0, 0]).reshape(-1, 2)
    assert pairs.T.tolist() == [[1, 0, 1, 1, 0, 1, 1], [1, 1, 1, 1, 0, 0, 1]]


@pytest.mark.parametrize(
    "generators", [(5, 7), (0o23, 0o33), (0o133, 0o171), (0o13, 0o15, 0o17), (0o561, 0o753, 3, 1)]
)
def test_the_decoder_gives_what_enumeration_does(generators):
    code, random, steps = coding.ConvolutionalCode(generators), np.random.default_rng(1), 5
    inputs = every_word(code.memory + steps)  # Any state at the start.
    words = np.array([code.encode(each)[code.memory * code.outputs :] for each in inputs])
    inputs = inputs[:, code.memory :]
    llr, prior = random.normal(0, 2, words.shape[1]), random.normal(0, 1, steps)
    log_chances = words @ llr + inputs @ prior
    beliefs, extrinsic = code.decode(llr, prior)
    np.testing.assert_allclose(beliefs.llr, marginals(log_chances, inputs), atol=1e-3)
    np.testing.assert_allclose(extrinsic + llr, marginals(log_chances, words), atol=1e-3)
    by_chance = np.logaddexp(0, llr).sum() - len(llr) * np.log(2)
    by_code = logsumexp(log_chances) - logsumexp(inputs @ prior)
    assert beliefs.evidence.sum() == pytest.approx(by_code - by_chance, abs=1e-3)


@given(st.lists(st.floats(width=32), max_size=200))
def test_any_soft_bits_give_finite_beliefs(values):
    beliefs, extrinsic = coding.ConvolutionalCode().decode(np.resize(values, 400))
    assert np.isfinite([*beliefs.llr, *beliefs.evidence, *extrinsic]).all()


@given(SEEDS)
def test_four_bits_that_are_surely_wrong_are_mended(seed):
    code, random = coding.ConvolutionalCode(), np.random.default_rng(seed)
    bits = np.pad(random.integers(0, 2, 40), (0, 6))
    llr = 8.0 * code.encode(bits) - 4
    llr[random.choice(len(llr), 4, replace=False)] *= -1  # The free distance is 10.
    beliefs = coding.turbo_decode(lambda _: llr, coding.Coding(code), len(llr))
    np.testing.assert_array_equal(beliefs.bits, bits[:40])


@pytest.mark.parametrize("name", ["bpsk", "8psk", "16qam"])
def test_the_demapper_gives_what_enumeration_does(name):
    alphabet, random = modulation.alphabet(name), np.random.default_rng(2)
    words = every_word(alphabet.bits_per_symbol)
    points = modulation.modulate(words, name)
    heard, prior = gaussian(random, 1), random.normal(0, 2, words.shape[1])
    log_chances = words @ prior - 3 * np.abs(heard - points) ** 2
    chances = np.exp(log_chances - logsumexp(log_chances))
    (mean,), (variance,), extrinsic = _native.demap(alphabet, 3 * heard, [3], prior)
    assert mean == pytest.approx(chances @ points, abs=1e-5)
    assert variance == pytest.approx(chances @ np.abs(points - mean) ** 2, abs=1e-5)
    np.testing.assert_allclose(extrinsic + prior, marginals(log_chances, words), atol=1e-4)


def test_a_convolutional_interleaver_is_a_row_of_delay_lines():
    lines, sent = [deque([-1] * 2 * row) for row in range(8)], []
    for first in range(0, 400, 8):
        for bit in range(first, first + 8):
            lines[3 * bit % 8].append(bit)
        sent += [line.popleft() for line in lines]
    sources = coding.ConvolutionalInterleaver(8, 2, 3).sources(np.arange(400))
    assert np.maximum(sources, -1).tolist() == sent


STAGES = st.one_of(
    st.builds(coding.Repetition, st.integers(1, 3), st.integers(1, 4)),
    st.builds(coding.Puncturing, st.sampled_from([[1, 1, 1, 0], [0, 1, 1], [1]])),
    st.builds(coding.BlockInterleaver, st.permutations(range(12))),
    st.builds(
        coding.BlockInterleaver.matrix, st.just(4), st.integers(1, 9), st.just(3), st.integers(0, 5)
    ),
    st.builds(coding.ConvolutionalInterleaver, st.just(4), st.integers(0, 3), st.just(3)),
)


@given(st.lists(STAGES, max_size=3), st.integers(0, 300))
def test_an_input_that_has_gone_out_whole_never_comes_again(stages, sent):
    chain = coding.Coding(coding.ConvolutionalCode(), *stages)
    earliest = chain.sources(sent, 2000).min() // 2
    assert earliest - 150 < chain.inputs(sent) <= earliest


def test_a_scrambler_turns_soft_bits_as_it_does_bits():
    scrambler, bits = coding.Scrambler([1, 0, 1]), np.array([0, 0, 1, 1, 1])
    assert scrambler.bits(bits).tolist() == [1, 0, 0, 0, 1]
    np.testing.assert_array_equal(scrambler.llr(2 * scrambler.bits(bits) - 1.0), 2 * bits - 1)


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda: coding.ConvolutionalCode([0o1133, 1]), "each generator must be"),
        (lambda: coding.ConvolutionalCode([]), "number of generators"),
        (lambda: coding.ConvolutionalCode().decode([1.0, 2, 3]), "give 2 soft bits"),
        (lambda: coding.ConvolutionalCode().encode([2]), "zeros and ones"),
        (lambda: coding.Puncturing([0, 0]), "needs a 1"),
        (lambda: coding.BlockInterleaver([0, 0]), "each bit of its block"),
        (lambda: coding.BlockInterleaver.matrix(40, 5, 8), "never reaches"),
        (lambda: coding.ConvolutionalInterleaver(32, 10**6), "delay must be"),
    ],
)
def test_a_mistake_is_named(mistake, message):
    with pytest.raises(InputError, match=message):
        mistake()
