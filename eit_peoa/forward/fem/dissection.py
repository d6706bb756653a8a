"""A sparse LDL^T factorisation that condenses the mesh onto its electrodes.

Nested dissection halves the cells again and again. Each part eliminates the unknowns that only it
touches and hands the rest to its parent; what the root hands on is the electrodes' admittance matrix.
Voltages therefore need no triangular solve, which no Python library offers.
Parts are numbered as a heap: the root is 1, and n has 2n and 2n + 1.
"""

from typing import NamedTuple

import numpy as np

from ..._base import Array
from ..._compiled import kernel

LEAF_ENTRIES = 160  # cells in a leaf, times the unknowns of a cell
SMALL_UPDATE = 1500  # multiplications below which a plain loop beats a call to BLAS


class Tree(NamedTuple):
    """The symbolic factorisation. Arrays named `*_start` index the ragged arrays by part."""

    pivots: Array  # how many unknowns each part eliminates; they lead its front
    front_start: Array
    front: Array  # the unknowns of each part
    in_parent: Array  # the place of each of those in the parent's front
    panel_start: Array
    update_start: Array
    cell_start: Array
    cells: Array
    cell_places: Array  # where each cell's upper-triangle entries go in its leaf's front
    contact_start: Array
    contacts: Array
    contact_places: Array


class Factors(NamedTuple):
    panels: Array  # the eliminated rows
    updates: Array  # what each part handed on, as packed upper triangles


def bisect(centers: Array, depth: int) -> Array:
    """The leaf of each cell, after `depth` rounds of halving every part across its longest extent."""
    dimension, count = centers.shape
    slanted = np.array([[1, 1], [1, -1]]) / np.sqrt(2) if dimension == 2 else np.empty((0, dimension))
    views = np.vstack([np.eye(dimension), slanted]) @ (centers - centers.mean(axis=1, keepdims=True))
    views /= 4 * np.abs(views).max() + 1e-300
    order, every = np.arange(count), np.arange(count)
    for level in range(depth):
        part = (every << level) // count
        starts = part.searchsorted(np.arange(1 << level))
        seen = views[:, order]
        means = np.add.reduceat(seen, starts, axis=1) / np.bincount(part)
        widest = np.add.reduceat((seen - means[:, part]) ** 2, starts, axis=1).argmax(axis=0)
        order = order[(part + seen[widest[part], every]).argsort()]
    leaf = np.empty(count, dtype=int)
    leaf[order] = (1 << depth) + (every << depth) // count
    return leaf


