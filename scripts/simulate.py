"""The same as `eit-peoa simulate`."""

import sys

from eit_peoa.cli import script

script(["simulate", *sys.argv[1:]])
