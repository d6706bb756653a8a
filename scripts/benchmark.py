"""The same as `eit-peoa benchmark`."""

import sys

from eit_peoa.cli import script

script(["benchmark", *sys.argv[1:]])
