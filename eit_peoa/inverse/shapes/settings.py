"""How the search for inclusions goes. None of this changes what is believed of them.

Lengths are in radii, and margins in -2 log evidence.
"""

from dataclasses import dataclass

from ..constants import ERRORS


@dataclass(frozen=True)
class Search:
    diffuse: float = (
        0.8  # the product of a shape's deviates of size and contrast, past which it may be several
    )
    same_place: float = 0.15  # two fits this near have found the same object: about its usual radius
    promising: float = 2.0  # a misfit that falls by this ratio says that more inclusions are missing
    decisive: float = 200.0  # a lead that no further fitting of a rival makes up
    lost_track: float = 1.2  # errors that grow by this factor between frames are a new object, and no drift

    lattice = ERRORS.patch  # spacing of the first trial positions: no device resolves less
    # A count that loses by less than an inclusion costs may hide two objects, which the next count shows.
    near_miss = ERRORS.error_cost * ERRORS.tempering


SEARCH = Search()
VALUES_AN_INCLUSION = 12  # twice an ellipse's unknowns
