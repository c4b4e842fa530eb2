# SPDX-License-Identifier: GPL-3.0-or-later
"""Self-tuning, changes of model and impulsive noise, as a flowgraph meets them."""

from dataclasses import asdict

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, pfeq
from support.flowgraphs import Running, assert_same, attach_sinks, run_block, wait_until
from support.links import PAPER_AR, ar_taps, gaussian, jakes_taps, send


@pytest.mark.parametrize("make", [pfeq.survivor_equalizer, pfeq.mixture_kalman_equalizer])
def test_estimates_come_as_messages_in_physical_units(make):
    rng = np.random.default_rng(1)
    link = send(rng, jakes_taps(rng, 20_000, 2, doppler=0.004), 18)
    top, block, messages = gr.top_block(), make(baud=2400), blocks.message_debug()
    top.connect(blocks.vector_source_c(link.samples), block)
    top.msg_connect(block, "estimate", messages, "store")
    sinks = attach_sinks(top, block, ["llr", "channel"])
    top.run()

    result = pfeq.equalize(link.samples, method=block.method, baud=2400)
    assert_same(sinks, result)
    heard = [pmt.to_python(messages.get_message(k)) for k in range(messages.num_messages())]
    assert len(heard) == len(result.estimates)
    for message, expected in zip(heard, result.estimates, strict=True):
        fields = asdict(expected) | {"taps": expected.taps}
        assert message.keys() == fields.keys()
        for name, value in fields.items():
            np.testing.assert_allclose(message[name], value, atol=1e-9, err_msg=name)
    assert heard[-1]["locked"]
    assert heard[-1]["snr_db"] == pytest.approx(18, abs=2)
    assert 0.5 < heard[-1]["doppler_hz"] / (0.004 * 2400) < 2
    assert heard[-1]["delay_spread_s"] == pytest.approx(0.5 / 2400, rel=0.2)


def test_self_tuning_locks_again_after_a_change_of_particles():
    rng = np.random.default_rng(2)
    link = send(rng, np.tile([0.8, 0.6j], (4000, 1)), 20)
    block, messages = pfeq.survivor_equalizer(), blocks.message_debug()
    running = Running(block, link.samples)
    running.top.msg_connect(block, "estimate", messages, "store")

    def locked_after(symbol):
        count = messages.num_messages()
        last = count and pmt.to_python(messages.get_message(count - 1))
        return last and last["locked"] and last["symbol"] > symbol

    with running:
        wait_until(lambda: locked_after(0))
        block.configure(particles=32)
        changed_by = len(running.sink.data()) + 20_000
        wait_until(lambda: locked_after(changed_by))


@pytest.mark.parametrize("heavy_tailed", [False, True])
def test_new_statistics_keep_the_rotation_that_training_gave(heavy_tailed):
    model = {"tap_powers": [1], "doppler": 1e-4, "noise_variance": 0.01}
    point = pfeq.modulate([0, 1], "qpsk")[0]
    block = pfeq.survivor_equalizer(
        modulation="qpsk", training=[point] * 8, heavy_tailed=heavy_tailed, **model
    )
    running = Running(block, [1j])
    evidence = attach_sinks(running.top, block, ["evidence"])["evidence"]
    with running:
        block.configure(noise_variance=0.1, doppler=2e-4)
        # With no residual, a sample's density is nearly 1 / (pi variance), times its prior of 1/4.
        wait_until(lambda: evidence.data()[-1:] == pytest.approx([-np.log(0.4 * np.pi)], abs=0.2))
        seen = len(running.sink.data())
        wait_until(lambda: len(running.sink.data()) > seen + 2000)
    np.testing.assert_allclose(running.sink.data(), point, atol=0.01)


@pytest.mark.parametrize(
    "model", [{}, {"tap_powers": [0.5, 0.5], "ar": PAPER_AR, "noise_variance": 0.01}]
)
def test_allowing_for_impulses_makes_fewer_errors(model):
    rng = np.random.default_rng(3)
    link = send(rng, ar_taps(rng, 30_000, 2), 20)
    hit = link.samples + 3 * gaussian(rng, 30_000) * (rng.random(30_000) < 0.01)

    def errors(heavy_tailed):
        block = pfeq.survivor_equalizer(heavy_tailed=heavy_tailed, **model)
        return np.sum((run_block(block, hit, ["bits"])["bits"].data() != link.bits)[5000:])

    assert errors(True) < 0.5 * errors(False)
