# SPDX-License-Identifier: GPL-3.0-or-later
"""The bits that come out are those that went into GNU Radio's Constellation Modulator."""

import numpy as np
import pytest
from gnuradio import blocks, digital, gr, pfeq
from gnuradio.filter import firdes
from support.links import gaussian

ECHO = np.array([0.8j, 0.5 - 0.3j])
SPS, ROLLOFF, TRAINING = 4, 0.5, 40


def custom(points, code=()):
    return digital.constellation_calcdist(list(points), list(code), 1, 1).base()


def ring(count, radius=1.0, turn=0.0):
    return radius * np.exp(2j * np.pi * (np.arange(count) + turn) / count)


CONSTELLATIONS = {
    "bpsk": (digital.constellation_bpsk, False),
    "dbpsk": (digital.constellation_bpsk, True),
    "qpsk": (digital.constellation_qpsk, False),
    "dqpsk": (digital.constellation_dqpsk, True),
    "8psk": (digital.constellation_8psk, False),
    "d8psk": (lambda: digital.psk_constellation(8), True),
    "natural 8psk": (digital.constellation_8psk_natural, False),
    "16qam": (lambda: digital.qam_constellation(16, False, "gray"), False),
    "64qam": (lambda: digital.qam_constellation(64, False, "gray"), False),
    "partitioned 16qam": (digital.constellation_16qam, False),
    "differential 16qam": (lambda: digital.qam_constellation(16), True),
    "16psk": (lambda: digital.psk_constellation(16, differential=False), False),
    "4pam with a map": (lambda: custom([-3, -1, 1, 3], [1, 3, 0, 2]), False),
    "16apsk": (lambda: custom([*ring(4, 1, 0.5), *ring(12, 2.7, 0.5)]), False),
    "lopsided": (lambda: custom([1, 1j, -1 - 1j, 2 - 1j]), False),
}


def modulator_symbols(bits, constellation, differential):
    """The modulator's output after a matched filter, once a symbol, at unit energy."""
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    modulator = digital.generic_mod(constellation, differential, SPS, excess_bw=ROLLOFF)
    data = np.r_[np.packbits(bits), np.zeros(30, np.uint8)]
    graph.connect(blocks.vector_source_b(data), modulator, sink)
    graph.run()
    pulse = np.array(firdes.root_raised_cosine(SPS, SPS, 1, ROLLOFF, 11 * SPS))
    matched = np.convolve(sink.data(), pulse / SPS)
    # The modulator's filter spans 11 * SPS symbols.
    delay = 11 * SPS * SPS // 2 + len(pulse) // 2
    energy = np.mean(np.abs(constellation.points()) ** 2)
    return matched[delay::SPS][: len(bits) // constellation.bits_per_symbol()] / np.sqrt(energy)


@pytest.fixture(scope="module", params=CONSTELLATIONS)
def sent(request):
    make, differential = CONSTELLATIONS[request.param]
    constellation, rng = make(), np.random.default_rng(1)
    bits = rng.integers(0, 2, 400 * constellation.bits_per_symbol())
    symbols = modulator_symbols(bits, constellation, differential)
    spellings = [{"modulation": constellation, "differential": differential}]
    if request.param in pfeq.MODULATIONS:
        spellings.append({"modulation": request.param})
    samples = np.convolve(symbols, ECHO)[: len(symbols)] + 0.02 * gaussian(rng, len(symbols))
    return bits, symbols, samples, spellings


def test_every_named_modulation_is_covered():
    assert set(pfeq.MODULATIONS) <= {*CONSTELLATIONS, "pi4-dqpsk"}  # GNU Radio has none that turns.


def test_modulate_gives_the_modulators_symbols(sent):
    bits, symbols, _, spellings = sent
    for spelling in spellings:
        np.testing.assert_allclose(pfeq.modulate(bits, **spelling), symbols, atol=0.03)


@pytest.mark.parametrize("method", ["survivor", "mixture-kalman"])
@pytest.mark.parametrize(
    "told",
    [
        {"channel": ECHO, "noise_variance": 1e-3},
        {"tap_powers": [0.5, 0.5], "doppler": 1e-3, "noise_variance": 1e-3},
        {},
    ],
    ids=["channel", "model", "nothing"],
)
def test_the_modulators_bits_come_out(sent, method, told):
    bits, _, samples, spellings = sent
    for spelling in spellings:
        symbols = pfeq.modulate(bits, **spelling)
        ours = pfeq.equalize(
            samples, method=method, training=symbols[:TRAINING], **spelling, **told
        )
        np.testing.assert_array_equal(ours.bits, bits)
        np.testing.assert_allclose(ours.symbols, symbols, atol=0.05)


@pytest.mark.parametrize("name", ["dbpsk", "dqpsk", "d8psk"])
def test_differential_bits_come_out_blind(name):
    constellation, rng = CONSTELLATIONS[name][0](), np.random.default_rng(2)
    bits = rng.integers(0, 2, 2000 * constellation.bits_per_symbol())
    symbols = modulator_symbols(bits, constellation, True)
    samples = np.convolve(symbols, ECHO)[:2000] + 0.03 * gaussian(rng, 2000)
    ours = pfeq.equalize(samples, modulation=name)
    np.testing.assert_array_equal(ours.bits[300:], bits[300:])
