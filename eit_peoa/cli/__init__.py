"""The `eit-peoa` command. `commands` has the flags, and each subcommand a module with `run`."""

import sys
from collections.abc import Sequence
from contextlib import nullcontext

from .process import own_process
from .signals import Signals


def main(arguments: Sequence[str] | None = None) -> int:
    """Returns the exit status: 0; 2 after one line that names what is wrong; or 128 plus a signal's
    number.
    """
    with Signals() as signals, own_process() if arguments is None else nullcontext():
        # Everything else is loaded in here, where Ctrl-C is caught.
        from .dispatch import run

        status = run(arguments)
    if not signals.received:
        return status
    print("eit-peoa: interrupted", file=sys.stderr)
    return 128 + signals.received
