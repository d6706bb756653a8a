"""One module a format. `recognises(source)` judges by the content, and `frames(source)` reads."""

from . import goemf, lct, matlab, npz, sciospec, table, unified

FORMATS = (npz, matlab, goemf, sciospec, lct, unified, table)
