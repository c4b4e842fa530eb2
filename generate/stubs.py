# SPDX-License-Identifier: GPL-3.0-or-later
"""What type checkers and editors cannot see for themselves."""

import ast
import functools
import importlib
import pkgutil
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from gnuradio import pfeq
from gnuradio.pfeq import _moved, _native
from gnuradio.pfeq.core.parameters import REQUIRED, Parameter, Settings

_HEADER = "# SPDX-License-Identifier: GPL-3.0-or-later\n# Written by scripts/generate"
_PYBIND = re.compile(r"^# Written by scripts/generate, with pybind11 (.*)\.$", re.MULTILINE)
_LENIENT = '# mypy: disable-error-code="no-untyped-def, overload-cannot-match"'
_TYPES = {
    "positive": "float",
    "floats": "ArrayLike",
    "complex array": "ArrayLike",
    "choice": "str",
    "tag": "str",
    "text": "str",
    "object": "Any",
}


@functools.cache
def all_settings() -> dict[str, type[Settings]]:
    for folder in ("core", "methods", "io", "receivers", "blocks"):
        package = importlib.import_module(f"{pfeq.__name__}.{folder}")
        for module in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
            importlib.import_module(module.name)
    found = Settings.__subclasses__()
    for each in found:
        found += each.__subclasses__()
    return {each.__name__: each for each in found}


def _type(parameter: Parameter[Any]) -> list[str]:
    kind = _TYPES.get(parameter.kind, parameter.kind)
    return [kind, "None"] if parameter.default is None and kind != "Any" else [kind]


def keywords(package: Path) -> str:
    """A TypedDict for each `typed.NAME` in the source."""
    source = "".join(path.read_text() for path in package.rglob("*.py"))
    lines = [
        f"{_HEADER}.",
        "from typing import Any, Required, TypedDict\n",
        "from numpy.typing import ArrayLike\n",
        "class _AnyMethod(TypedDict, total=False):",
    ]
    forms = [*pfeq.methods.builders().values(), *pfeq.methods.FOR_SEVERAL_TRANSMITTERS.values()]
    own: dict[str, list[str]] = {}
    for settings in (vars(form)["settings"] for form in forms if "settings" in vars(form)):
        for name, parameter in settings.parameters.items():
            own.setdefault(name, []).extend(_type(parameter))
    for name, kinds in sorted(own.items()):
        lines.append(
            f"    {name}: {' | '.join(sorted(set(kinds), key=lambda x: (x == 'None', x)))}"
        )
    for name in sorted(set(re.findall(r"\btyped\.([A-Z]\w+)", source))):
        settings = all_settings()[name]
        base = "_AnyMethod" if settings.open_ended else "TypedDict"
        lines.append(f"\nclass {name}({base}, total=False):")
        for each in settings.parameters.values():
            kind = " | ".join(_type(each))
            lines.append(
                f"    {each.name}: {f'Required[{kind}]' if each.default is REQUIRED else kind}"
            )
            lines.append(f'    """{each.help}"""')
    return "\n".join([*lines, ""])


def lazy_names() -> str:
    """The modules and blocks that `pfeq` loads when they are first asked for."""
    lines = [f"{_HEADER}."]
    for name, home in _moved.HOMES.items():
        folder, _, module = home.rpartition(".")
        lines.append(f"from .{folder} import {module} as {name}")
    lines += [f"from .blocks.{name} import {name}" for name in pfeq.blocks.names()]
    return "\n".join([*lines, f"\n__all__ = {[*_moved.HOMES, *pfeq.blocks.names()]}", ""])


def native() -> dict[str, str]:
    """By file name: the stub of the compiled module, and one for each module inside it."""
    version = subprocess.check_output(["gnuradio-config-info", "--pybind"], text=True).strip()
    with tempfile.TemporaryDirectory() as folder:
        options = ["--numpy-array-remove-parameters", "--ignore-all-errors", "-o", folder]
        subprocess.run(
            [sys.executable, "-m", "pybind11_stubgen", _native.__name__, *options], check=True
        )
        made = {path.stem: path.read_text() for path in Path(folder).rglob("*.pyi")}
    header = f"{_HEADER}, with pybind11 {version}.\n{_LENIENT}"
    return {
        f"_native_{name}.pyi".replace("___init__", ""): f"{header}\n{_tidied(text)}\n"
        for name, text in made.items()
    }


def _tidied(stub: str) -> str:
    """With names that resolve inside the package, and in an order that no linker changes."""
    stub = re.sub(r"^from \. import (\w+)", r"from . import _native_\1 as \1", stub, flags=re.M)
    stub = stub.replace(f"import {_native.__name__}", "from . import _native")
    stub = stub.replace(f"{_native.__name__}.", "_native.")
    stub = re.sub(r"(: |\[|\| )\.\.\.(?=[],) ])", r"\1typing.Any", stub)  # Unbound C++ types.
    # pybind11 converts more than its signatures admit: any sequence to an array, bytes to a string.
    stub = re.sub(r"numpy\.ndarray(\[typing\.Any\])?", "numpy.typing.NDArray[typing.Any]", stub)
    stub = re.sub(
        r": numpy\.typing\.NDArray\[typing\.Any\](?=[,)]| \|)", ": numpy.typing.ArrayLike", stub
    )
    stub = stub.replace("list[str]]]", "list[typing.AnyStr]]]")
    tree = ast.parse(stub.replace("import numpy\n", "import numpy.typing\nimport typing\n"))
    imports = {ast.unparse(x): x for x in tree.body if isinstance(x, ast.Import | ast.ImportFrom)}
    rest = [node for node in tree.body if not isinstance(node, ast.Import | ast.ImportFrom)]
    tree.body = [*imports.values(), *sorted(rest, key=_name)]
    return re.sub(r":\n +\.\.\.", ": ...", ast.unparse(tree)).replace("\n\n ", "\n ")


def _name(node: ast.AST) -> str:
    return (
        ast.unparse(node.target) if isinstance(node, ast.AnnAssign) else getattr(node, "name", "")
    )


def _outline(node: ast.Module | ast.ClassDef) -> Iterator[Any]:
    for each in node.body:
        if isinstance(each, ast.ClassDef):
            yield each.name, sorted(_outline(each), key=str)
        elif isinstance(each, ast.FunctionDef) and (each.name == "__init__" or each.name[0] != "_"):
            yield each.name, [argument.arg for argument in each.args.posonlyargs + each.args.args]
        elif isinstance(each, ast.AnnAssign) and _name(each)[0] != "_":
            yield _name(each)


def says_the_same(stored: str, fresh: str) -> bool:
    """Versions of pybind11 spell types differently, so between two, only the names count."""
    then, now = _PYBIND.search(stored), _PYBIND.search(fresh)
    if then and now and then[1] != now[1]:
        return [*_outline(ast.parse(stored))] == [*_outline(ast.parse(fresh))]
    return stored == fresh
