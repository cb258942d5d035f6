"""What a second run adds to the estimate, and what it leaves alone."""

import re
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from exact import errors, free_gaussian, packet, sech

from tdpsf_core import (
    STEPPERS,
    Alarm,
    Equation,
    Framelet,
    Grid,
    Nested,
    Periodic,
    Projection,
    Snapshot,
    solve,
)
from tdpsf_core.accuracy.check import Evidence, error_shown
from tdpsf_core.accuracy.sketch import Sketches

BARRIER = Equation(lambda x: 2 * sech(x) ** 2)


def quintic_soliton(x, t):
    return 3**0.25 * np.sqrt(sech(np.sqrt(8) * x)) * np.exp(1j * t)


# Its local errors add up to less than the tolerance, and the dynamics then amplify them.
UNSTABLE = {
    "initial": lambda x: quintic_soliton(x, 0),
    "equation": Equation(nonlinearity=lambda rho: -(rho**2)),
    "grid": Grid(10, 32, 0.1),
    "times": np.linspace(0, 40, 11),
    "dt": 0.025,
    "stepper": STEPPERS[6],
    "tolerance": 1e-4,
    "on_alarm": "flag",
}


@pytest.mark.parametrize("ndim", [1, 2, 3])
def test_sketches_measure_the_distance_between_waves_on_different_meshes(ndim):
    def sketch(mesh, amount):
        psi = mesh.evaluate(lambda r, x: np.exp(-(r**2) + 1j * x) * (1 + amount * x**2))
        sketches = Sketches(mesh, [20] * ndim, [0.0])
        sketches.sample(Snapshot(0, 0.0, mesh, psi))
        return sketches.taken()[0]

    one, other = Grid(3, 6, 0.25, ndim).mesh(), Grid(3, 6.3, 0.21, ndim).mesh()
    assert np.linalg.norm(sketch(one, 0) - sketch(other, 0)) < 1e-11
    distance = 1e-6 * one.interior_norm(one.evaluate(lambda r, x: np.exp(-(r**2)) * x**2, interior=True))
    assert np.linalg.norm(sketch(one, 0) - sketch(other, 1e-6)) == pytest.approx(distance, rel=0.3)


def test_an_amplified_error_raises_the_alarm_and_leaves_the_run_as_it_was():
    unchecked, checked = (solve(**UNSTABLE, check=check) for check in (False, True))
    error = errors(checked, quintic_soliton).max()
    assert (unchecked.status, unchecked.checked, unchecked.check_runtime) == ("ok", False, 0)
    assert 1e-4 < error < checked.error_estimate[-1] < 5 * error
    assert (checked.status, checked.checked) == ("alarm", False)
    assert re.match("check: .* sensitive", checked.message)
    np.testing.assert_array_equal(checked.psi, unchecked.psi)
    np.testing.assert_allclose(checked.error_estimate, sum(checked.error_terms.values()))
    assert checked.settings == unchecked.settings


def test_a_failed_check_can_stop_the_run():
    with pytest.raises(Alarm, match="sensitive"):
        solve(**UNSTABLE | {"on_alarm": "stop"})


def test_the_check_calls_no_observer_and_is_skipped_after_an_alarm():
    seen, runs = [], set()
    options = {"observers": {"t": lambda s: seen.append(s.t)}, "progress": lambda p: runs.add(p.attempt)}
    problem = packet([2]), BARRIER, Grid(10, 32, 0.125), [1, 2, 3]
    solution = solve(*problem, dt=0.05, stepper=STEPPERS[6], **options)
    assert (solution.checked, seen, runs) == (True, [1, 2, 3], {1, 2})
    assert solution.check_runtime > 0
    alarmed = solve(*problem, dt=0.05, on_alarm="flag")
    assert (alarmed.status, alarmed.checked, alarmed.check_runtime) == ("alarm", False, 0)


def test_an_observable_that_differs_is_an_error_though_the_waves_agree():
    run = Evidence([0.1], [20], 100, np.ones((2, 4)), np.array([[0.0], [0.5]]), np.array([2.0]))
    other = replace(run, dx=[0.1137], half_width=[22.74], steps=70, observables=np.array([[0.0], [0.502]]))
    assert error_shown(run, other, 4) == pytest.approx([0, 1.25e-3])
    for alike in ({"dx": [0.2]}, {"half_width": [20]}, {"steps": 100}):
        assert error_shown(run, replace(other, **alike), 4) is None


def test_the_check_keeps_no_second_copy_of_the_samples():
    def peak(check):
        tracemalloc.start()
        options = {"tolerance": 1e-3, "check": check}
        solution = solve(packet([0, 0]), Equation(), Grid(14, 28, 0.25, 2), np.linspace(0, 3, 200), **options)
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert solution.checked == check
        return most, solution.psi.nbytes

    (checked, samples), (unchecked, _) = peak(True), peak(False)
    assert checked - unchecked < 0.1 * samples


def test_a_given_step_that_passes_over_a_pulse_is_not_ok():
    equation = Equation(lambda x, t: x**2 / 2 + 1e3 * x * np.exp(-(((t - 2.3137) / 1e-4) ** 2)))
    options = {"dt": 0.05, "stepper": STEPPERS[6], "on_alarm": "flag", "check": False}
    solution = solve(packet([0], a=0.5), equation, Grid(10, 20, 0.125), [4], **options)
    assert solution.message.startswith("time_step")


