from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import eit_peoa as eit
from eit_peoa.analysis.masks import phantom_mask
from eit_peoa.inverse.chances import chances_of
from eit_peoa.inverse.constants import PRIOR

ADJACENT = eit.Protocol.adjacent(16)


def test_where_the_posterior_is_gaussian_it_agrees_with_the_standard_errors(blob_data, small_tank):
    result = eit.reconstruct(blob_data, small_tank, inclusions=1, shape="ellipse", samples=800)
    (entry,), (std,) = result.posterior.inclusions, result.std
    assert entry["probability"] == 1 and result.posterior.r_hat < 1.05 and not result.warnings
    assert_allclose(np.ptp(entry["interval"]["center"], axis=1) / 3.92, std["center"], rtol=0.25)


def test_data_that_say_nothing_give_the_prior_back(small_tank):
    """The jumps between kinds must then visit each as often as the prior has it."""
    deaf = replace(small_tank, noise=eit.Noise(absolute=50.0))
    data = eit.simulate(eit.Phantom(1.0), small_tank, ADJACENT, rng=0)
    draws = eit.reconstruct(data, deaf, inclusions=1, samples=1000).posterior.draws
    shapes = [draw.inclusions[0] for draw in draws]
    kinds = [shape.kind for shape in shapes]
    assert kinds.count("ellipse") / len(kinds) == pytest.approx(PRIOR.ellipses, abs=0.13)
    assert kinds.count("polygon") / len(kinds) == pytest.approx(sum(PRIOR.polygons), abs=0.13)
    assert np.mean(np.abs(np.log([shape.conductivity for shape in shapes]))) == pytest.approx(3.5, abs=0.5)
    assert np.std([shape.centroid for shape in shapes]) == pytest.approx(0.4, abs=0.08)


def test_a_small_deep_object_is_covered_along_its_curve(small_tank):
    truth = eit.Ellipse(2.5, (0.1, 0.05), (0.3, 0.25))
    data = eit.simulate(eit.Phantom(1.0, [truth]), small_tank, ADJACENT, rng=1)
    assert "--samples" in " ".join(eit.reconstruct(data, small_tank, inclusions=1).warnings)
    interval = eit.reconstruct(data, small_tank, inclusions=1, samples=400).posterior.inclusions[0][
        "interval"
    ]
    low, high = np.array([interval["conductivity"], *interval["center"], *interval["axes"]]).T
    assert np.all((low < [2.5, 0.1, 0.05, 0.3, 0.25]) & (high > [2.5, 0.1, 0.05, 0.3, 0.25]))


def test_the_command_writes_the_same_draws_for_any_jobs(command, root, strict_json):
    xarray = pytest.importorskip("xarray")
    tank, draws = root / "data" / "tank", []
    for jobs in (1, 2):
        files = [
            tank / "frames.csv",
            "--frames",
            1,
            "--reference",
            tank / "water.csv",
            "--setup",
            tank / "setup.toml",
        ]
        assert "R-hat" in command(
            "reconstruct", *files, "--samples", 304, "--jobs", jobs, "--mask", "--out", jobs
        )
        with xarray.open_datatree(f"{jobs}/posterior.nc") as tree:
            draws.append(tree["posterior"]["inclusion_1_center"].values)
    assert_array_equal(*draws)
    (found,) = strict_json("1/result.json")["inclusions"]
    assert draws[0].shape == (4, 76, 2) and found["probability"] == 1 and Path("1/probability.png").exists()
    assert found["interval"]["center"][0][0] < 0.05 < found["interval"]["center"][0][1]


def test_rods_in_a_tall_tank_stay_rods(cases):
    domain = eit.disk(0.1, 16, widths=0.015, z=0.07, heights=0.02, depth=0.14)
    rods = eit.reconstruct(
        cases / "tall/rods.csv", eit.Setup(domain), cases / "tall/rods-water.csv", samples=40
    )
    assert [entry["probability"] for entry in rods.posterior.inclusions] == [1, 1]
    assert not any("ellipsoid" in entry["kinds"] for entry in rods.posterior.inclusions)


def test_the_chances_of_one_draw_are_its_mask(blob, small_tank):
    chances, exact = chances_of([blob], small_tank.domain.rim), phantom_mask(blob, small_tank.domain.rim)
    assert np.count_nonzero(chances[0] != (exact == 1)) < 10 and not chances[1].any()


def test_what_is_ruled_out_is_found_and_what_is_not_can_hide(small_tank):
    """With half of the electrodes lost."""
    whole = ADJACENT.mask & (np.arange(16) < 7) & (np.arange(16) < 7)[:, None]
    protocol = eit.Protocol(ADJACENT.currents, ADJACENT.channels, whole | (whole.T & ADJACENT.mask))

    def result_for(*shapes):
        return eit.reconstruct(
            eit.simulate(eit.Phantom(1.0, shapes), small_tank, protocol, rng=0), small_tank
        )

    empty = result_for()
    spots, place = empty.blind_spots, (0.0, -0.3)
    assert "No inclusion found. Metal or plastic over" in str(empty)
    assert spots.points[spots.sizes.argmax(), 1] < -0.6
    size = spots.sizes[np.linalg.norm(spots.points - place, axis=1).argmin()]
    found = [len(result_for(eit.Ellipse(1e-3, place, (k * size,) * 2)).inclusions) for k in (0.5, 1.5)]
    assert found == [0, 1]
