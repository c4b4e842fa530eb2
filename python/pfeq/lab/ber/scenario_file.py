# SPDX-License-Identifier: GPL-3.0-or-later
"""Reading and checking scenario files. docs/formats/scenario.md describes them."""

import codecs
import itertools
import json
import math
import os
import tomllib
from collections import Counter
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

from ...core._plugins import check_names, missing
from ...core.errors import InputError, inside, printable, unknown_name
from . import links, receivers
from .scenario import Curve, Scenario, Stop, checked_seed, snr_points
from .scoring import Score

VERSION = 1
MAX_BYTES, MAX_CURVES, MAX_CANDIDATES = 1 << 20, 200, 1000

_BUILTIN = Path(__file__).parent / "scenarios"
_TOP_KEYS = ("version", "title", "snr_db", "seed", "link", "stop", "score", "quick", "figure")
_METHOD_KEYS = ("name", "label", "told", "sweep", "tune", "link", "score", "stop")
# The link and the sweep settle these for every method.
_NOT_PARAMETERS = ("modulation", "differential", "sps", "training", "known", "baud", "seed")
_QUICK_STOP = Stop(errors=50, bits=100_000, runs=4)


def builtin_names() -> list[str]:
    return sorted(path.stem for path in _BUILTIN.glob("*.toml"))


def builtin_path(name: str) -> Path:
    return _BUILTIN / f"{name}.toml"


def locate(name_or_path: str | os.PathLike[str]) -> Path:
    """The file that is meant. One that exists comes before a built-in scenario of its name."""
    path = Path(name_or_path)
    if os.path.exists(path) and not os.path.isdir(path):
        return path
    if str(name_or_path) in builtin_names():
        return builtin_path(str(name_or_path))
    if os.path.isdir(path):
        raise InputError(f"{str(name_or_path)!r} is a folder; name a scenario file")
    error = unknown_name("scenario", str(name_or_path), builtin_names())
    raise InputError(f"no such file, and {error}")


def load(name_or_path: str | os.PathLike[str], *, quick: bool = False) -> Scenario:
    """A built-in scenario or a file; with `quick`, its short form."""
    path = locate(name_or_path)
    with inside(printable(str(name_or_path))):
        return parse(read_text(path), name=printable(path.stem), quick=quick)


def read_text(path: Path) -> str:
    with path.open("rb") as file:
        data = file.read(MAX_BYTES + 1)
    if len(data) > MAX_BYTES:
        raise InputError(f"a scenario is a text file of at most {MAX_BYTES} bytes")
    utf16 = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = data.decode("utf-16" if utf16 else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"line {line} is not UTF-8 text; save the file as UTF-8") from None
    if "\0" in text:
        raise InputError("this is not UTF-8 text; save the file as UTF-8")
    return text.replace("\r\n", "\n").replace("\r", "\n").replace("\N{NO-BREAK SPACE}", " ")


def parse(text: str, *, name: str = "scenario", quick: bool = False) -> Scenario:
    """The scenario in `text`. Raises InputError, naming the table and the key at fault."""
    top = _toml(text)
    if top.get("version", VERSION) != VERSION or isinstance(top.get("version"), bool):
        raise InputError(
            f"version is {top['version']!r}, and this pfeq reads version = {VERSION}, unquoted"
        )
    check_names("key", top, [*_TOP_KEYS, "method"])
    for key, example in (("version", VERSION), ("snr_db", [5, 10, 15])):
        if key not in top:
            raise InputError(f"{key} is missing; write {key} = {example} above the first table")
    snr_db, curves = snr_points(top["snr_db"]), _curves(top)
    # The short form is checked even when it is not used, as any other mistake is.
    with inside("[quick]"):
        short = _quick(_table(top, "quick"), snr_db, curves)
    with inside("[figure]"):
        figure = _figure(_table(top, "figure"), curves)
    snr_db, curves = short if quick else (snr_db, curves)
    title, seed = _text(top, "title", name), checked_seed(top.get("seed", 1))
    return Scenario(name, title, snr_db, seed, tuple(curves), figure, text, quick)


