"""The errors of a frame as a Gaussian, whose parts' sizes are estimated from the residuals.

The covariance is a sum of three kinds of part: independent errors; errors shared by the channels of one
pattern; and errors shared by the whole frame. The last two have low rank, so nothing here is dense.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from ..._base import Array

Sizes = Mapping[str, float]
OUTLIER = 4.0  # standard deviations past which a value loses weight


class _Shrink:
    """The inverse square root of I + A A^T, for one matrix A or a stack."""

    def __init__(self, columns: Array) -> None:
        squares, vectors = np.linalg.eigh(columns.mT @ columns)
        if columns.ndim == 2:
            squares, vectors = squares[squares > 1e-2], vectors[:, squares > 1e-2]
        roots = np.sqrt(1 + squares.clip(0))
        self.logdet = 2 * float(np.log(roots).sum())
        self.basis = columns @ (vectors / np.sqrt(roots * (1 + roots))[..., None, :])

    def __call__(self, values: Array) -> Array:
        return values - self.basis @ (self.basis.mT @ values) if self.basis.size else values


@dataclass(frozen=True)
class Errors:
    """Named parts, each for size 1. Those named in `fixed` have that size; the others' are estimated."""

    pattern: Array  # of each measurement
    independent: Mapping[str, Array]  # variances
    by_pattern: Mapping[str, Array] = field(
        default_factory=dict
    )  # columns, with amplitudes drawn per pattern
    shared: Mapping[str, Array] = field(default_factory=dict)  # columns, with one amplitude each
    fixed: Sizes = field(default_factory=dict)
    largest: Sizes = field(default_factory=dict)  # past these, a part would stand in for inclusions
    robust: bool = False

    def only(self, names: set[str]) -> "Errors":
        kinds = self.independent, self.by_pattern, self.shared
        independent, by_pattern, shared = ({k: v for k, v in kind.items() if k in names} for kind in kinds)
        return replace(self, independent=independent, by_pattern=by_pattern, shared=shared)

    @property
    def names(self) -> set[str]:
        return {*self.independent, *self.by_pattern, *self.shared}

    def power(self, name: str) -> float:
        """The mean variance that a part of size 1 adds to a measurement."""
        if name in self.independent:
            return float(self.independent[name].mean()) + 1e-300
        return float(np.sum({**self.by_pattern, **self.shared}[name] ** 2)) / len(self.pattern) + 1e-300


class Weights:
    """Whitens residuals: their sum of squares becomes the negative log likelihood, doubled, less `logdet`."""

    def __init__(
        self, errors: Errors, sizes: Sizes, inflation: Array | float = 1.0, also: Array | None = None
    ) -> None:
        """`inflation` multiplies the independent variances; `also` are further shared columns."""
        self.errors, self.sizes, self.inflation = errors, sizes, inflation
        self._blocks = _Blocks(errors, sizes, inflation)
        columns = _scaled(errors.shared, sizes, len(errors.pattern))
        self._shared = _Shrink(self._blocks(columns if also is None else np.hstack([columns, also])))
        self.logdet = self._blocks.logdet + self._shared.logdet
        self.variance = self._blocks.variance  # of the independent errors

    def __call__(self, values: Array) -> Array:
        """Of a vector, or of each column."""
        white = self._shared(self._blocks(values.reshape(len(values), -1)))
        return white.ravel() if values.ndim == 1 else white


class _Blocks:
    """Whitening by the independent and the per-pattern parts. Patterns are padded to equal length."""

    def __init__(self, errors: Errors, sizes: Sizes, inflation: Array | float) -> None:
        pattern = errors.pattern
        self.variance = inflation * np.sum(
            [sizes[name] * part for name, part in errors.independent.items()], axis=0
        )
        self._scale = self.variance[:, None] ** -0.5
        counts = np.bincount(pattern)
        self._shape = len(counts), counts.max()
        self._places = None
        if counts.min() < counts.max():
            self._places = pattern * counts.max() + np.arange(len(pattern)) - pattern.searchsorted(pattern)
        self.shrink = _Shrink(self.padded(_scaled(errors.by_pattern, sizes, len(pattern))))
        self.logdet = float(np.log(self.variance).sum()) + self.shrink.logdet

    def padded(self, columns: Array) -> Array:
        """(patterns, channels, columns), in standard deviations of the independent errors."""
        scaled = columns * self._scale
        if self._places is not None:
            scaled, present = np.zeros((np.prod(self._shape), columns.shape[1])), scaled
            scaled[self._places] = present
        return scaled.reshape(*self._shape, columns.shape[1])

    def flat(self, padded: Array) -> Array:
        rows = padded.reshape(self._shape[0] * self._shape[1], padded.shape[2])
        return rows if self._places is None else rows[self._places]

    def __call__(self, columns: Array) -> Array:
        return (
            self.flat(self.shrink(self.padded(columns))) if self.shrink.basis.size else columns * self._scale
        )


