"""The same as `eit-peoa pendulum`."""

import sys

from eit_peoa.cli import script

script(["pendulum", *sys.argv[1:]])
