"""The same as `eit-peoa score`."""

import sys

from eit_peoa.cli import script

script(["score", *sys.argv[1:]])
