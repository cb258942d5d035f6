"""Each way of going wrong is seen by its own term, at about its true size."""

import numpy as np
import pytest
from exact import against, errors, free_gaussian, packet, sech, soliton
from marks import slow_for

from tdpsf_core import (
    STEPPERS,
    Absorber,
    Breakdown,
    Collapse,
    Equation,
    Framelet,
    Grid,
    Nested,
    Periodic,
    Projection,
    solve,
)

GRID = Grid(10, 32, 0.125)
BARRIER = Equation(lambda x: 2 * sech(x) ** 2)
FOCUSING = Equation(nonlinearity=lambda rho: -rho)


def gaussian(v, centre=0.0, a=1.0):
    return lambda x: free_gaussian(x, 0, v, centre, a)


# The leading term, initial wave, equation, end, and changes to the settings.
FAULTS = {
    "long steps": ("time_step", gaussian(2, -6), BARRIER, 8, {"dt": 0.02, "stepper": STEPPERS[2]}),
    "a pulse between probes": (
        "time_step",
        gaussian(0, a=0.5),
        Equation(lambda x, t: x**2 / 2 + 30 * x * np.exp(-(((t - 2.3) / 0.03) ** 2))),
        4,
        {"dt": 0.04},
    ),
    "a packet aliased to a slow one": ("resolution", gaussian(50), Equation(), 0.1, {}),
    "a well too deep": (
        "resolution",
        gaussian(0, -5),
        Equation(lambda x: -400 * np.exp(-(x**2) / 16)),
        0.3,
        {"dt": 0.001},
    ),
    "a packet outside the box": (
        "initial",
        lambda x: gaussian(0)(x) + gaussian(-8, 50)(x),
        Equation(),
        6,
        {},
    ),
    "a slow soliton": ("nonlinearity", lambda x: soliton(x, 0, 1.5), FOCUSING, 50, {}),
    "dense radiation": (
        "nonlinearity",
        gaussian(4, a=0.5),
        Equation(nonlinearity=lambda rho: 5 * rho),
        20,
        {"grid": Grid(10, 20, 0.125)},
    ),
} | {
    f"{name}, {type(boundary).__name__}": (
        "potential",
        gaussian(12),
        Equation(potential),
        8,
        {"boundary": boundary},
    )
    for name, potential in {
        "a wall outside": lambda x: 200 * np.exp(-((x - 48) ** 2) / 8),
        "a thin barrier outside": lambda x: np.exp(-(((x - 48) / 0.15) ** 2)),
    }.items()
    for boundary in (Projection(), Framelet())
}


@pytest.mark.parametrize("name", slow_for(FAULTS, "a slow soliton", "dense radiation"))
def test_a_fault_raises_its_own_alarm(name):
    term, initial, equation, end, changes = FAULTS[name]
    times = np.linspace(0, end, 42)
    settings = {"grid": GRID, "dt": 0.02, "stepper": STEPPERS[4]} | changes
    solution, error = against(initial, equation, times, fine=(0.05, min(0.01, end / 1000)), **settings)
    assert error > 1e-6
    assert error < solution.error_estimate[-1] < 300 * error
    assert solution.status == "alarm"
    assert solution.message.startswith(f"{term}: ")
    np.testing.assert_allclose(solution.error_estimate, sum(solution.error_terms.values()))
    assert np.all(np.diff(solution.error_estimate) >= 0)


@pytest.mark.parametrize(
    ("boundary", "v", "centre", "grid", "tolerance"),
    [
        (Periodic(), 10, 0, Grid(20), 1e-6),
        (Periodic(), 10, 0, Grid(20, 51.2, 0.2), 1e-6),
        (Absorber(), 8, -30, Grid(10), 1e-6),
        (Absorber(lambda x: np.exp(-(((x - 25) / 0.5) ** 2))), -12, 30, Grid(10, 80, 0.1), 1e-3),
        (Framelet(), 5, -20, Grid(10, 25.6, 0.1), 1e-3),
        (Framelet(), -8, 18, Grid(10, 25.6, 0.1), 1e-7),
        (Framelet(), 20, -80, Grid(10), 1e-3),
    ],
)
def test_free_packets_are_never_wrong_in_silence(boundary, v, centre, grid, tolerance):
    times = np.linspace(0, abs(centre / v) or 10, 3)
    options = {"boundary": boundary, "tolerance": tolerance, "on_alarm": "flag"}
    solution = solve(gaussian(v, centre), Equation(), grid, times, **options)
    error = errors(solution, lambda x, t: free_gaussian(x, t, v, centre)).max()
    assert (solution.status == "ok") == (error < tolerance) == (grid.half_width is None)


def test_a_wave_that_laps_the_box_in_one_step_raises_the_alarm():
    options = {"dt": 6.4, "boundary": Periodic(), "on_alarm": "flag"}
    assert solve(gaussian(10, a=9), Equation(lambda: 1), GRID, [6.4], **options).message.startswith("edge")


