"""How a material's conductivity acts on the voltages."""


def polarisation(contrast: float) -> float:
    """From -1 for an insulator to 1 for a metal. Voltages are nearly linear in it."""
    return (contrast - 1) / (contrast + 1)


def contrast_of(polarised: float) -> float:
    return float((1 + polarised) / (1 - polarised))
