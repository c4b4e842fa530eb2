# SPDX-License-Identifier: GPL-3.0-or-later
"""Each block's YAML against the Python block that it describes."""

from types import SimpleNamespace

import numpy as np
import pmt
import pytest
import yaml
from gnuradio import gr, pfeq
from gnuradio.grc.core import schema_checker
from gnuradio.grc.core.Constants import TYPE_TO_SIZEOF
from gnuradio.grc.core.utils.expr_utils import expr_replace
from support import grc

import generate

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


def test_the_tree_starts_with_what_a_newcomer_wants():
    """Companion sorts each level of its tree by name."""
    paths = sorted(
        [*each["category"].split("/")[1:], each["label"]] for each in DEFINITIONS.values()
    )
    groups = [*dict.fromkeys(path[0].partition(" ")[2] for path in paths)]
    assert groups == ["Receivers", "Equalizers", "Methods from the Papers", "Channels and Sources"]
    labels = [path[-1] for path in paths]
    assert labels.index("Survivor Equalizer") < labels.index("MIMO Equalizer")


LISTS = [
    (f"pfeq_{layout.name}.block.yml", field.id)
    for layout in generate.blocks.layouts()
    for field in layout.fields
    if field.dtype.endswith("vector") or field.is_nested_list
]
# Two values, and one, that suit each field.
VALUES = {"delays": ("0, 0.002", "0.001"), "ar": ("1.9, -0.95", "0.99"), "k_factor": ("2, 1", "2")}
SYMBOLS = ("1, -1", "1")


def calls(block):
    """The keywords with which its code makes it and changes it. It has to work, too."""
    made = []

    def make(**keywords):
        made.append({key: np.ravel(value).tolist() for key, value in keywords.items()})
        return SimpleNamespace(configure=make)

    code = block.templates.render("make")
    names = {"samp_rate": 32000}
    eval(code, names | {"pfeq": pfeq})
    holder = eval(
        code, names | {"pfeq": SimpleNamespace(**{block.key.removeprefix("pfeq_"): make})}
    )
    for callback in block.get_callbacks():
        if "configure" in callback:
            exec(callback, names | {"self": SimpleNamespace(block=holder)})
    return made


@pytest.mark.parametrize(("name", "field"), LISTS)
def test_a_list_needs_no_brackets(name, field):
    definition, is_nested = (
        DEFINITIONS[name],
        (name, field) == ("pfeq_mimo_equalizer.block.yml", "channel"),
    )
    blocks = (grc.lone_block(definition["id"], **each) for each in choices(definition))
    choice = next(
        c for c, b in zip(choices(definition), blocks, strict=True) if b.params[field].hide != "all"
    )
    texts = VALUES.get(field, SYMBOLS if field in ("training", "known") else ("0.8, 0.6", "0.8"))
    if "bootstrap" in name and field == "training":
        choice, texts = choice | {"taps": "1"}, texts[:1]  # It needs two symbols.
    for text in ["[[1, 0.5]], [[0.5, 1]]"] if is_nested else texts:
        paths = {"powers_db": text} if field in ("delays", "k_factor") else {}
        bare, bracketed = (
            grc.lone_block(definition["id"], **choice | paths | {field: typed})
            for typed in (text, f"[{text}]")
        )
        assert not complaints(bare)
        assert calls(bare) == calls(bracketed)
