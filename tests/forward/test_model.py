import numpy as np
import pytest
import skfem
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import eit_peoa as eit
from eit_peoa.forward.fem.model import PLAIN_SOLVES
from eit_peoa.geometry.domain import find_facets
from eit_peoa.studies.figures.plain import PlainModel

PHANTOMS = {
    "homogeneous": 1.0,
    "concentric": eit.Phantom(1.0, [eit.Ellipse(5, (0, 0), (1, 1))]),
    "ellipse-clean": eit.Phantom(1.0, [eit.Ellipse(6.7, (-0.4, 0.5), (0.7, 0.4), 7 * np.pi / 8)]),
}
DOMAIN, ADJACENT = eit.disk(electrodes=8, size=0.2), eit.Protocol.adjacent(8)
CELLS = DOMAIN.mesh.t.shape[1]
ellipses = st.builds(
    eit.Ellipse,
    st.floats(0.01, 100),
    st.tuples(*[st.floats(-1.5, 1.5)] * 2),
    st.tuples(*[st.floats(0, 2)] * 2),
    st.floats(0, np.pi),
)


@pytest.fixture(scope="module")
def error_in(cases, relative_error):
    def error(model, name):
        currents, voltages = np.hsplit(np.loadtxt(cases / f"{name}.csv", delimiter=",", skiprows=1), 2)
        return relative_error(model.solve(PHANTOMS[name], currents), voltages)

    return error


def test_independent_solutions_are_approached_to_a_thousandth(error_in):
    models = [eit.ForwardModel(eit.disk(size=size), 0.03, order=2) for size in (0.05, 0.02, 0.01)]
    for name in PHANTOMS:
        coarse, middle, fine = (error_in(model, name) for model in models)
        assert coarse > middle > fine and fine < 1e-3


@pytest.mark.parametrize(("order", "rate"), [(1, 1.0), (2, 1.4)])
def test_the_rate_of_convergence_on_the_series_solution(error_in, order, rate):
    # The singular edges of the electrodes keep either order below 2.
    coarse, fine = (
        error_in(eit.ForwardModel(eit.disk(size=s), 0.03, order), "homogeneous") for s in (0.06, 0.015)
    )
    assert np.log(coarse / fine) / np.log(4) > rate


@pytest.mark.parametrize("order", [1, 2])
@given(inclusions=st.lists(ellipses, max_size=2))
def test_swapping_drive_and_measurement_gives_the_same_voltage(order, inclusions):
    model = eit.ForwardModel(DOMAIN, np.linspace(0.01, 0.2, 8), order)
    voltages = model.solve(eit.Phantom(1.0, inclusions), ADJACENT.currents)
    transfer = voltages @ ADJACENT.currents.T
    assert_allclose(transfer, transfer.T, atol=1e-9)
    assert_allclose(voltages.sum(axis=1), 0, atol=1e-10)
    assert np.all(transfer.diagonal() > 0)


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize("phase", [1, 1 + 0.4j])
def test_the_jacobian_predicts_a_perturbation(order, phase, relative_error):
    rng, model = np.random.default_rng(0), eit.ForwardModel(DOMAIN, 0.03, order)
    sigma, step = phase * rng.uniform(0.5, 2, CELLS), 1e-5 * rng.normal(size=CELLS)
    change = (model.measure(sigma + step, ADJACENT) - model.measure(sigma - step, ADJACENT)) / 2
    assert relative_error(model.jacobian(sigma, ADJACENT) @ step, change) < 1e-6


@pytest.mark.parametrize("order", [1, 2])
def test_the_factorisation_equals_plain_assembly(order):
    sigma = np.random.default_rng(0).uniform(0.1, 10, CELLS)
    plain = PlainModel(DOMAIN, 0.03, order).solve(sigma[:, None], ADJACENT.currents)
    assert_allclose(eit.ForwardModel(DOMAIN, 0.03, order).solve(sigma, ADJACENT.currents), plain, atol=1e-11)


def test_where_inclusions_overlap_the_later_wins():
    model, small, large = (
        eit.ForwardModel(DOMAIN),
        eit.Ellipse(9, (0, 0), (0.4, 0.3)),
        eit.Ellipse(0.2, (0, 0), (1.4, 1.2)),
    )
    alone, hidden, shown = (
        model.measure(eit.Phantom(1, s), ADJACENT) for s in ([large], [small, large], [large, small])
    )
    assert_allclose(hidden, alone, atol=1e-12)
    assert np.abs(shown - alone).max() > 1e-4


@pytest.mark.parametrize("order", [1, 2])
def test_a_complex_factor_scales_the_voltages_by_its_inverse(order):
    def voltages(factor):
        phantom = eit.Phantom(factor, [eit.Ellipse(5 * factor, (0.3, 0), (0.6, 0.4))])
        return eit.ForwardModel(DOMAIN, 0.03 / factor, order).measure(phantom, ADJACENT)

    assert_allclose(voltages(2 + 1.5j), voltages(1.0) / (2 + 1.5j), atol=1e-11)