def _scaled(parts: Mapping[str, Array], sizes: Sizes, rows: int) -> Array:
    return np.hstack(
        [np.empty((rows, 0)), *(np.sqrt(sizes[name]) * columns for name, columns in parts.items())]
    )


def _spans(parts: Mapping[str, Array]) -> dict[str, slice]:
    ends = np.cumsum([columns.shape[1] for columns in parts.values()])
    return {name: slice(end - parts[name].shape[1], end) for name, end in zip(parts, ends)}


def estimate(errors: Errors, residual: Array, fitted: Array, start: Sizes, rounds: int = 5) -> Weights:
    """The sizes under which `residual` is likeliest, by MacKay's fixed-point iteration.

    `fitted` are the directions that a fit can move the residual in, scaled by how far.
    """
    count, free = len(residual), sorted(errors.names - set(errors.fixed))
    power = {name: errors.power(name) for name in free}
    total = float(np.mean(residual**2)) + 1e-300
    # A size that suited another fit may be out of all proportion here.
    sizes = {name: start.get(name, total / len(free) / power[name]) for name in free}
    largest = {name: min(errors.largest.get(name, np.inf), 4 * total / power[name]) for name in free}
    sizes = {name: min(size, largest[name]) for name, size in sizes.items()} | dict(errors.fixed)
    inflation: Array | float = 1.0
    for _ in range(rounds if free else 0):
        blocks = _Blocks(errors, sizes, inflation)
        columns = blocks(np.hstack([_scaled(errors.shared, sizes, count), fitted]))
        white = blocks(residual[:, None])
        gram = columns.T @ columns
        posterior = np.linalg.inv(gram + np.diag(1 + 1e-13 * gram.diagonal()))
        amplitudes = posterior @ (columns.T @ white)
        determined = np.sum(posterior * gram, axis=1).clip(0)
        # Each size is multiplied by the power found along its part, over the power expected there.
        ratios = {
            name: np.sum(amplitudes[span] ** 2) / (determined[span].sum() + 1e-12)
            for name, span in _spans(errors.shared).items()
        }
        left = max(1 - determined.sum() / count, 0.05)
        rest = (white - columns @ amplitudes) * np.sqrt(blocks.variance[:, None])
        inner = blocks.shrink(blocks.padded(rest))  # the independent errors, in their standard deviations
        for name, part in errors.by_pattern.items():
            part = blocks.padded(part)
            ratios[name] = np.sum((part.mT @ inner) ** 2) / (left * np.sum(blocks.shrink(part) ** 2) + 1e-300)
        basis, errors_left = blocks.shrink.basis, blocks.flat(inner)[:, 0] ** 2
        expected = 1 + np.sum(basis * (basis @ (basis.mT @ basis) - 2 * basis), axis=2, keepdims=True)
        expected = left * blocks.flat(expected)[:, 0].clip(1e-6)
        for name, part in errors.independent.items():
            share = part * inflation / blocks.variance
            ratios[name] = share @ errors_left / (share @ expected + 1e-300)
        if errors.robust:
            inflation = np.maximum(1, errors_left * inflation / OUTLIER**2)
        least = 1e-5 * float(np.median(blocks.variance))  # a part at zero could never grow again
        for name in free:
            sizes[name] = min(max(sizes[name] * min(ratios[name], 1e3), least / power[name]), largest[name])
    return Weights(errors, sizes, inflation)
