from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import eit_peoa as eit
from eit_peoa.io.measurements.protocols import read_protocol

TANK = eit.Setup(eit.disk(0.1, 8, widths=0.015), 0.05, depth=0.05)


def named(designs, name):
    return next(design for design in designs.designs if design.name.startswith(name))


def test_twenty_decibels_are_a_tenth_of_the_area():
    noisy, quiet = (eit.design(TANK, snr=snr, electrodes=[8], diameter=0.03) for snr in (30, 50))
    one, other = named(noisy, "adjacent"), named(quiet, "adjacent")
    assert_allclose(one.noise_limits, 10**0.5 * other.noise_limits, rtol=0.01)
    assert one.smallest > other.smallest > 0.008
    assert np.linalg.norm(noisy.points[one.smallest_map.argmax()]) < 0.02
    readings = eit.simulate(eit.Phantom(0.05), replace(one.setup, noise=None), one.protocol).values
    assert one.setup.noise.absolute == pytest.approx(np.sqrt(np.mean(readings**2)) / 10**1.5, rel=1e-3)


def test_the_predictions_hold_in_trials_by_finite_elements():
    found = eit.design(TANK, snr=45, electrodes=[16], region=(0.02, 0.01, 0.004), diameter=0.03)
    chosen, rng, misses = named(found, "adjacent, 16"), np.random.default_rng(0), []

    def fits(diameter, count):
        shapes = [eit.Ellipse(5e-5, (0.02, 0.01), (diameter, diameter))]
        exact = replace(chosen.setup, noise=None)
        frames = [
            eit.simulate(eit.Phantom(0.05, some), exact, chosen.protocol).values for some in (shapes, [])
        ]
        for _ in range(count):
            data, water = (
                eit.Measurements(chosen.protocol, rng.normal(v, chosen.setup.noise.absolute)) for v in frames
            )
            yield eit.reconstruct(data, chosen.setup, water).inclusions

    misses = [np.linalg.norm(shape.centroid - (0.02, 0.01)) for (shape,) in fits(0.03, 12)]
    assert 1 / 1.5 < np.sqrt(np.mean(np.square(misses))) / chosen.position_error < 1.5
    assert all(fits(1.5 * chosen.smallest, 4))


def test_a_noise_in_proportion_gets_a_floor():
    found = eit.design(replace(TANK, noise=eit.Noise(relative=0.01)), electrodes=[8])
    assert found.designs[0].setup.noise.absolute > 0 and "floor" in found.notes[0]


@pytest.mark.parametrize(
    ("what", "limit"), [("pairs", "total"), ("electrodes", "total"), ("currents", "electrode")]
)
def test_what_is_written_beats_the_usual_keeps_the_limit_and_can_be_simulated(
    what, limit, command, tmp_path, strict_json
):
    (tmp_path / "tank.toml").write_text(
        "[domain]\nradius = 0.1\nelectrodes = 8\nwidths = 0.015\ndepth = 0.05\n"
    )
    flags = "--snr", 50, "--current", 0.002, "--limit", limit, "--region", 0.04, 0, 0.03, "--electrodes", 8
    assert "dB below" in command("design", "--setup", "tank.toml", *flags, "--optimize", what, "--out", "d")
    content = strict_json("d/result.json")
    errors = {design["name"]: design["position_error"] for design in content["designs"]}
    assert errors.pop(content["optimized"]) < 0.97 * min(errors.values())
    sizes = np.abs(read_protocol("d/protocol.csv", 8).currents)
    assert_allclose(sizes.sum(axis=1) / 2 if limit == "total" else sizes.max(axis=1), 0.002)
    if what == "pairs":
        assert (tmp_path / "d/protocol.csv").read_text().startswith("A,B,M,N,I\n")
        assert np.all(np.diff(content["front"], axis=0)[:, 1] <= 0) and len(content["front"]) > 2
    command("simulate", "--setup", "d/setup.toml", "--protocol", "d/protocol.csv", "--out", "s")
    (shape,) = eit.reconstruct("s/measurements.csv", "s/setup.toml", "s/reference.csv").inclusions
    assert np.linalg.norm(shape.centroid - (-0.04, 0.05)) < 0.006


def test_in_3d_a_region_far_from_the_ring_is_harder():
    tall = eit.Setup(eit.disk(0.1, 8, widths=0.02, z=0.08, heights=0.02, depth=0.24))
    near, far = (eit.design(tall, snr=50, electrodes=[8], region=(0, 0, z, 0.02)) for z in (0.08, 0.18))
    assert far.points.shape[1] == 3 and far.designs[0].smallest > 1.3 * near.designs[0].smallest


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"region": (1, 1, 0.01)}, "outside the domain"),
        ({"region": (0, 0)}, "a positive radius"),
        ({"region": (0, 0, 0, 0.01)}, "needs a domain in 3D"),
        ({"diameter": 1}, "no room"),
        ({"optimize": "pair"}, "pairs"),
        ({"readings": 40}, "is for optimize"),
        ({"current": -1}, "current"),
    ],
)
def test_a_wrong_argument_is_named(options, cause):
    with pytest.raises(eit.InputError, match=cause):
        eit.design(TANK, **options)
