# SPDX-License-Identifier: GPL-3.0-or-later
"""The live examples, unchanged, receive the practice signal. Only the drivers are stand-ins."""

import signal
import subprocess
import sys
import time

import numpy as np
import pytest
from gnuradio.pfeq import practice
from support import grc
from support.packets import hdlc_frames

NAMES = ["replay_file", "live_radio", "live_sound_card"]
BITS_WANTED = 20000
# ALSA's own plug-ins make a sound card of a file.
ALSA_CARD = 'pcm.replay { type file; slave.pcm { type null }; file "/dev/null"; infile "s32" }'


@pytest.fixture(scope="module")
def scripts(tmp_path_factory):
    examples = [grc.ROOT / f"examples/{name}.grc" for name in NAMES]
    compiled = grc.compile_flowgraphs(examples, tmp_path_factory.mktemp("grcc"))
    return dict(zip(NAMES, compiled, strict=True))


def packets_heard(script, folder, options="", **environment):
    bits = folder / "bits"
    command = [sys.executable, script, "--bits", bits, *options.split()]
    with subprocess.Popen(command, cwd=folder, env=grc.ENVIRONMENT | environment) as process:
        deadline = time.monotonic() + 120
        while process.poll() is None and time.monotonic() < deadline:
            if bits.exists() and bits.stat().st_size >= BITS_WANTED:
                break
            time.sleep(0.05)
        process.terminate()
    assert process.returncode in (0, -signal.SIGTERM)  # It may not yet have set its handler.
    return set(hdlc_frames(np.fromfile(bits, np.uint8, BITS_WANTED))) & set(practice.PACKETS)


def test_replay_file_plays_the_practice_signal_by_default(scripts, tmp_path):
    assert len(packets_heard(scripts["replay_file"], tmp_path)) > 25


def test_live_radio(scripts, tmp_path, radio, soapy_driver):
    audio, offset = practice.audio(), practice.SAMP_RATE / 5 - practice.CARRIER
    heard = audio * np.exp(2j * np.pi * offset / practice.SAMP_RATE * np.arange(len(audio)))
    options = f"--driver {radio.playing(heard).removeprefix('driver=')} --samp-rate 48k"
    plugins = {"SOAPY_SDR_PLUGIN_PATH": str(soapy_driver.parent)}
    assert len(packets_heard(scripts["live_radio"], tmp_path, options, **plugins)) > 25
    assert float(radio.settings["frequency"]) == 435e6


def test_live_sound_card(scripts, tmp_path):
    (practice.audio() * 2**31).astype(np.int32).tofile(tmp_path / "s32")
    (tmp_path / "alsa.conf").write_text(ALSA_CARD)
    options = "--device replay --baud 9600 --offset 12k"
    alsa = {"ALSA_CONFIG_PATH": str(tmp_path / "alsa.conf"), "GR_CONF_AUDIO_AUDIO_MODULE": "alsa"}
    assert len(packets_heard(scripts["live_sound_card"], tmp_path, options, **alsa)) > 25