def test_a_potential_that_turns_to_nan_keeps_the_samples_before():
    with pytest.raises(Breakdown, match="no longer finite") as breakdown:
        solve(
            gaussian(0), Equation(lambda x, t: np.sqrt(1 - t) * sech(x)), Grid(10), [0.5, 2], on_alarm="flag"
        )
    assert breakdown.value.solution.t.tolist() == [0.5]


def test_a_front_that_is_steep_only_briefly_is_seen():
    equation, times = Equation(nonlinearity=lambda rho: 2.4 * rho), np.linspace(0, 10, 21)
    settings = {"grid": Grid(10, 64, 0.29), "dt": 0.09, "stepper": STEPPERS[6], "tolerance": 1e-9}
    solution, error = against(lambda x: np.exp(-(x**2) / 6.7), equation, times, fine=(0.1, 0.02), **settings)
    assert solution.status == "alarm"
    assert 1e-9 < error < solution.error_estimate[-1]


def test_the_message_names_the_term_its_onset_and_the_setting():
    times = np.linspace(0, 8, 81)
    solution = solve(gaussian(2, -9), BARRIER, GRID, times, dt=0.02, tolerance=1e-5, on_alarm="flag")
    onset = times[np.argmax(solution.error_estimate > 1e-5)]
    assert onset > 0.5
    assert f"at t = {onset:.4g}." in solution.message
    assert "time steps" in solution.message
    assert "time.dt" in solution.message


@pytest.mark.parametrize("boundary", [Nested(), Projection(), Framelet()], ids=str)
def test_empty_parts_of_phase_space_raise_no_alarm(boundary):
    # The buffer is thin and the potential would turn every wave back, but none gets there.
    trap = Equation(lambda x: x**2 / 2)
    options = {"dt": 0.05, "stepper": STEPPERS[6], "boundary": boundary}
    assert solve(gaussian(1, a=0.5), trap, Grid(10, 16, 0.125), [20], **options).status == "ok"


def test_a_formula_that_overflows_far_away_raises_no_alarm():
    step = Equation(lambda x: np.sinh(3 * x) / np.cosh(3 * x))
    assert solve(gaussian(12, -5), step, Grid(10), [40], tolerance=1e-4).status == "ok"


def test_a_tolerance_below_round_off_is_not_assured():
    solution = solve(
        packet([1]), Equation(), GRID, [0.1], boundary=Periodic(), tolerance=1e-16, on_alarm="flag"
    )
    assert solution.status == "alarm"


@pytest.mark.parametrize("grid", [Grid(4, 8, 0.125, 2), Grid(4, dimensions=2)], ids=["given", "chosen"])
def test_a_collapse_ends_the_run_promptly(grid):
    # Twice the critical mass: by the virial identity it collapses before t = 1.
    with pytest.raises(Collapse, match="blows up") as breakdown:
        solve(
            lambda r: 2 * np.exp(-(r**2) / 2),
            FOCUSING,
            grid,
            np.arange(0, 50, 0.1),
            tolerance=1e-3,
            on_alarm="flag",
        )
    assert 0.3 < breakdown.value.solution.t[-1] < 1


def test_humps_that_fly_apart_still_collapse():
    def initial(x, y):
        return sum(2 * np.exp(-((x - 4 * side) ** 2 + y**2) / 2 + 3j * side * x) for side in (1, -1))

    with pytest.raises(Collapse):
        solve(initial, FOCUSING, Grid((10, 5)), [0.5, 1, 1.5], tolerance=1e-2, refinements=1)


@pytest.mark.parametrize("mass", [3.0, 5.0])
def test_a_wave_that_a_trap_focuses_is_no_collapse(mass):
    # No wave below the critical mass, 5.85, collapses. By the virial identity its variance is a sine.
    equation, times = Equation(lambda r: r**2 / 2, lambda rho: -mass / (2 * np.pi) * rho), np.arange(7) / 4
    solution = solve(
        lambda r: np.exp(-(r**2) / 4),
        equation,
        Grid(8, dimensions=2),
        times,
        tolerance=1e-3,
        integrands={"variance": lambda r, rho: r**2 * rho / (2 * np.pi)},
    )
    least = (1 - mass / (2 * np.pi)) / 2
    exact = 2 * np.cos(times) ** 2 + least * np.sin(times) ** 2
    np.testing.assert_allclose(solution.integrals["variance"].value.real, exact, atol=2e-3)


def test_nor_is_it_one_when_the_run_may_not_be_repeated():
    equation = Equation(lambda r: r**2 / 2, lambda rho: -5 / (2 * np.pi) * rho)
    problem = lambda r: np.exp(-(r**2) / 4), equation, Grid(8, dimensions=2), np.arange(7) / 4
    solution = solve(*problem, tolerance=1e-3, refinements=0, on_alarm="flag")
    assert solution.status == "alarm"
    assert solution.message.startswith("resolution")


def test_strong_focusing_in_one_dimension_is_no_collapse():
    solution = solve(lambda x: 4 * sech(x), FOCUSING, GRID, [1], dt=0.001, on_alarm="flag")
    assert solution.error_terms["resolution"][-1] > 1e-2
    assert solution.status == "alarm"
