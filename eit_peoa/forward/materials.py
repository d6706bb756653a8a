"""How a material's conductivity acts on the voltages."""

from ..geometry.shapes import Shape

MOST_CONTRAST = 1e3  # voltages cannot tell a greater one from metal, or its inverse from plastic
MOST_POLARISATION = (MOST_CONTRAST - 1) / (MOST_CONTRAST + 1)
LEAST_POLARISATION = 0.005  # a contrast of 1%, by which any real background varies


def polarisation(contrast: float) -> float:
    """From -1 for an insulator to 1 for a metal. Voltages are nearly linear in it."""
    return (contrast - 1) / (contrast + 1)


def strength(shape: Shape) -> float:
    """The area of metal or plastic that would change distant voltages as much as this contrast."""
    return float(shape.area * abs(polarisation(shape.conductivity)))


def contrast_of(polarised: float) -> float:
    return float((1 + polarised) / (1 - polarised))
