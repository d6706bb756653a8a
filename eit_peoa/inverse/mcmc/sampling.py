"""The chains, and what their draws say of each inclusion."""

import pickle
import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.optimize import linear_sum_assignment

from ..._base import Array, InputError
from ..._effort import Effort
from ..._parallel import spread
from ...geometry.shapes import Phantom, Shape
from ...report.summary import quantities
from ..chances import chances_of
from ..result import Posterior, Reconstruction
from ..shapes.estimate import Estimate
from ..shapes.evidence import Fit
from ..shapes.uncertainty import ANGLES, model_error_moves
from .atlas import Atlas
from .chain import Chain, Draw
from .density import FAULT_SCALES, Density

CHAINS = 4
WORTH_WORKERS = 300  # draws
LEAST_EFFECTIVE, GREATEST_RHAT = 100, 1.05
MENTIONED = 0.05  # the least probability of a further object that is listed


def _run(task: tuple[bytes, bool, int, int, int]) -> list[Draw]:
    # Every chain starts from a copy, so that none sees another's caches whichever process it runs in.
    packed, counting, seed, number, count = task
    chain = Chain(pickle.loads(packed), number, counting, np.random.default_rng([seed, number, 7]))
    return chain.run(int(np.clip(count // 5, 30, 150)), count)


def sample(
    result: Reconstruction,
    fit: Fit,
    optima: Sequence[Estimate],
    kinds: Sequence[type[Shape]],
    counting: bool,
    samples: int,
    effort: Effort,
) -> Reconstruction:
    """`result`, which reports `fit`, with its posterior."""
    effort.progress("Modes", 0, 1)
    atlas = Atlas(Density(fit), kinds, [fit.estimate, *optima], counting)
    if not atlas.layouts:
        raise InputError(
            "the fit lies outside the prior, so there is nothing to sample; widen the setup's bounds"
        )
    tasks = [
        (pickle.dumps(atlas), counting, effort.seed, number, max(-(-samples // CHAINS), 4))
        for number in range(CHAINS)
    ]
    chains: list[list[Draw]] = []
    for chain in spread(_run, tasks, effort.jobs if samples > WORTH_WORKERS else 1):
        chains.append(chain)
        effort.progress("Chains", len(chains), CHAINS)
    return _summarised(
        result, chains, fit.estimate.problem.likelihood.shape_misfit, np.random.default_rng(effort.seed)
    )


def _matches(shapes: Sequence[Shape], places: Array, known: Sequence[Shape], water: float) -> dict[int, int]:
    """For those of the `known` inclusions that a draw holds, the index of each among its shapes."""
    if not (shapes and known):
        return {}
    costs = np.array([np.linalg.norm(places - k.centroid, axis=1) / np.sqrt(k.area / np.pi) for k in known])
    sizes = np.sqrt(np.array([shape.area for shape in shapes]) / [[k.area] for k in known])
    costs = costs / np.maximum(sizes, 1) + 1e3 * np.not_equal.outer(
        *([s.conductivity > water for s in some] for some in (known, shapes))
    )
    return {
        row: column
        for row, column in zip(*linear_sum_assignment(costs.clip(max=2)))
        if costs[row, column] < 1.5
    }


def _with_model_error(shape: Shape, missed: float, radius: float, rng: np.random.Generator) -> Shape:
    moves = model_error_moves(shape, missed, radius)
    try:
        return shape.with_parameters(
            shape.conductivity, shape.parameters + moves @ rng.standard_normal(moves.shape[1])
        )
    except InputError:
        return shape


def _numbers(shape: Shape, like: dict[str, Any]) -> dict[str, Any]:
    """Those that `like` has. Angles are taken on its side of their period, and a rod has no height."""
    own, found = quantities(shape), dict[str, Any](conductivity=shape.conductivity)
    for name, value in like.items():
        number = own.get(name, np.nan)
        if name in ANGLES:
            number = value + (number - value + np.pi / 2) % np.pi - np.pi / 2
        found[name] = [*number, np.nan][: len(value)] if np.ndim(value) else number
    return found


def _summarised(
    result: Reconstruction, chains: list[list[Draw]], missed: float, rng: np.random.Generator
) -> Reconstruction:
    water, radius, flat = (
        result.background,
        result.domain.rim.radius,
        [draw for chain in chains for draw in chain],
    )
    draws = [
        Phantom(water, [s.with_parameters(s.conductivity * water, s.parameters) for s in draw.shapes])
        for draw in flat
    ]
    known, found = list(result.inclusions), list[dict[int, Shape]]()
    for phantom in draws:
        shapes = list(phantom.inclusions)
        matched = _matches(shapes, np.array([shape.centroid for shape in shapes]), known, water)
        for index in set(range(len(shapes))) - set(matched.values()):
            if len(known) < len(result.inclusions) + 12:
                matched[len(known)] = index
                known.append(shapes[index])
        found.append({row: shapes[column] for row, column in matched.items()})

    shape_of = len(chains), len(chains[0])
    trace: dict[str, Array] = {
        "count": np.reshape([len(draw.shapes) for draw in flat], shape_of),
        "log_likelihood": np.reshape([draw.log_likelihood for draw in flat], shape_of),
        "fault_scale": np.reshape([FAULT_SCALES[draw.fault_level] for draw in flat], shape_of),
    }
    watched, entries = [trace["log_likelihood"]], list[dict[str, Any]]()
    for index, best in enumerate(known):
        present, like = np.array([index in some for some in found]), quantities(best)
        if index >= len(result.inclusions) and present.mean() < MENTIONED:
            continue
        shapes = [some[index] for some in found if index in some] or [best]
        exact = [_numbers(shape, like) for shape in shapes]
        rows = (
            [_numbers(_with_model_error(s, missed, radius, rng), like) for s in shapes]
            if missed > 1e-3
            else exact
        )
        columns = {name: np.array([row[name] for row in rows]) for name in rows[0]}
        kinds, counts = np.unique([shape.kind for shape in shapes], return_counts=True)
        with warnings.catch_warnings(action="ignore"):  # a body that is a rod in every draw has no height
            interval = {
                name: np.nanquantile(c, [0.025, 0.975], axis=0).T.tolist() for name, c in columns.items()
            }
            median = {name: np.nanmedian(c, axis=0).tolist() for name, c in columns.items()}
        entries.append(
            {
                "probability": present.mean(),
                "interval": interval,
                "median": median,
                "kinds": dict(zip(kinds.tolist(), counts / counts.sum())),
            }
        )
        if index < len(result.inclusions) and present.any():
            trace[f"inclusion_{index + 1}_exists"] = present.reshape(shape_of).astype(np.int8)
            trace |= {
                f"inclusion_{index + 1}_{name}": _spread_out(c, present, shape_of, np.nan)
                for name, c in columns.items()
            }
            series = np.array([[*row["center"][:2], row["area"], row["conductivity"]] for row in exact]).T
            watched += [present.reshape(shape_of) * 1.0] * bool(0.05 < present.mean() < 0.95)
            watched += [
                _spread_out(s, present, shape_of, np.median(s)) for s in series if present.mean() > 0.5
            ]

    effective, rhat = _diagnostics(np.stack(watched, axis=2))
    count = len(result.inclusions)
    posterior = Posterior(
        draws,
        entries[:count],
        entries[count:],
        trace,
        chances_of(draws, result.domain.rim),
        effective,
        rhat,
        len(draws),
    )
    kept = [warning for warning in result.warnings if "--samples" not in warning]
    return replace(result, posterior=posterior, warnings=[*kept, *_cautions(posterior)])


def _spread_out(values: Array, present: Array, shape: tuple[int, int], fill: float) -> Array:
    whole = np.full((len(present), *values.shape[1:]), fill)
    whole[present] = values
    return whole.reshape(*shape, *values.shape[1:])


def _diagnostics(series: Array) -> tuple[float, float]:
    """The least bulk effective size and the greatest rank-normalised R-hat, over (chains, draws,
    quantities).
    """
    from arviz_stats.base import array_stats

    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        sizes, ratios = (f(series, chain_axis=0, draw_axis=1) for f in (array_stats.ess, array_stats.rhat))
        return float(np.nanmin(sizes)), float(np.nan_to_num(ratios, nan=1.0, posinf=99.0).max())


def _cautions(posterior: Posterior) -> list[str]:
    cautions = [
        f"inclusion {number} exists with a probability of only {entry['probability']:.2f}"
        for number, entry in enumerate(posterior.inclusions, 1)
        if entry["probability"] < 0.5
    ]
    if posterior.effective_size < LEAST_EFFECTIVE or posterior.r_hat > GREATEST_RHAT:
        cautions.append(
            f"the chains mix poorly (effective sample size {posterior.effective_size:.0f}, R-hat "
            f"{posterior.r_hat:.2f}), "
            "so the probabilities and intervals are rough; draw more samples"
        )
    return cautions
