"""The `eit-peoa` command. `commands` has the flags, and each subcommand a module with `run`."""

import argparse
import sys
from collections.abc import Sequence
from importlib import import_module
from typing import NoReturn

from .._base import InputError
from .._version import release
from .commands import COMMANDS


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see {self.prog} --help)")


def _parser() -> argparse.ArgumentParser:
    # An abbreviation that works today would break when a flag is added.
    parser = _Parser(
        prog="eit-peoa", description="Electrical impedance tomography by shapes.", allow_abbrev=False
    )
    parser.add_argument("--version", action="version", version=f"eit-peoa {release()}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for add_flags in COMMANDS:
        name, purpose = add_flags.__name__, add_flags.__doc__
        command = commands.add_parser(name, help=purpose, description=purpose, allow_abbrev=False)
        add_flags(command)
        command.set_defaults(command=name)
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    """Returns the exit status: 0, or 2 after one line that names what is wrong with the input."""
    try:
        options = _parser().parse_args(arguments)
        from ..io.atomic import check_folder

        check_folder(options.out)
        import_module(f".{options.command}", __name__).run(options)
    except BrokenPipeError:  # the reader, such as `head`, has seen enough
        return 141
    except (InputError, OSError) as error:
        from ..io.reports import shown

        cause = (
            f"{error.filename}: {error.strerror}" if isinstance(error, OSError) and error.filename else error
        )
        print(f"eit-peoa: {shown(str(cause))}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("eit-peoa: interrupted", file=sys.stderr)
        return 130
    return 0
