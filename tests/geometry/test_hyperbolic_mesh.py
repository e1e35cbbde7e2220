"""The hyperbolic O-mesh is valid, lies on the airfoil, and keeps its symmetry and its trailing edge."""

from pathlib import Path

import numpy as np
import pytest

from aerodb import InputError
from aerodb.geometry.airfoil import Airfoil
from aerodb.geometry.catalogue import catalogue, load_airfoil
from aerodb.geometry.contour import smooth_contour, with_flap
from aerodb.geometry.meshing.hyperbolic import MeshSpec, first_height, grid_fault, hyperbolic_grid

VISCOUS = MeshSpec(reynolds=6e6)


def airfoil(name):
    return load_airfoil(name, Path())


def area(loops):
    """Give the area inside each closed loop along the last axis, by the shoelace formula."""
    return (np.conj(loops) * np.roll(loops, -1, axis=-1)).imag.sum(axis=-1) / 2


def assert_tiles_the_plane(grid):
    """Cells of positive area that sum to the area between the rings leave no gap and no overlap."""
    ahead = np.roll(grid, -1, axis=1)
    cells = np.stack([grid[:-1], grid[1:], ahead[1:], ahead[:-1]], axis=-1)
    areas = area(cells - cells[..., :1])
    assert areas.min() > 0
    assert areas.sum() == pytest.approx(area(grid[-1]) - area(grid[0]), rel=1e-9)


def test_sections_drawn_from_the_catalogue_are_meshed():
    random = np.random.default_rng(15)
    for name in [*random.choice(list(catalogue()), 8), "s1223", "fx77w343", "ah93w480b", "e387"]:
        section = airfoil(name)
        level, reynolds = random.choice(["coarse", "medium"]), random.choice([None, 1e5, 3e7])
        grid = hyperbolic_grid(section, MeshSpec(level, reynolds))
        assert_tiles_the_plane(grid)
        outline = section.points @ [1, 1j]
        # Closing a blunt edge for Euler flow takes away at most a triangle with that edge as its base.
        cut = abs(outline[0] - outline[-1]) / 2 if reynolds is None else 0
        assert 0.98 * area(outline) - cut < area(grid[0]) < 1.02 * area(outline), name
        assert np.abs(grid[-1]).min() > 300


def test_a_symmetric_section_has_a_symmetric_mesh_on_its_exact_outline():
    grid = hyperbolic_grid(airfoil("naca0012"), VISCOUS)
    assert np.abs(grid - np.conj(np.roll(grid[:, ::-1], 1, axis=1))).max() < 1e-8
    wall = grid[0][(grid[0].real > 0.01) & (grid[0].real < 1 - 1e-9)]
    x = wall.real
    half = 0.6 * (0.2969 * np.sqrt(x) - 0.1260 * x - 0.3516 * x**2 + 0.2843 * x**3 - 0.1015 * x**4)
    assert np.abs(wall.imag) == pytest.approx(half, abs=1e-6)
    base = grid[0][grid[0].real > 1 - 1e-9]
    assert len(base) >= 5 and np.ptp(base.imag) == pytest.approx(0.00252, rel=1e-3)


@pytest.mark.parametrize("reynolds", [2e5, 5e7])
def test_the_first_layer_follows_the_reynolds_number(reynolds):
    grid = hyperbolic_grid(airfoil("naca2412"), MeshSpec(reynolds=reynolds))
    assert np.median(np.abs(grid[1] - grid[0])) == pytest.approx(first_height(reynolds), rel=0.05)


def test_the_levels_refine_both_directions_by_root_two():
    shapes = [hyperbolic_grid(airfoil("rae2822"), MeshSpec(level, 6e6)).shape for level in ("coarse", "fine")]
    assert np.divide(shapes[1], shapes[0]) == pytest.approx(2, rel=0.03)


@pytest.mark.parametrize(("name", "deflection"), [("naca0012", -45), ("s1223", 30), ("rae2822", 0.01)])
def test_a_flap_turns_about_its_hinge_and_is_meshed(name, deflection):
    contour = smooth_contour(airfoil(name))
    hinge = 0.7 + 1j * np.mean(airfoil(name).surfaces(np.array(0.7)))
    turned = (with_flap(contour, deflection, 0.3)[0] - hinge) / (contour[0] - hinge)
    assert (abs(turned), np.angle(turned, deg=True)) == pytest.approx((1, -deflection), abs=0.01)
    assert_tiles_the_plane(hyperbolic_grid(airfoil(name), MeshSpec("medium", 6e6, deflection, 0.3)))


def test_a_diamond_keeps_its_corners_and_flat_sides():
    x = np.linspace(1, 0, 11)
    upper = np.column_stack([x, 0.1 * np.minimum(x, 1 - x)])
    diamond = Airfoil.checked("diamond", np.vstack([upper, (upper * [1, -1])[-2::-1]]))
    grid = hyperbolic_grid(diamond, MeshSpec())
    assert_tiles_the_plane(grid)
    assert area(grid[0]) == pytest.approx(0.05, rel=1e-6)


def test_a_folded_or_overlapping_grid_is_found():
    grid = hyperbolic_grid(airfoil("naca0012"), MeshSpec("coarse"))
    folded = grid.copy()
    folded[5, [30, 31]] = folded[5, [31, 30]]
    assert grid_fault(grid) == "" and "folded" in grid_fault(folded)
    twice_round = np.array([1.0, 1.1])[:, None] * np.exp(
        np.linspace(0, 4j * np.pi, 41)[:-1] + 0.001 * np.arange(40)
    )
    assert "crosses itself" in grid_fault(twice_round)


def test_an_outline_that_cannot_be_meshed_is_refused_by_name():
    points = airfoil("naca0012").points.copy()
    points[40:80:2, 1] *= -1.5
    with pytest.raises(InputError, match="saw cannot be meshed: .* at x = "):
        hyperbolic_grid(Airfoil("saw", points), MeshSpec("coarse"))
