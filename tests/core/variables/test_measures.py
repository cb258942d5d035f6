"""What is measured on a wave and derived from a problem comes in the user's coordinates."""

import dataclasses
import re

import numpy as np
import pytest
from exact import errors
from packets import Line, problem
from scipy.special import ai_zeros, erf

from tdpsf_core import (
    STEPPERS,
    Absorber,
    Equation,
    Framelet,
    Grid,
    Snapshot,
    StandardForm,
    Wave,
    bound_state,
    choose_settings,
    density_of,
    integrate,
    large_box,
    solve,
    whole_norm,
)

SPHERE = Grid(4, symmetry="spherical")


def integral(snapshot, *density):
    return integrate(snapshot, density_of(*density), 1e-9).value.real


def test_momentum_and_energy_are_the_kinetic_ones():
    hbar, line = 0.7, Line((-8, 22), mass=2, k=1.5, field=3)
    (initial, equation, grid), _ = problem([line], hbar)
    names = "mass", "position", "momentum", "energy"
    observers = {name: lambda s, name=name: integral(s, name, equation, grid) for name in names}
    mass, *others = (
        each[0] for each in solve(initial, equation, grid, [1], observers=observers).observed.values()
    )
    momentum = hbar * 1.5 + 3 * np.sin(2)
    expected = 5.5 + hbar * 0.75 + 0.75 * (1 - np.cos(2)), momentum, (momentum**2 + hbar**2 / 2) / 4
    np.testing.assert_allclose([mass, *np.divide(others, mass)], [np.sqrt(np.pi), *expected], rtol=1e-7)


@pytest.mark.parametrize(
    "lines",
    [
        [Line((1, 8), mass=2, field=4)],
        [Line((1, 8), ("open", "wall"), mass=0.5)],
        pytest.param(
            [Line((1, 8), mass=2), Line((-3, 1), ("wall", "mirror"), mass=3)], marks=pytest.mark.slow
        ),
        pytest.param(
            [Line((1, 6), ("periodic", "periodic"), field=1), Line((0, 6), ("mirror", "open"))],
            marks=pytest.mark.slow,
        ),
    ],
)
def test_the_outflow_is_what_has_left_through_each_face(lines):
    arguments, exact = problem(lines, hbar=1.2)
    solution = solve(*arguments, [0, 2], outflow=True, tolerance=1e-5)
    nodes, weights = np.polynomial.legendre.leggauss(60)
    points = [(a + b + (b - a) * nodes) / 2 for a, b in (line.bounds for line in lines)]
    rules = [weights * np.ptp(line.bounds) / 2 for line in lines]
    t = 1 + nodes
    for axis, line in enumerate(lines):
        across = [
            rules[i] @ abs(each.psi(points[i][:, None], t, 1.2)) ** 2
            for i, each in enumerate(lines)
            if i != axis
        ]
        for face, (sign, x) in enumerate(zip((-1, 1), line.bounds, strict=True)):
            psi, slope = line.psi(x, t, 1.2), (line.psi(x + 1e-5, t, 1.2) - line.psi(x - 1e-5, t, 1.2)) / 2e-5
            current = (
                1.2 * (psi.conj() * slope).imag + line.field * np.sin(2 * t) * abs(psi) ** 2
            ) / line.mass
            expected = sign * weights @ (current * np.prod(across, axis=0))
            assert solution.outflow[-1, axis, face] == pytest.approx(expected, abs=1e-5)
    assert errors(solution, exact).max() < 1e-5


def test_spherical_integrals_are_the_three_dimensional_ones():
    equation, r = Equation(mass=2), np.array([0, 1e-9, 1e-3, 0.77, 4])
    observers = {
        name: lambda s, name=name: integral(s, name, equation, SPHERE) for name in ("mass", "energy")
    }
    observers["psi"] = lambda s: s.interpolate([r])
    solution = solve(lambda r: np.exp(-(r**2)), equation, SPHERE, [0, 3], observers=observers, outflow=True)
    whole, u = (np.pi / 2) ** 1.5, 4 * np.sqrt(2 / 10)
    inside = whole * (erf(u) - 2 * u * np.exp(-(u**2)) / np.sqrt(np.pi))
    np.testing.assert_allclose(solution.observed["mass"], [whole, inside], rtol=1e-6)
    np.testing.assert_allclose(solution.outflow[-1], [[0, whole - inside]], atol=1e-6)
    assert solution.observed["energy"][0] == pytest.approx(0.75 * whole)
    np.testing.assert_allclose(
        solution.observed["psi"][1], (1 + 3j) ** -1.5 * np.exp(-(r**2) / (1 + 3j)), atol=1e-6
    )


