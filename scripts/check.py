"""The same as `eit-peoa check`."""

import sys

from eit_peoa.cli import script

script(["check", *sys.argv[1:]])
