"""One module a format. `recognises(source)` judges by the content, and `frames(source)` reads."""

from . import goemf, lct, matlab, npz, sciospec, sheffield, table, unified

FORMATS = (npz, matlab, sheffield, goemf, sciospec, lct, unified, table)
STREAMED = (sheffield, goemf, table)  # which need not be held whole