@pytest.mark.parametrize(
    "ends", [("wall", "mirror"), ("mirror", "wall"), ("open", "wall"), ("periodic",) * 2]
)
@pytest.mark.parametrize("dx", [0.2, 0.19])
def test_a_snapshot_interpolates_up_to_both_ends(ends, dx):
    line, x = Line((1, 8), ends), np.linspace(1, 8, 17)
    mesh = Grid([line.bounds], 30, dx, ends=ends).mesh()
    snapshot = Snapshot(0, 1.0, mesh, line.psi(mesh.x[0], 1, 1))
    np.testing.assert_allclose(snapshot.interpolate([x]), line.psi(x, 1, 1), atol=1e-12)
    assert Grid(**dataclasses.asdict(Grid.of(mesh))).mesh() == mesh


@pytest.mark.parametrize(
    ("grid", "squared"),
    [
        (Grid([(1, 9)]), np.sqrt(np.pi / 2)),
        (Grid((0, 3), ends=("mirror", "open")), np.sqrt(np.pi / 2) / 2),
        (Grid({"x": 2, "y": (-9, 0)}, ends={"y": "mirror"}), np.pi / 4),
        (SPHERE, (np.pi / 2) ** 1.5),
    ],
)
def test_the_whole_norm_counts_no_image(grid, squared):
    assert whole_norm(lambda r: np.exp(-(r**2)), grid, 1e-8) ** 2 == pytest.approx(squared, rel=1e-8)


def morse(x):
    return 0.2 * (1 - np.exp(1.8 - x)) ** 2


@pytest.mark.parametrize(
    ("equation", "grid", "level", "energy"),
    [
        (Equation(morse, mass=1000), Grid([(1, 10)]), 0, 0.01 - 0.02**2 / 3.2),
        (Equation(lambda x: x), Grid((0, 9), ends=("wall", "open")), 1, -ai_zeros(2)[0][1] / 2 ** (1 / 3)),
        (Equation(lambda x: x**2, mass=2, hbar=3), Grid((-9, 0), ends=("open", "mirror")), 1, 7.5),
        (Equation(mass=2), Grid([(1, 3)], ends="wall"), 2, (1.5 * np.pi) ** 2 / 4),
        (Equation(), Grid([(1, 3)], ends=("mirror", "wall")), 1, (0.75 * np.pi) ** 2 / 2),
        (Equation(lambda r: r**2 / 2), SPHERE, 1, 3.5),
        (Equation(lambda r: r**2 / 2, mass={"y": 4}), Grid((5, 4)), 0, 0.75),
    ],
)
def test_bound_states(equation, grid, level, energy):
    state = bound_state(equation, grid, level, norm=2, tolerance=1e-4)
    assert state.energy == pytest.approx(energy, rel=1e-6)
    initial = {("x",): lambda x: state(x), ("r",): lambda r: state(r), ("x", "y"): lambda x, y: state(x, y)}
    assert whole_norm(initial[grid.axes], grid, 1e-4) == pytest.approx(2, rel=1e-6)


def test_a_state_is_zero_beyond_its_wall():
    state = bound_state(Equation(), Grid([(1, 3)], ends="wall"))
    np.testing.assert_allclose(state(np.array([0, 1, 1.5, 3.5])), [0, 0, np.sqrt(0.5), 0], atol=1e-9)


def test_a_spherical_condensate_is_the_three_dimensional_one():
    equation, r = Equation(lambda r: r**2 / 2, lambda rho: 20 * rho), np.array([0, 0.4, 2])
    radial, full = (bound_state(equation, grid, tolerance=1e-2) for grid in (SPHERE, (5, 5, 5)))
    assert radial.energy == pytest.approx(full.energy, rel=1e-5)
    np.testing.assert_allclose(radial(r), full(r, 0, 0), atol=1e-5)


