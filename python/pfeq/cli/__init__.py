# SPDX-License-Identifier: GPL-3.0-or-later
"""The pfeq command. The module NAME here is `pfeq NAME`.

Its docstring is its help. It defines `add_arguments(parser)` and `run(arguments) -> int`, and
imports what is slow to load inside `run`. Its `FLAGS`, if any, has the flags of those keywords that
are spelled otherwise, for the error messages.
"""

import argparse
import os
import re
import sys
from collections.abc import Sequence

from .. import __version__
from ..core._plugins import modules
from ..core.errors import InputError

USAGE_ERROR, INTERRUPTED, BROKEN_PIPE = 2, 130, 141
_SUBJECT = re.compile(r"^(|each of |unknown )(\w+)(?= must | ['\"])")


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
        flags = {
            each.dest: each.option_strings[-1] for each in command._actions if each.option_strings
        }
        command.set_defaults(run=module.run, flags=flags | getattr(module, "FLAGS", {}))
    return parser


def _with_flags(message: str, flags: dict[str, str]) -> str:
    """An error in the command's own words: --max-taps where the library says max_taps.

    The checks start their messages with the keyword at fault.
    """
    return _SUBJECT.sub(lambda match: match[1] + flags.get(match[2], match[2]), message)


def main(argv: Sequence[str] | None = None) -> int:
    arguments = argparse.Namespace(flags={})
    try:
        make_parser().parse_args(argv, arguments)
        status = arguments.run(arguments)
        sys.stdout.flush()
        return status
    except BrokenPipeError:
        # Python would complain again when it flushes on exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return BROKEN_PIPE
    except InputError as error:
        print(f"pfeq: {_with_flags(str(error), arguments.flags)}", file=sys.stderr)
        return USAGE_ERROR
    except OSError as error:
        where = f"{error.filename}: " if error.filename else ""
        print(f"pfeq: {where}{error.strerror or error}", file=sys.stderr)
        return USAGE_ERROR
    except KeyboardInterrupt:
        print("pfeq: interrupted", file=sys.stderr)
        return INTERRUPTED