def spelled(key: str, value: Any) -> str:
    """A setting as it appears in a label."""
    text = value if isinstance(value, str) else json.dumps(value, separators=(",", ":"))
    return printable(f"{key.removeprefix('link.')}={text}")


def _toml(text: str) -> dict[str, Any]:
    try:
        top = tomllib.loads(text)
        json.dumps(top, allow_nan=False, default=_refuse_date)
    except tomllib.TOMLDecodeError as error:
        curly = any(quote in text for quote in "\u201c\u201d\u2018\u2019")
        hint = "use straight quotes" if curly else 'lines look like key = "text" or key = [1.5, 2]'
        raise InputError(f"not valid TOML: {printable(str(error))}; {hint}") from None
    except InputError:
        raise
    except (ValueError, RecursionError):
        raise InputError("a value is nan, inf, too long or nested too deeply") from None
    return top


def _refuse_date(value: Any) -> None:
    raise InputError(f"{value} is a date or a time, which no key takes; put text in quotes")


def _table(parent: dict[str, Any], key: str) -> dict[str, Any]:
    table = parent.get(key, {})
    if not isinstance(table, dict):
        raise InputError(f"{key} must be a table of keys and values, not {table!r}")
    return table


def _text(table: dict[str, Any], key: str, default: str) -> str:
    text = table.get(key, default)
    if not isinstance(text, str) or not text.strip() or len(text) > 255:
        raise InputError(f"{key} must be from 1 to 255 characters of text in quotes")
    return printable(text)


def _updated(settings: Any, parent: dict[str, Any], key: str) -> Any:
    """The dataclass `settings`, with the values in the table `key`."""
    table = _table(parent, key)
    with inside(f"[{key}]"):
        check_names("key", table, [each.name for each in fields(settings)])
        return replace(settings, **table)


def _lists(table: dict[str, Any], place: str, limit: int) -> dict[str, list[Any]]:
    for key, values in table.items():
        if not isinstance(values, list) or not values:
            raise InputError(f"{place}: {key!r} must be a list of values, not {values!r}")
    if math.prod(map(len, table.values())) > limit:
        raise InputError(f"{place} has more than {limit} combinations; shorten its lists")
    return table


def _curves(top: dict[str, Any]) -> list[Curve]:
    link = _table(top, "link")
    with inside("[link]"):
        links.make(link)
    stop, score = _updated(Stop(), top, "stop"), _updated(Score(), top, "score")
    entries = top.get("method")
    if not isinstance(entries, list) or not entries or {*map(type, entries)} != {dict}:
        raise InputError('each method needs a table that starts [[method]], then name = "survivor"')
    curves: list[Curve] = []
    for position, entry in enumerate(entries, 1):
        with inside(f"[[method]] {position}"):
            curves += _sweep(entry, link, stop, score)
        if len(curves) > MAX_CURVES:
            raise InputError(f"a scenario has at most {MAX_CURVES} curves")
    return _labelled_apart(curves)


def _sweep(entry: dict[str, Any], link: dict[str, Any], stop: Stop, score: Score) -> list[Curve]:
    """The curves of one [[method]] table."""
    sweep = _table(entry, "sweep")
    swept = {key: values for key, values in sweep.items() if key != "link"}
    swept |= {f"link.{key}": values for key, values in _table(sweep, "link").items()}
    curves = []
    for values in itertools.product(*_lists(swept, "sweep", MAX_CURVES).values()):
        own, own_link, suffix = dict(entry), link | _table(entry, "link"), ""
        for key, value in zip(swept, values, strict=True):
            short = key.removeprefix("link.")
            (own if short == key else own_link)[short] = value
            if short == key or link.get(short) != value:
                suffix += f" {spelled(key, value)}"
        curves.append(_curve(own, own_link, stop, score, suffix))
    return curves