def analyse(
    centers: Array, cell_dofs: Array, contact_cells: Array, contact_dofs: Array, interior: int
) -> Tree:
    """Plan the factorisation. A row of dofs is an element; those from `interior` up are electrodes."""
    depth = max(0, int(np.log2(cell_dofs.size / LEAF_ENTRIES) + 0.5))
    leaf = bisect(centers, depth)
    total, parts = int(contact_dofs.max()) + 1, 2 << depth

    # An unknown is eliminated in the smallest part that holds all its cells; electrodes never are.
    low, high = np.full(total, parts), np.zeros(total, dtype=int)
    np.minimum.at(low, cell_dofs.ravel(), leaf.repeat(cell_dofs.shape[1]))
    np.maximum.at(high, cell_dofs.ravel(), leaf.repeat(cell_dofs.shape[1]))
    home = low >> np.frexp(low ^ high)[1]
    home[interior:] = 0
    order = np.argsort(-home, kind="stable")
    rank = order.argsort()

    # A key is a (part, unknown) pair; sorted keys list each front in the order of elimination.
    cell_keys = leaf[:, None] * total + rank[cell_dofs]
    contact_keys = leaf[contact_cells, None] * total + rank[contact_dofs]
    levels = [_distinct(np.concatenate([cell_keys.ravel(), contact_keys.ravel()]))]
    for _ in range(depth):
        part, unknown = np.divmod(levels[0], total)
        levels.insert(0, _distinct(((part >> 1) * total + unknown)[home[order[unknown]] != part]))
    keys = np.concatenate(levels)
    part, unknown = np.divmod(keys, total)
    front_start = part.searchsorted(np.arange(parts + 1))
    sizes = np.diff(front_start)
    pivots = np.bincount(home[:interior], minlength=parts)

    def grouped(element_keys: Array, leaves: Array) -> tuple[Array, Array, Array]:
        local = keys.searchsorted(element_keys) - front_start[leaves, None]
        rows, columns = (local[:, index] for index in np.triu_indices(local.shape[1]))
        places = np.minimum(rows, columns) * sizes[leaves, None] + np.maximum(rows, columns)
        by_leaf = leaves.argsort(kind="stable")
        return (
            leaves[by_leaf].searchsorted(np.arange(parts + 1)),
            by_leaf,
            places.astype(np.uint32, order="C"),
        )

    rest = sizes - pivots
    return Tree(
        pivots,
        front_start,
        order[unknown],
        (keys.searchsorted((part >> 1) * total + unknown) - front_start[part >> 1]).astype(np.uint32),
        np.append(0, np.cumsum(pivots * sizes)),
        np.append(0, np.cumsum(rest * (rest + 1) // 2)),
        *grouped(cell_keys, leaf),
        *grouped(contact_keys, leaf[contact_cells]),
    )


def _distinct(keys: Array) -> Array:
    keys = np.sort(keys)
    return keys[np.diff(keys, prepend=-1) > 0]


def factorise(tree: Tree, stiffness: Array, conductivity: Array, contact: Array) -> Factors:
    """A cell's matrix is `conductivity[cell] @ stiffness[cell]`."""
    factors = Factors(
        *(np.empty(starts[-1], conductivity.dtype) for starts in (tree.panel_start, tree.update_start))
    )
    _factorise(*tree, stiffness, conductivity, contact, *factors)
    return factors


def root_update(tree: Tree, factors: Factors) -> Array:
    """The electrodes' admittance matrix, as a packed upper triangle."""
    return factors.updates[: tree.update_start[2]]


def back_substitute(tree: Tree, factors: Factors, potentials: Array) -> None:
    """Fill `potentials` (unknowns, patterns), whose electrode rows are given."""
    _back_substitute(tree.pivots, tree.front_start, tree.front, tree.panel_start, factors.panels, potentials)


# Unsigned indices spare Numba its check for negative ones, which keeps inner loops from vectorising.
_u = np.uint64


@kernel
def _factorise(
    pivots: Array,
    front_start: Array,
    front: Array,
    in_parent: Array,
    panel_start: Array,
    update_start: Array,
    cell_start: Array,
    cells: Array,
    cell_places: Array,
    contact_start: Array,
    contacts: Array,
    contact_places: Array,
    stiffness: Array,
    conductivity: Array,
    contact: Array,
    panels: Array,
    updates: Array,
) -> None:
    parts, widest = len(pivots), 0
    for part in range(parts):
        widest = max(widest, front_start[part + 1] - front_start[part])
    matrix, scratch = np.empty(widest**2, panels.dtype), np.empty(2 * widest**2, panels.dtype)

    for part in range(parts - 1, 0, -1):
        size, count = front_start[part + 1] - front_start[part], pivots[part]
        for i in range(size * size):
            matrix[i] = 0

        for i in range(cell_start[part], cell_start[part + 1]):
            c = _u(cells[i])
            for entry in range(cell_places.shape[1]):
                value = conductivity[c, 0] * stiffness[c, 0, entry]
                if conductivity.shape[1] == 3:
                    value += (
                        conductivity[c, 1] * stiffness[c, 1, entry]
                        + conductivity[c, 2] * stiffness[c, 2, entry]
                    )
                matrix[cell_places[c, entry]] += value
        for i in range(contact_start[part], contact_start[part + 1]):
            for entry in range(contact_places.shape[1]):
                matrix[contact_places[contacts[i], entry]] += contact[contacts[i], entry]
        for child in range(2 * part, min(2 * part + 2, parts)):
            at, end = update_start[child], front_start[child + 1]
            for i in range(front_start[child] + pivots[child], end):
                row = in_parent[i] * size
                for j in range(end - i):
                    matrix[_u(row + in_parent[_u(i + j)])] += updates[_u(at + j)]
                at += end - i

        rest = size - count
        _eliminate(matrix, size, count, size if count * rest * rest < SMALL_UPDATE else count)
        at = panel_start[part]
        for i in range(count * size):
            panels[_u(at + i)] = matrix[i]
        if count * rest * rest >= SMALL_UPDATE:
            _update_by_blas(matrix, size, count, scratch)
        at = update_start[part]
        for i in range(count, size):
            for j in range(size - i):
                updates[_u(at + j)] = matrix[_u(i * size + i + j)]
            at += size - i


@kernel
def _eliminate(matrix: Array, size: int, count: int, rows: int) -> None:
    """Eliminate `count` unknowns from the first `rows` rows. A pivot is left as its reciprocal."""
    for i in range(rows):
        row, known = i * size + i, min(i, count)
        # Four pivots at once load and store the row a quarter as often.
        for p in range(0, known - 3, 4):
            a, b, c, d = p * size + i, (p + 1) * size + i, (p + 2) * size + i, (p + 3) * size + i
            fa, fb = matrix[_u(a)] * matrix[_u(a - i + p)], matrix[_u(b)] * matrix[_u(b - i + p + 1)]
            fc, fd = matrix[_u(c)] * matrix[_u(c - i + p + 2)], matrix[_u(d)] * matrix[_u(d - i + p + 3)]
            for j in range(size - i):
                first = fa * matrix[_u(a + j)] + fb * matrix[_u(b + j)]
                matrix[_u(row + j)] -= first + fc * matrix[_u(c + j)] + fd * matrix[_u(d + j)]
        for p in range(known - known % 4, known):
            a = p * size + i
            fa = matrix[_u(a)] * matrix[_u(a - i + p)]
            for j in range(size - i):
                matrix[_u(row + j)] -= fa * matrix[_u(a + j)]
        if i < count:
            matrix[row] = 1 / matrix[row]


@kernel
def _update_by_blas(matrix: Array, size: int, count: int, scratch: Array) -> None:
    rest = size - count
    block = count * rest
    for p in range(count):
        pivot = matrix[p * size + p]
        for j in range(rest):
            value = matrix[_u(p * size + count + j)]
            scratch[_u(p * rest + j)], scratch[_u(block + j * count + p)] = value, value * pivot
    product = scratch[2 * block : 2 * block + rest * rest].reshape(rest, rest)
    np.dot(scratch[block : 2 * block].reshape(rest, count), scratch[:block].reshape(count, rest), product)
    for i in range(rest):
        for j in range(rest - i):
            matrix[_u((count + i) * (size + 1) + j)] -= product[_u(i), _u(i + j)]


@kernel
def _back_substitute(
    pivots: Array,
    front_start: Array,
    front: Array,
    panel_start: Array,
    panels: Array,
    potentials: Array,
) -> None:
    total = np.empty(potentials.shape[1], potentials.dtype)
    for part in range(1, len(pivots)):
        first, size = front_start[part], front_start[part + 1] - front_start[part]
        for i in range(pivots[part] - 1, -1, -1):
            row = panel_start[part] + i * size
            for k in range(len(total)):
                total[k] = 0
            for j in range(i + 1, size):
                weight, known = panels[_u(row + j)], _u(front[_u(first + j)])
                for k in range(len(total)):
                    total[k] -= weight * potentials[known, k]
            pivot, unknown = panels[row + i], _u(front[first + i])
            for k in range(len(total)):
                potentials[unknown, k] = total[k] * pivot
