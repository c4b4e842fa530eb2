# SPDX-License-Identifier: GPL-3.0-or-later
"""The pfeq command. The module NAME here is `pfeq NAME`.

Its docstring is its help. It defines `add_arguments(parser)` and `run(arguments) -> int`, and
imports what is slow to load inside `run`.
"""

import argparse
import os
import sys
from collections.abc import Sequence

from .. import __version__
from ..core._plugins import modules
from ..core.errors import InputError

USAGE_ERROR, INTERRUPTED, BROKEN_PIPE = 2, 130, 141


def make_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="pfeq", description="Particle-filter equalizers for fading multipath channels."
    )
    parser.add_argument("--version", action="version", version=f"gr-pfeq {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, module in modules(__name__).items():
        about = module.__doc__ or ""
        command = commands.add_parser(
            name.replace("_", "-"),
            help=about.partition("\n")[0],
            description=about,
            formatter_class=argparse.RawDescriptionHelpFormatter,
        )
        module.add_arguments(command)
        command.set_defaults(run=module.run)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    try:
        arguments = make_parser().parse_args(argv)
        status = arguments.run(arguments)
        sys.stdout.flush()
        return status
    except BrokenPipeError:
        # Python would complain again when it flushes on exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return BROKEN_PIPE
    except InputError as error:
        print(f"pfeq: {error}", file=sys.stderr)
        return USAGE_ERROR
    except OSError as error:
        where = f"{error.filename}: " if error.filename else ""
        print(f"pfeq: {where}{error.strerror or error}", file=sys.stderr)
        return USAGE_ERROR
    except KeyboardInterrupt:
        print("pfeq: interrupted", file=sys.stderr)
        return INTERRUPTED