def test_the_chosen_settings_are_the_user_s_and_repeat_the_run():
    (initial, equation, grid), _ = problem([Line((1, 9), ("open", "wall"), mass=50)])
    chosen = choose_settings(initial, equation, grid, [0, 1])
    assert (chosen.grid.bounds, chosen.grid.ends) == (grid.bounds, grid.ends)
    solution = solve(initial, equation, chosen.grid, [0, 1], dt=chosen.dt)
    assert [solution.settings[name] for name in ("half_width_x", "dx_x")] == pytest.approx(
        [*chosen.grid.half_width, *chosen.grid.dx]
    )
    np.testing.assert_allclose(solution.mesh.x, chosen.grid.mesh().x)


def test_advice_on_the_box_can_be_followed():
    (initial, equation, grid), _ = problem([Line((1, 9), mass=9)], half_width=6, dx=0.1)
    message = solve(initial, equation, grid, [0, 40], on_alarm="flag").message
    wider = dataclasses.replace(grid, half_width=float(re.search(r"half_width to (\S+)", message)[1]))
    assert wider.half_width < 15
    assert solve(initial, equation, wider, [0, 40]).status == "ok"


@pytest.mark.parametrize("mass", [0.05, 20])
def test_a_large_box_absorbs_whatever_the_mass(mass):
    (initial, equation, grid), exact = problem(
        [Line((3, 13), ("wall", "open"), mass, k=6)], half_width=16, dx=0.2
    )
    large, rim = large_box(grid, 3)
    times = np.linspace(0, 25 * mass, 6)
    solution = solve(initial, equation, large, times, dt=0.01 * mass, boundary=rim, on_alarm="flag")
    assert solution.mass[-1] < 0.01 * solution.mass[0]
    assert errors(solution, exact).max() < 1e-5


def test_a_boundary_s_own_settings_are_in_the_user_s_units():
    def run(length, boundary):
        """The same problem, with every length multiplied and ħ = 2."""
        equation, grid = Equation(mass=2 / length**2, hbar=2), Grid(6 * length, 16 * length, length / 8)
        options = {"boundary": boundary, "on_alarm": "flag", "dt": 0.02}
        solution = solve(
            lambda x: np.exp(5j * x / length - (x / length) ** 2), equation, grid, [0, 3], **options
        )
        return solution.psi, solution.settings

    psi, settings = run(3, Framelet(sigma=3, start=39))
    np.testing.assert_allclose(psi, run(1, Framelet(sigma=1, start=13))[0], atol=1e-12)
    assert [settings[name] for name in ("sigma", "start_x", "x0_x")] == pytest.approx([3, 39, 1.5])
    np.testing.assert_allclose(run(3, Absorber(width=12))[0], run(1, Absorber(width=4))[0], atol=1e-12)

    options = {"boundary": Absorber(lambda x: (x / 12) ** 8), "on_alarm": "flag", "dt": 0.02}
    plain = solve(lambda x: np.exp(5j * x - x**2), Equation(), Grid(6, 16, 1 / 8), [0, 3], **options)
    np.testing.assert_allclose(run(3, Absorber(lambda x: 2 * (x / 36) ** 8))[0], plain.psi, atol=1e-12)


def test_a_stepper_can_be_driven_by_hand_in_standard_form():
    lines = [Line((1, 9), mass=2, field=2), Line((0, 5), ("wall", "mirror"))]
    (initial, equation, grid), exact = problem(lines, hbar=0.8, half_width=16, dx=0.25)
    form = StandardForm(equation, grid, 1.0)
    wave = Wave(form.grid.mesh())
    wave.psi[...] = wave.mesh.evaluate(form.wave(initial))
    STEPPERS[4].prepare(wave, form.equation.damped(lambda: 0.5))(0.0, 0.5, 2)
    snapshot = form.snapshot(Snapshot(1, 1.0, wave.mesh, wave.psi))
    assert snapshot.mesh.bounds == grid.bounds
    np.testing.assert_allclose(
        snapshot.interior, np.exp(-0.5) * exact(*np.ix_(*snapshot.mesh.interior_x), 1.0), atol=1e-9
    )


@pytest.mark.compiled
def test_changed_variables_keep_the_kicks_compiled():
    from tdpsf_core.stepping.splitting import why_not_compiled

    equation = Equation(lambda r, t: r**2 * np.cos(t), lambda rho: rho, mass=2, hbar=3)
    form = StandardForm(equation, Grid(4, 8, 0.25, symmetry="spherical"), 1.0)
    assert why_not_compiled(STEPPERS[2].prepare(Wave(form.grid.mesh()), form.equation)) == ()
