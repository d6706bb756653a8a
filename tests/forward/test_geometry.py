import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import eit_peoa as eit
from eit_peoa.forward.fem.laminate import laminate, triangle_table


@given(st.integers(2, 48), st.floats(0.05, 0.95), st.floats(0.01, 50), st.floats(-360, 360), st.booleans())
def test_electrodes_have_their_stated_widths_and_places(count, coverage, radius, first, clockwise):
    domain = eit.disk(radius, count, coverage, 0.1 * radius, first_electrode_deg=first, clockwise=clockwise)
    for index, facets in enumerate(domain.electrodes):
        nodes = [1, 1j] @ domain.mesh.p[:, np.unique(domain.mesh.facets[:, facets])]
        center = np.radians(first) + 2 * np.pi * index / count * (-1 if clockwise else 1)
        angles = np.angle(nodes * np.exp(-1j * center))
        assert_allclose([-angles.min(), angles.max()], np.pi * coverage / count, rtol=1e-6)
    assert domain.volumes.sum() == pytest.approx(np.pi * radius**2, rel=2e-3)


@given(st.floats(0.1, 2), st.floats(0.1, 2), st.floats(-10, 10))
def test_an_ellipse_has_one_canonical_form_and_keeps_its_place(a, b, angle):
    ellipse = eit.Ellipse(2, (0, 0), (a, b), angle)
    assert ellipse.axes[0] >= ellipse.axes[1] and 0 <= ellipse.angle < np.pi
    turned = ellipse.outline() @ [1, 1j] * np.exp(-1j * angle)
    assert_allclose(np.hypot(turned.real / a, turned.imag / b), 0.5)


def test_a_triangle_has_its_area_and_centroid_in_either_orientation():
    triangle = eit.Polygon(2, [(0, 0), (0, 3), (6, 0)])
    assert_allclose([triangle.area, *triangle.centroid], [9, 2, 1])


def test_cut_cells_hold_the_exact_area_and_laminate_means():
    domain = eit.disk(electrodes=8, size=0.2)
    square, triangles = (
        np.array([[-0.3, -0.2], [0.4, -0.2], [0.4, 0.3], [-0.3, 0.3]]),
        triangle_table(domain.mesh.p, domain.mesh.t),
    )
    shares = (laminate(triangles, [square], [1 + 1e-6], 1.0)[:, 0] - 1) / 1e-6
    assert shares @ domain.volumes == pytest.approx(0.35, rel=1e-5)
    half = np.array([[-2, -2], [0.123, -2], [0.123, 2], [-2, 2]])
    across, _, along = laminate(triangles, [half], [3.0], 1.0).T
    share = (along - 1) / 2
    assert np.any((share > 0.1) & (share < 0.9))
    assert_allclose(across, 1 / (share / 3 + 1 - share), rtol=2e-3)  # the anisotropy is softly capped


def test_protocols_have_their_sizes_and_ranks():
    assert [len(eit.Protocol.adjacent(16, driven=driven)) for driven in (False, True)] == [208, 256]
    assert np.linalg.matrix_rank(eit.Protocol.rotated_sine(32).currents) == 2
    assert [np.linalg.matrix_rank(eit.Protocol.trigonometric(n).currents) for n in (7, 32)] == [6, 31]
