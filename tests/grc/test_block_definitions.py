# SPDX-License-Identifier: GPL-3.0-or-later
"""Each block's YAML against the Python block that it describes."""

from types import SimpleNamespace

import pmt
import pytest
import yaml
from gnuradio import gr, pfeq
from gnuradio.grc.core import schema_checker
from gnuradio.grc.core.Constants import TYPE_TO_SIZEOF
from gnuradio.grc.core.utils.expr_utils import expr_replace
from support import grc

DEFINITIONS = {path.name: yaml.safe_load(path.read_text()) for path in grc.BLOCKS}
ANY_NUMBER = -1  # Of streams.
each_definition = pytest.mark.parametrize("name", DEFINITIONS)


def test_python_and_grc_have_the_same_blocks():
    assert set(DEFINITIONS) == {f"pfeq_{name}.block.yml" for name in pfeq.blocks.names()}


@each_definition
def test_it_is_well_formed_and_documented(name):
    definition = DEFINITIONS[name]
    checker = schema_checker.Validator(schema_checker.BLOCK_SCHEME)
    assert checker.run(definition) and not checker.messages
    assert name == f"{definition['id']}.block.yml"
    assert definition["category"].startswith("[Particle Filter Equalizers]")
    assert definition["documentation"].strip()


def choices(definition):
    """The defaults, and then each other option of each menu."""
    yield {}
    for parameter in definition["parameters"]:
        for option in map(str, parameter.get("options", [])):
            if option != str(parameter.get("default")):
                yield {parameter["id"]: option}


def complaints(block):
    """The editor's, leaving out those about ports that are not connected."""
    return [text for element, text in block.iter_error_messages() if not element.is_port]


def needs_a_file(block):
    return any(each.dtype == "file_open" and each.hide != "all" for each in block.params.values())


def check_ports(ports, signature, made):
    streams = [port for port in ports if port.domain == "stream" and not port.hidden]
    for port in streams:
        assert signature.max_streams() == ANY_NUMBER or (int(port.key) < signature.max_streams())
        assert signature.sizeof_stream_item(int(port.key)) == TYPE_TO_SIZEOF[port.dtype] * port.vlen
    peer = gr.basic_block("peer", None, None)
    peer.message_port_register_in(pmt.intern("in"))
    peer.message_port_register_out(pmt.intern("out"))
    for port in ports:
        if port.domain == "message" and not port.hidden:  # An unknown port raises.
            ends = (peer, "out", made, port.key) if port.is_sink else (made, port.key, peer, "in")
            gr.top_block().msg_connect(*ends)


@each_definition
def test_each_choice_makes_a_block_with_the_ports_and_callbacks_shown(name):
    for choice in choices(DEFINITIONS[name]):
        block = grc.lone_block(DEFINITIONS[name]["id"], **choice)
        if needs_a_file(block) or (choice and complaints(block)):
            continue  # The user has more to fill in.
        assert not complaints(block)
        names = {"samp_rate": 32000, "gr": gr}
        exec(block.templates.render("imports"), names)
        names["self"] = holder = SimpleNamespace()
        exec(f"self.block = {block.templates.render('make')}", names)
        check_ports(block.sinks, holder.block.input_signature(), holder.block)
        check_ports(block.sources, holder.block.output_signature(), holder.block)
        # Users name variables after parameters, and GRC puts `self.` before each such word.
        rewrites = {key: f"self.{key}" for key in block.params}
        for callback in block.get_callbacks():
            if callback.strip() != "self.block.":
                exec(callback, names)
                compile(expr_replace(callback, rewrites), name, "exec")
