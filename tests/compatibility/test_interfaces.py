# SPDX-License-Identifier: GPL-3.0-or-later
"""What each release offered is still offered. Anything may be added."""

import importlib
import inspect
import json
import pickle
from pathlib import Path

import pytest
from support import interfaces

RELEASES = sorted(Path(__file__).parent.glob("v*"))
pytestmark = pytest.mark.parametrize("release", RELEASES, ids=lambda folder: folder.name)

# These only trade speed against errors, and the default receivers may choose better ones.
EFFORT = {"particles", "lag", "max_taps", "merge_depth"}
DEFAULT_RECEIVERS = {
    "survivor",
    "pfeq.methods.kalman:survivor",
    "pfeq:BlindReceiver",
    "pfeq:receive_blind",
    "pfeq:blind_receiver",
    "pfeq.receiver:native_config",
    "pfeq_survivor_equalizer",
    "pfeq_blind_receiver",
}


def stored(release, part):
    return json.loads((release / f"{part}.json").read_text()).items()


def changed_defaults(owner, then, now):
    for name, default in then.items():
        free = default == interfaces.REQUIRED or (name in EFFORT and owner in DEFAULT_RECEIVERS)
        if name not in now:
            yield f"{owner} has lost {name}"
        elif now[name] != default and (not free or now[name] == interfaces.REQUIRED):
            yield f"{owner}: the default of {name} was {default!r}, and is {now[name]!r}"


def resolved(path):
    module, _, names = path.partition(":")
    thing = importlib.import_module(f"gnuradio.{module}")
    for name in filter(None, names.split(".")):
        thing = getattr(thing, name)
    return thing


def broken_calls(path, then, function):
    now = interfaces.arguments(function)
    positional, order = now.get("positional", {}), list(then.get("positional", {}))
    if list(positional)[: len(order)] != order:
        yield f"{path} took {order} by position, and takes {list(positional)}"
    before = then.get("positional", {}) | then.get("keywords", {})
    after = positional | now.get("keywords", {})
    if any(
        each.kind is each.VAR_KEYWORD for each in inspect.signature(function).parameters.values()
    ):
        after = then.get("keywords", {}) | after
    yield from changed_defaults(path, before, after)
    for name in after.keys() - before.keys():
        if after[name] == interfaces.REQUIRED:
            yield f"{path} now needs {name}"


def test_python_names_and_arguments(release):
    broken = []
    for path, then in stored(release, "python"):
        thing = resolved(path)
        own = interfaces.attributes(thing) if inspect.isclass(thing) else []
        lost = [x for x in then.get("attributes", []) if x not in own and not hasattr(thing, x)]
        broken += [f"{path} has lost {name}" for name in lost]
        if then.keys() & {"positional", "keywords"}:
            broken += broken_calls(path, then, thing)
    assert not broken


def test_pickles_find_each_class_and_function_where_it_was(release):
    for path, _ in stored(release, "python"):
        module, _, name = path.partition(":")
        if name and "." not in name:
            thing = pickle.loads(f"cgnuradio.{module}\n{name}\n.".encode())
            assert thing is resolved(path) is pickle.loads(pickle.dumps(thing))


def test_each_method_has_its_keywords(release):
    now = interfaces.methods()
    methods = stored(release, "methods")
    assert not [x for name, then in methods for x in changed_defaults(name, then, now[name])]


def test_each_block_has_its_parameters_and_ports(release):
    blocks = interfaces.blocks()
    for name, then in stored(release, "blocks"):
        now = blocks[name]
        assert not list(changed_defaults(name, then["defaults"], now["defaults"]))
        for parameter, options in then["options"].items():
            assert set(options) <= set(now["options"][parameter]), name
        for side in ("inputs", "outputs"):
            assert now[side][: len(then[side])] == then[side], name
            assert set(then[f"message_{side}"]) <= set(now[f"message_{side}"]), name


def test_each_command_has_its_flags(release):
    flags = interfaces.flags()
    for flag, (count, default, choices) in stored(release, "flags"):
        assert flags[flag][:2] == [count, default], flag
        assert not flags[flag][2] or (choices and set(choices) <= set(flags[flag][2])), flag
