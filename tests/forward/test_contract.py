"""What `forward/interface.py` promises, for every model."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import eit_peoa as eit
from eit_peoa.forward.choice import model_of
from eit_peoa.forward.interface import BACKGROUND, CONTACTS, FINE, Parameters, inclusion_name
from eit_peoa.forward.materials import contrast_of, polarisation
from eit_peoa.inverse.shapes.guesses import round_shape

PROTOCOL = eit.Protocol.adjacent(8, driven=True)
EXACT = replace(FINE, contact_step=1e-9)
ROD = eit.Ellipse(20.0, (0.3, 0.4), (0.5, 0.3), 1)
BODY = eit.Ellipsoid(0.02, (-0.35, -0.25, 0.4), (0.55, 0.4, 0.3), 0.5, 0.3, 0.2)
# The setup, its shapes, and how nearly the derivatives follow them.
CASES = {
    "2D": (
        lambda: eit.Setup(eit.disk(1.0, 8, widths=0.3), depth=0.5),
        [ROD, eit.Polygon(0.1, [(-0.6, 0), (-0.2, -0.5), (-0.1, -0.1)])],
        1e-4,
    ),
    "3D": (
        lambda: eit.Setup(eit.disk(1.0, 8, widths=0.3, z=[0.35, 0.65] * 4, heights=0.25, depth=1.0)),
        [ROD, BODY],
        0.06,
    ),
}


@pytest.fixture(scope="module", params=CASES)
def case(request):
    setup, shapes, tolerance = CASES[request.param]
    contacts = np.linspace(0.02, 0.04, 8)
    return model_of(setup()).with_contacts(2 * contacts), Parameters(shapes, 2.0, contacts), tolerance


def test_the_transfer_matrix_is_reciprocal_passive_and_blind_to_the_ground(case):
    model, parameters, _ = case
    full, empty = (
        model.solve(replace(parameters, shapes=shapes), FINE) for shapes in (parameters.shapes, [])
    )
    assert_allclose(full.transfer, full.transfer.T, atol=1e-12)
    assert_allclose(full.transfer.sum(axis=0), 0, atol=1e-8)
    assert np.linalg.eigvalsh(full.transfer)[1] > 0
    assert_allclose(full.transfer - full.change, empty.transfer, atol=1e-12)
    assert_allclose(full.gaps, model.region.gaps(parameters.shapes))


def test_each_blocks_derivative_predicts_a_perturbation(case, relative_error):
    (model, parameters, tolerance), rng = case, np.random.default_rng(0)
    here, shapes = model.solve(parameters, EXACT), parameters.shapes

    def moved(name, step):
        if name in (BACKGROUND, CONTACTS):
            return replace(parameters, **{name: getattr(parameters, name) * np.exp(step.squeeze())})
        index = [inclusion_name(i) for i in range(len(shapes))].index(name)
        contrast = contrast_of(polarisation(shapes[index].conductivity) + step[0])
        shape = shapes[index].with_parameters(contrast, shapes[index].parameters + step[1:])
        return replace(parameters, shapes=[*shapes[:index], shape, *shapes[index + 1 :]])

    sizes = {BACKGROUND: 1, CONTACTS: 8} | {
        inclusion_name(i): 1 + len(s.parameters) for i, s in enumerate(shapes)
    }
    for name, size in sizes.items():
        step = 1e-4 * rng.normal(size=size)
        ahead, behind = (model.solve(moved(name, side * step), EXACT, here).transfer for side in (1, -1))
        predicted = here.derivative(name, step[:, None])[0]
        assert relative_error(PROTOCOL.read(predicted), PROTOCOL.read(ahead - behind) / 2) < tolerance, name


def test_the_searchs_round_inclusions_are_roughly_the_models(case, relative_error):
    model, parameters, _ = case
    empty = model.solve(replace(parameters, shapes=[]), FINE)
    for dimension in range(2, 1 + model.region.dimension):
        center = np.array([0.2, -0.3, 0.5])[:dimension]
        exact = model.solve(replace(parameters, shapes=[round_shape(0.1, center, 0.15)]), FINE).change
        rough = empty.round_changes(np.array([polarisation(0.1)]), center[None], np.array([0.15]))[0]
        assert relative_error(rough, exact) < 0.05


def test_the_fields_give_a_faint_inclusions_change(case, relative_error):
    model, parameters, _ = case
    dimension = model.region.dimension
    center = np.array([0.2, -0.3, 0.5])[:dimension]
    exact = model.solve(replace(parameters, shapes=[round_shape(1.01, center, 0.05)]), FINE).change
    (fields,), measure = (
        model.fields(parameters, center[None]),
        np.pi * 0.05**dimension * (1 if dimension == 2 else 4 / 3),
    )
    assert relative_error(-fields.T @ fields * measure * np.log(1.01), exact) < 0.03


def test_its_finite_elements_are_the_same_body(case, relative_error):
    model, parameters, _ = case
    (system, thickness), undriven = model.finite_elements(), eit.Protocol.adjacent(8)
    cells = np.full((system.domain.mesh.t.shape[1], 1), parameters.background)
    by_elements = system.solve(cells, system.contact_matrices(parameters.contacts)).transfer / thickness
    exact = model.solve(replace(parameters, shapes=[]), FINE).transfer
    assert relative_error(undriven.read(by_elements), undriven.read(exact)) < 0.03
