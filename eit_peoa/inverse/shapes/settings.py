"""How the search for inclusions goes. None of this changes what is believed of them.

Lengths are in radii, and margins in -2 log evidence.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Search:
    lattice: float = 0.13  # spacing of the first trial positions: under the radius of a usual inclusion
    diffuse: float = (
        0.8  # the product of a shape's deviates of size and contrast, past which it may be several
    )
    same_place: float = 0.15  # two fits this near have found the same object: about its usual radius
    promising: float = 2.0  # a misfit that falls by this ratio says that more inclusions are missing
    near_miss: float = 15.0  # a count that loses by less may hide two objects, which the next count shows
    decisive: float = 200.0  # a lead that no further fitting of a rival makes up
    lost_track: float = 1.2  # errors that grow by this factor between frames are a new object, and no drift


SEARCH = Search()
VALUES_AN_INCLUSION = 12  # twice an ellipse's unknowns