def test_a_brief_pulse_gets_short_steps_of_its_own():
    # An impulse of 1, so brief that the oscillator's ground state just takes that momentum.
    equation = Equation(
        lambda x, t: x**2 / 2 - x * np.exp(-(((t - 50) / 1e-5) ** 2)) / (1e-5 * np.sqrt(np.pi))
    )
    solution = solve(
        packet([0], a=0.5), equation, Grid(8), [50 + np.pi / 2], integrands={"x": lambda x, rho: x * rho}
    )
    assert solution.integrals["x"].value[0] / solution.initial_norm**2 == pytest.approx(1, abs=1e-6)
    assert solution.settings["dt"] > 0.1


ALARMS = {
    "time_step": {"dt": 0.05, "stepper": STEPPERS[2], "tolerance": 1e-4},
    "resolution": {"grid": Grid(10, 80, 0.6)},
    "initial": {"initial": lambda x: free_gaussian(x, 0, 0) + free_gaussian(x, 0, -8, 40)},
    "potential": {
        "initial": packet([12]),
        "equation": Equation(lambda x: 200 * np.exp(-((x - 45) ** 2) / 8)),
    },
    "edge": {"boundary": Periodic(), "initial": packet([6])},
    "ambiguous": {"boundary": Projection(), "grid": Grid(10, 16, 0.125)},
    "wrapped": {"boundary": Framelet(interval=10), "initial": packet([16]), "grid": Grid(10, 64, 0.1)},
    "round_off": {"tolerance": 1e-15, "equation": Equation(), "times": [0.1]},
    "check": UNSTABLE,
}


def followed(arguments, message):
    """The arguments after doing what the message's last sentence says, by a factor of 2 for each setting."""
    advice, changed = message.rpartition("; ")[2].split(", or ")[0], dict(arguments)
    grid = changed["grid"]
    if "time.dt" in advice:
        changed["dt"] /= 2
    if "grid.dx" in advice:
        grid = replace(grid, dx=grid.dx / 2)
    if "grid.half_width" in advice:
        grid = replace(grid, half_width=2 * grid.half_width)
    if "grid.interior" in advice:
        grid = replace(grid, interior=2 * grid.interior)
    if "accuracy.tolerance" in advice:
        changed["tolerance"] *= 10
    if "shorter boundary.interval" in advice:
        changed["boundary"] = replace(changed["boundary"], interval=changed["boundary"].interval / 10)
    if "boundary.kind" in advice:
        changed["boundary"] = None
    return changed | {"grid": grid}


@pytest.mark.parametrize("term", [pytest.param(t, marks=[pytest.mark.slow] * (t == "check")) for t in ALARMS])
def test_following_the_advice_cures_an_alarm(term):
    arguments = {"initial": packet([2]), "equation": BARRIER, "grid": Grid(10, 32, 0.125), "times": [3, 7]}
    arguments |= {"dt": 0.02, "stepper": STEPPERS[4], "tolerance": 1e-5, "on_alarm": "flag"} | ALARMS[term]
    solution = solve(**arguments)
    assert solution.message.startswith(term)
    for _ in range(5):
        arguments = followed(arguments, solution.message)
        if (solution := solve(**arguments)).status == "ok":
            break
    assert solution.status == "ok", solution.message


def test_when_the_budget_is_spent_the_message_gives_settings_that_go_on():
    arguments = lambda x: free_gaussian(x, 0, 2, -15, 4), BARRIER, Grid(10), [20]
    message = solve(*arguments, refinements=0, tolerance=1e-8, on_alarm="flag").message
    keys = {key: float(value) for key, value in re.findall(r"(\w+\.\w+) = ([\d.e+-]*\d)", message)}
    grid = Grid(keys.get("grid.interior", 10), keys.get("grid.half_width"), keys.get("grid.dx"))
    step = {"dt": keys["time.dt"], "stepper": STEPPERS[keys["time.order"]]} if "time.dt" in keys else {}
    assert solve(*arguments[:2], grid, [20], refinements=0, tolerance=1e-8, **step).status == "ok"


def test_a_finer_attempt_may_cut_the_run_into_more_stretches():
    omega = 0.09482786783315564

    def squeezed(x, t):
        return omega * x**2 / 2 * (omega - 0.2832508815 * np.exp(-(((t - 282.28293) / 1.01353287) ** 2)))

    arguments = lambda x: np.exp(-omega * x**2 / 2), Equation(squeezed), Grid(23.0144935)
    solution = solve(*arguments, np.linspace(0, 339.096574, 16), tolerance=1.105749e-07)
    assert solution.checked
    np.testing.assert_allclose(solution.norm[:12], solution.initial_norm, rtol=1e-7)


def test_the_check_allows_for_the_order_that_loss_and_a_nonlinearity_leave():
    rate, v, w, tolerance = 0.0813981, 5.9440996, 1.0094044, 5.156e-8

    def exact(x, t):
        return np.exp(1j * v * (x - v * t / 2) + 0.5j * t / w**2 - rate * t) / np.cosh((x - v * t) / w)

    equation = Equation(lambda: -1j * rate, lambda t, rho: -np.exp(2 * rate * t) * rho / w**2)
    times = np.linspace(0, 1.779143, 5)
    solution = solve(lambda x: exact(x, 0), equation, Grid(15.079709), times, tolerance=tolerance)
    assert errors(solution, exact).max() < solution.error_estimate[-1] <= tolerance


def test_one_second_run_is_enough_where_the_outflow_limits_the_steps():
    equation, runs = Equation(lambda x: 8 * sech(4 * x) ** 2, lambda rho: -rho), set()
    solution = solve(
        lambda x: sech(x + 10) * np.exp(4j * x),
        equation,
        Grid(20),
        np.linspace(0, 10, 121),
        boundary=Nested(levels=2),
        tolerance=1e-5,
        outflow=True,
        progress=lambda progress: runs.add(progress.attempt),
    )
    assert solution.checked
    assert runs == {1, 2}
