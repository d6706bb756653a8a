"""A tank's geometry as JSON, so that a stored result can be drawn again."""

from typing import Any

import numpy as np

from ..geometry.domain import Domain
from ..geometry.mesher import Mesher, Resolution
from ..geometry.rim import Arc, Rim
from ..geometry.tetrahedra import tall_domain
from ..geometry.vessel import Prism


def describe_tank(domain: Domain) -> dict[str, Any]:
    """A mesh that is no prism keeps only its height: its setup holds the rest."""
    vessel, rim = domain._vessel, domain.rim
    tank: dict[str, Any] = {"tall": bool(vessel), "radius": rim.radius, "round": bool(rim.circle)}
    if vessel:
        tank |= {"depth": vessel.depth, "bottom": vessel.bottom, "z": vessel.z, "fitted": vessel.assumed}
    if isinstance(vessel, Prism):
        tank |= {"heights": vessel.heights, "strips": vessel.strips}
    if isinstance(vessel, Prism | None):
        tank["walls"] = [
            [
                {"strip": arc.electrode, "points": np.vstack([arc.points[:-1:4], arc.points[-1:]]).ravel()}
                for arc in loop
            ]
            for loop in rim.loops
        ]
    return tank


def tank_from(tank: dict[str, Any]) -> Domain:
    loops = [
        [Arc(np.reshape(arc["points"], (-1, 2)).astype(float), int(arc["strip"])) for arc in loop]
        for loop in tank["walls"]
    ]
    rim = Rim(loops, float(tank["radius"]) if tank["round"] else None)
    if not tank["tall"]:
        return Mesher(rim, Resolution(0.1, 0.07, 0.03)).mesh()
    z, heights = (np.array(tank[key], dtype=float) for key in ("z", "heights"))
    return tall_domain(
        Prism(rim, tank["strips"], z, heights, tank["depth"], tank["bottom"], tuple(tank["fitted"]))
    )