def cylinder(disk, height):
    """Two layers of prisms, each cut into three tetrahedra, with electrodes of full height."""
    count, (a, b, c) = disk.mesh.p.shape[1], np.sort(disk.mesh.t, axis=0)
    points = np.hstack([np.vstack([disk.mesh.p, np.full(count, z)]) for z in (0, height / 2, height)])
    layer = np.hstack(
        [[a, b, c, a + count], [b, c, a + count, b + count], [c, a + count, b + count, c + count]]
    )
    mesh, electrodes = skfem.MeshTet(points, np.hstack([layer, layer + count])), []
    for facets in disk.electrodes:
        a, b = np.sort(disk.mesh.facets[:, facets], axis=0)
        side = np.hstack([[a, b, a + count], [b, a + count, b + count]])
        electrodes.append(find_facets(mesh, np.hstack([side, side + count]).T))
    return eit.Domain(mesh, electrodes)


@pytest.mark.parametrize(("order", "tolerance"), [(1, 1e-2), (2, 2e-3)])
def test_a_cylinder_is_the_disk_divided_by_its_height(order, tolerance, relative_error):
    solid, flat = eit.ForwardModel(cylinder(DOMAIN, 0.25), 0.03, order), eit.ForwardModel(DOMAIN, 0.03, order)
    sigma = np.random.default_rng(0).uniform(0.8, 1.2, CELLS)
    assert (
        relative_error(solid.measure(np.tile(sigma, 6), ADJACENT), flat.measure(sigma, ADJACENT) / 0.25)
        < tolerance
    )
    by_prism = solid.jacobian(1.0, ADJACENT).reshape(len(ADJACENT), 6, CELLS).sum(axis=1)
    assert relative_error(by_prism, flat.jacobian(1.0, ADJACENT) / 0.25) < 5 * tolerance


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda model: model.solve(1.0, np.eye(8)), "sum to zero"),
        (lambda model: model.solve(1.0, np.zeros((2, 7))), "shape"),
        (lambda model: model.measure(np.ones(3), ADJACENT), "one a cell"),
        (lambda model: model.measure(0.0, ADJACENT), "conductivity must be positive"),
        (lambda model: model.measure(np.full(CELLS, np.nan), ADJACENT), "finite"),
        (lambda model: model.measure(1.0, eit.Protocol.adjacent(16)), "16 electrodes"),
        (lambda _: eit.ForwardModel(DOMAIN, -1), "contact impedance must be positive"),
        (lambda _: eit.ForwardModel(DOMAIN, [1, 2]), "one an electrode"),
        (lambda _: eit.ForwardModel(DOMAIN, order=3), "order"),
        (lambda _: eit.disk(coverage=1.2), "overlap"),
        (lambda _: eit.disk(electrodes=3, angles_deg=[0, 10, 180]), "1 and 2 overlap"),
        (lambda _: eit.Domain(DOMAIN.mesh, [DOMAIN.electrodes[0]] * 2), "overlap"),
        (lambda _: eit.Ellipse(-1, (0, 0), (1, 1)), "positive"),
        (lambda _: eit.Polygon(2, [(0, 0), (1, 1), (1, 0), (0, 1)]), "cross"),
    ],
)
def test_bad_input_names_its_cause(call, cause):
    with pytest.raises(eit.InputError, match=cause):
        call(eit.ForwardModel(DOMAIN))


def test_a_model_from_a_setup_gives_the_devices_volts(root, relative_error):
    folder = root / "data" / "tank"
    setup = eit.read_setup(folder / "setup.toml")
    result = eit.reconstruct(folder / "objects.csv", setup, folder / "water.csv", inclusions=2)
    model, data = eit.ForwardModel.from_setup(setup, result.contact_impedance), result.measurements
    assert relative_error(model.measure(result.phantom, data.protocol), data.values) < 0.02
    assert_allclose(
        model.solve(1.0, data.protocol.currents),
        eit.ForwardModel(setup.domain, result.contact_impedance, 2).solve(1.0, data.protocol.currents)
        / setup.depth,
        atol=1e-12,
    )


@pytest.mark.parametrize("conductivity", [0.7, 0.7 + 0.2j])
def test_the_linear_operator_is_the_dense_jacobian(conductivity):
    setup, protocol = eit.Setup(eit.disk(0.1, 8, size=0.03), None, 0.01, depth=0.05), eit.Protocol.adjacent(8)
    model, rng = eit.ForwardModel.from_setup(setup), np.random.default_rng(0)
    (values, operator), dense = (
        model.linearize(conductivity, protocol),
        model.jacobian(conductivity, protocol),
    )
    change, weights = rng.normal(size=operator.shape[1]), rng.normal(size=operator.shape[0])
    assert_allclose(operator @ change, dense @ change)
    assert_allclose(operator.H @ weights, dense.conj().T @ weights)
    assert_allclose(
        model.measure(conductivity + 1e-7 * change, protocol) - values,
        1e-7 * dense @ change,
        rtol=1e-3,
        atol=1e-12,
    )


@pytest.mark.parametrize("order", [1, 2])
def test_the_compiled_solves_equal_the_plain_ones(order):
    domain, protocol = eit.disk(electrodes=8, size=0.2), eit.Protocol.adjacent(8)
    model = eit.ForwardModel(domain, 0.02, order)
    conductivity = np.random.default_rng(0).lognormal(size=domain.mesh.t.shape[1])
    plain = model.jacobian(conductivity, protocol)
    for other in range(2, 2 + PLAIN_SOLVES):
        model.measure(other, protocol)
    assert_allclose(model.jacobian(conductivity, protocol), plain, atol=1e-10 * np.abs(plain).max())
