"""The interface model for many candidate sets of ellipses in one call, as a global search needs."""

from collections.abc import Sequence

import numpy as np

from ..._base import Array
from ..._compiled import kernel
from ...geometry.clearance import ellipse_nodes
from ...geometry.quadrature import Quadrature
from ..materials import polarisation
from .green import Green
from .single_layer import charge_matrix, free_fluxes, source_rows


class EllipseBatch:
    """Ellipses of `nodes` nodes each, beside the `fixed` outlines. Changes are multiplied by `unit`."""

    def __init__(self, green: Green, fixed: Sequence[Quadrature], nodes: int, unit: float) -> None:
        basis, none = green.basis, np.empty(0, dtype=complex)
        self._nodes, self._unit = nodes, unit
        self._green = basis.places, basis.means, np.hstack([green.reflection, green.fields])
        self._fixed = (
            np.concatenate([none, *(rule.nodes for rule in fixed)]),
            np.concatenate([none, *(rule.normals for rule in fixed)]),
            np.cumsum([0, *(len(rule.nodes) for rule in fixed)]),
            np.array([polarisation(rule.shape.conductivity) for rule in fixed], dtype=float),
        )

    def __call__(self, ellipses: Array) -> Array:
        """From the empty tank's transfer matrix, for each (ellipses, 6) of contrast, x, y, a, b, angle."""
        return _changes(ellipses, self._nodes, self._unit, *self._fixed, *self._green)


@kernel
def _changes(
    batch: Array,
    each: int,
    unit: float,
    fixed_nodes: Array,
    fixed_normals: Array,
    fixed_starts: Array,
    fixed_polarisations: Array,
    places: Array,
    means: Array,
    green: Array,
) -> Array:
    fixed, moving, sources = len(fixed_nodes), batch.shape[1], len(places)
    starts = np.concatenate((fixed_starts, fixed + each * np.arange(1, moving + 1)))
    polarisations = np.concatenate((fixed_polarisations, np.zeros(moving)))
    room = np.zeros(each * moving, np.complex128)
    nodes, normals = np.concatenate((fixed_nodes, room)), np.concatenate((fixed_normals, room))
    potentials, fluxes = source_rows(nodes, normals, places, means)
    fields, reflection = green[:, sources:].copy(), green[:, :sources].copy()
    readings, incident, reflected = potentials @ fields, fluxes @ fields, fluxes @ reflection
    changes = np.empty((len(batch), fields.shape[1], fields.shape[1]))
    for candidate in range(len(batch)):
        for number in range(moving):
            row, first = batch[candidate, number], fixed + each * number
            nodes[first : first + each], normals[first : first + each] = ellipse_nodes(row, each)
            polarisations[len(fixed_polarisations) + number] = (row[0] - 1) / (row[0] + 1)
        potentials[fixed:], fluxes = source_rows(nodes[fixed:], normals[fixed:], places, means)
        readings[fixed:], incident[fixed:] = potentials[fixed:] @ fields, fluxes @ fields
        reflected[fixed:] = fluxes @ reflection
        total = free_fluxes(nodes, normals, starts)[0] + reflected @ potentials.T
        charges = incident.copy()
        for shape in range(len(polarisations)):
            charges[starts[shape] : starts[shape + 1]] *= -2 * unit * polarisations[shape]
        _eliminate(charge_matrix(total, polarisations, starts), charges)
        changes[candidate] = readings.T @ charges
    return changes


@kernel
def _eliminate(matrix: Array, loads: Array) -> None:
    """Solve in place.

    The matrix is near the identity, so it needs no pivots; LAPACK's calls would cost more.
    """
    for k in range(len(matrix)):
        pivot, load = matrix[k, k + 1 :], loads[k]
        for i in range(k + 1, len(matrix)):
            factor, row, target = matrix[i, k] / matrix[k, k], matrix[i, k + 1 :], loads[i]
            for j in range(len(row)):
                row[j] -= factor * pivot[j]
            for j in range(len(load)):
                target[j] -= factor * load[j]
    for k in range(len(matrix) - 1, -1, -1):
        load = loads[k]
        load /= matrix[k, k]
        for i in range(k):
            factor, target = matrix[i, k], loads[i]
            for j in range(len(load)):
                target[j] -= factor * load[j]
