"""How a problem may be stated, and what is refused."""

import dataclasses
import pickle

import numpy as np
import pytest

from tdpsf_core import (
    STEPPERS,
    Absorber,
    Equation,
    Framelet,
    Grid,
    Periodic,
    SettingError,
    Wave,
    bound_state,
    solve,
)


@pytest.mark.parametrize(
    ("grid", "bounds"),
    [
        (Grid((8, 5)), ((-8, 8), (-5, 5))),
        (Grid((-4, 16)), ((-4, 16),)),
        (Grid((1, 10), dimensions=1), ((1, 10),)),
        (Grid([[1, 10]]), ((1, 10),)),
        (Grid((0, 3), dimensions=2), ((0, 3), (0, 3))),
        (Grid([2, (1, 3)]), ((-2, 2), (1, 3))),
        (Grid({"y": 6, "x": [0, 20]}, dx={"x": 1, "y": 2}), ((0, 20), (-6, 6))),
        (Grid(3, ends={"y": "wall"}), ((-3, 3), (-3, 3))),
        (Grid(3, dimensions=3, symmetry="spherical"), ((0, 3),)),
    ],
)
def test_interiors(grid, bounds):
    assert grid.bounds == bounds
    assert {grid} == {pickle.loads(pickle.dumps(grid))} == {dataclasses.replace(grid)}


def test_only_arguments_that_are_used_are_shown():
    assert repr(Grid(8)) == "Grid(interior=8, half_width=None, dx=None, dimensions=None)"
    assert repr(Equation(mass={"x": 2})) == "Equation(potential=None, nonlinearity=None, mass={'x': 2})"


def test_damping_keeps_the_rest_of_the_equation():
    equation = Equation(None, np.sqrt, (2, 3), 4, {"x": 1.0})
    assert dataclasses.replace(equation.damped(lambda x: x), potential=None) == equation


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"interior": [(3, 1)]}, "grid.interior: must be a half-width, or a lower and a higher edge"),
        ({"interior": {"y": 3}}, "grid.interior: lacks the axis x"),
        ({"interior": {"x": 3, "w": 1}}, "grid.interior: has no axis 'w'"),
        ({"interior": (1, 9), "ends": ("wall", "open")}, "grid.ends: is ambiguous for 2 axes"),
        ({"ends": "hard"}, "grid.ends: must be one or two of open, wall, mirror, periodic, not 'hard'"),
        ({"ends": ("periodic", "open")}, "only one end of x periodic"),
        ({"symmetry": "round"}, "grid.symmetry: must be 'spherical'"),
        ({"symmetry": "spherical", "dimensions": 2}, "grid.dimensions: must be 3"),
        ({"symmetry": "spherical", "ends": "mirror"}, "grid.ends: must be open or a wall"),
        ({"symmetry": "spherical", "interior": (1, 5)}, "unless grid.ends puts a wall at r = 1"),
        ({"ends": ("wall", "open"), "half_width": 8}, "larger than 10, as it is measured from x = -5"),
    ],
)
def test_bad_grids(options, message):
    with pytest.raises(SettingError, match=message):
        Grid(**{"interior": 5} | options)


class OwnStepper:
    order = 2

    def prepare(self, wave, equation):
        return STEPPERS[2].prepare(wave, equation)


class OwnBoundary(Periodic):
    CLOSED_AXES = False


STRIP = Grid(5, ends={"y": "periodic"})


@pytest.mark.parametrize(
    ("equation", "grid", "options", "message"),
    [
        (Equation(mass=0), Grid(5), {}, "equation.mass: must be a positive number, not 0"),
        (Equation(mass=lambda x: x), Grid(5), {}, "equation.mass: must be a positive number, not function"),
        (Equation(mass={"y": 2}), Grid(5), {}, "equation.mass: has no axis 'y'"),
        (Equation(), Grid((-9, 2), ends="wall"), {}, "initial: is not zero at the wall x = 2"),
        (Equation(), Grid((-9, 2), ends="periodic"), {}, "initial: is not periodic along x"),
        (Equation(hbar=-1), Grid(5), {}, "equation.hbar: must be a positive"),
        (
            Equation(lambda x: x),
            Grid(5, symmetry="spherical"),
            {},
            "cannot depend on 'x'; its variables are r, t",
        ),
        (
            Equation(lambda x: 1 / (x - 3), mass=4),
            Grid([(1, 5)], 4, 0.25),
            {"dt": 0.1},
            "is not finite at x = 3",
        ),
        (
            Equation(vector_potential=lambda x, t: x),
            Grid(5),
            {},
            "depends on position, which is not supported",
        ),
        (Equation(vector_potential=lambda t: t), STRIP, {}, "has no direction"),
        (Equation(vector_potential=lambda t: 1j * t), Grid(5), {}, "vector_potential: must be real"),
        (Equation(vector_potential=lambda t: 1 / t), Grid(5), {}, "is not finite at t = 0"),
        (Equation(vector_potential=1), Grid(5, ends="wall"), {}, "is not supported along x"),
        (Equation(vector_potential=1), Grid(5, symmetry="spherical"), {}, "break the spherical symmetry"),
        (Equation(mass=2, vector_potential=8), Grid(5, 8), {}, "over 4 along x; make it larger than 9"),
        (Equation(vector_potential=1), Grid(5), {"stepper": OwnStepper()}, "OwnStepper does not support"),
        (Equation(), STRIP, {"boundary": OwnBoundary()}, "OwnBoundary does not support"),
        (
            Equation(mass=(1, 2)),
            Grid((5, 5)),
            {"boundary": Framelet(1)},
            "boundary.sigma: cannot be one number",
        ),
        (
            Equation(mass=9),
            Grid(5, 9, 0.25),
            {"boundary": Framelet(0.3)},
            "0.3 is not resolved; make it at least 0.5",
        ),
        (Equation(mass=9), Grid(5, 9, 0.25), {"boundary": Absorber(width=5)}, "5 reaches .* at most 4"),
        (Equation(mass=9), Grid(5, 9, 3), {}, "3 is too coarse for the box; make it at most 2.25"),
    ],
)
def test_bad_problems(equation, grid, options, message):
    with pytest.raises(SettingError, match=message):
        solve(lambda r: np.exp(-(r**2)), equation, grid, [0, 1], **options)


def test_your_own_stepper_gets_the_standard_form():
    problem = (
        lambda x: np.exp(-(x**2)),
        Equation(lambda x: x**2, mass=3),
        Grid((0, 5), ends=("mirror", "open")),
        [0, 1],
    )
    own, ours = (
        solve(*problem, dt=0.01, stepper=each, tolerance=1e-3) for each in (OwnStepper(), STEPPERS[2])
    )
    np.testing.assert_allclose(own.psi, ours.psi, atol=1e-12)


def test_a_bare_stepper_takes_no_other_form():
    with pytest.raises(SettingError, match="StandardForm"):
        STEPPERS[2].prepare(Wave(Grid(4, 8, 0.5).mesh()), Equation(mass=2))


def test_a_bound_state_takes_no_vector_potential():
    with pytest.raises(SettingError, match="vector_potential: is not supported"):
        bound_state(Equation(lambda x: x**2, vector_potential=1), Grid(5))