def _curve(
    entry: dict[str, Any], link: dict[str, Any], stop: Stop, score: Score, suffix: str
) -> Curve:
    if "name" not in entry:
        raise InputError(f'name is missing among the keys {list(entry)}; add name = "survivor"')
    name = entry["name"]
    with inside("link"):
        made = links.make(link)
    receiver = receivers.find(name, made)
    parameters = {key: value for key, value in entry.items() if key not in _METHOD_KEYS}
    tune = {key: values for key, values in receiver.tune.items() if key not in parameters}
    tune |= _lists(_table(entry, "tune"), "tune", MAX_CANDIDATES)
    told = entry.get("told", list(receiver.told))
    if not isinstance(told, list) or not all(isinstance(fact, str) for fact in told):
        raise InputError(f'told must be a list such as ["taps", "noise_variance"], not {told!r}')
    valid = [key for key in receiver.parameter_names() if key not in _NOT_PARAMETERS]
    for key in [*parameters, *tune, *told]:
        if key in _NOT_PARAMETERS:
            place = "at the top of the file" if key == "seed" else "in [link]"
            raise InputError(f"{key} is the same for every method; set it {place}")
        if not receiver.takes(key) and key in told:
            raise unknown_name(f"fact to tell {name}", key, valid)
        if not receiver.takes(key):
            raise unknown_name(f"key for {name}", key, [*valid, *_METHOD_KEYS])
    if absent := missing(receiver.receive, [*parameters, *tune, *told, "seed"]):
        raise InputError(f"{name} needs {absent[0]}: give it a value, or name it in told")
    score = _updated(replace(score, **receiver.score), entry, "score")
    label = _text(entry, "label", name) + suffix
    stop = _updated(stop, entry, "stop")
    return Curve(label, name, parameters, tuple(told), tune, link, score, stop)


def _labelled_apart(curves: list[Curve]) -> list[Curve]:
    """Where curves share a label, each gains the settings that tell it from the others."""

    def settings(curve: Curve) -> dict[str, Any]:
        link = {f"link.{key}": value for key, value in curve.link.items()}
        return curve.parameters | link | ({"told": ",".join(curve.told)} if curve.told else {})

    def label(curve: Curve) -> str:
        namesakes = [settings(other) for other in curves if other.label == curve.label]
        differing = [
            spelled(key, value)
            for key, value in settings(curve).items()
            if any(other.get(key) != value for other in namesakes)
        ]
        return " ".join([curve.label, *differing])

    labelled = [replace(curve, label=label(curve)) for curve in curves]
    name, count = Counter(curve.label for curve in labelled).most_common(1)[0]
    if count > 1:
        raise InputError(f"{count} curves are called {name!r}; give each a label of its own")
    return labelled


def _quick(
    table: dict[str, Any], snr_db: tuple[float, ...], curves: list[Curve]
) -> tuple[tuple[float, ...], list[Curve]]:
    check_names("key", table, ["snr_db", "stop", "link"])
    short = []
    for curve in curves:
        least = {name: min(n, getattr(curve.stop, name)) for name, n in vars(_QUICK_STOP).items()}
        link = curve.link | _table(table, "link")
        if link != curve.link:
            links.make(link)
        short.append(replace(curve, link=link, stop=_updated(Stop(**least), table, "stop")))
    return snr_points(table.get("snr_db", snr_db)), short


def _figure(table: dict[str, Any], curves: list[Curve]) -> dict[str, str]:
    check_names("key", table, ["x", "panels"])
    figure = {role: key for role, key in table.items() if (role, key) != ("x", "snr_db")}
    settings = {key for curve in curves for key in curve.parameters}
    settings |= {f"link.{key}" for curve in curves for key in curve.link}
    check_names("setting", figure.values(), settings)
    if "x" in figure:
        for value in (curve.setting(figure["x"]) for curve in curves):
            if not isinstance(value, int | float | None):
                raise InputError(f"x must name a setting whose values are numbers, not {value!r}")
    return figure
