"""The same as `eit-peoa reconstruct`."""

import sys

from eit_peoa.cli import script

script(["reconstruct", *sys.argv[1:]])
