import numpy as np
import pytest
from exact import driven_oscillator, errors, free_gaussian, free_packet, packet, soliton

from tdpsf_core import STEPPERS, Equation, Grid, Periodic, solve

GRID = Grid(10, 32, 1 / 16)
PROBLEMS = {
    "gausson": (
        Equation(nonlinearity=lambda rho: -np.log(rho + 1e-300)),
        lambda x, t: np.exp(-((x - t) ** 2) + 1j * (x - 1.5 * t)),
    ),
    "driven": (Equation(lambda x, t: x**2 / 2 - x * np.cos(2 * t)), driven_oscillator),
}


def periodic(initial, equation, grid, times, **options):
    return solve(initial, equation, grid, times, boundary=Periodic(), on_alarm="flag", **options)


@pytest.mark.parametrize("order", STEPPERS)
@pytest.mark.parametrize("problem", PROBLEMS)
def test_each_stepper_has_its_declared_order(order, problem):
    equation, exact = PROBLEMS[problem]
    stepper = STEPPERS[order]
    runs = [
        periodic(lambda x: exact(x, 0), equation, GRID, [4], dt=0.5**n, stepper=stepper) for n in range(1, 8)
    ]
    found = [errors(run, exact)[0] for run in runs]
    *_, coarse, fine = (error for error in found if error > 3e-12)  # the shortest steps above round-off
    assert np.log2(coarse / fine) == pytest.approx(order, abs=0.1)
    assert found[-1] < max(2 * 0.5 ** (7 * order), 1e-12)


@pytest.mark.parametrize("order", STEPPERS)
def test_a_weak_complex_potential_keeps_the_order(order):
    equation = Equation(lambda x: (0.5 - 0.05j) * x**2)
    steps = 0.02 * order * np.array([2, 1, 0.5])
    runs = [
        periodic(packet([1]), equation, GRID, [2.4], dt=dt, stepper=STEPPERS[order]).psi[0] for dt in steps
    ]
    coarse, fine = np.linalg.norm(np.diff(runs, axis=0), axis=1)
    assert np.log2(coarse / fine) > order - 0.3


@pytest.mark.parametrize("order", STEPPERS)
@pytest.mark.parametrize(
    "potential",
    [lambda x: -1e5j * (x > 3), lambda x, t: -1e5j * (x > 3) * (2 + np.sin(t))],
    ids=["static", "driven"],
)
def test_backward_kicks_do_not_amplify_in_a_strong_absorber(order, potential):
    times = np.linspace(0, 2, 41)
    solution = periodic(packet([4]), Equation(potential), GRID, times, dt=0.05, stepper=STEPPERS[order])
    assert np.all(np.diff(solution.mass) <= 1e-14)
    assert solution.mass[-1] < 0.5 * solution.mass[0]


@pytest.mark.parametrize(
    "equation",
    [
        Equation(lambda x: -0.5j * np.exp(-(x**2)), lambda rho: rho),
        Equation(lambda x, t: -0.5j * np.exp(-(x**2)) * (1 + np.sin(t)), lambda rho: rho),
        Equation(nonlinearity=lambda rho: rho - 0.5j * rho**2),
    ],
)
def test_loss_keeps_the_second_order(equation):
    runs = [periodic(packet([1]), equation, GRID, [1], dt=dt).psi[0] for dt in (0.04, 0.02, 0.01)]
    coarse, fine = np.linalg.norm(np.diff(runs, axis=0), axis=1)
    assert np.log2(coarse / fine) == pytest.approx(2, abs=0.1)


@pytest.mark.parametrize("order", STEPPERS)
def test_a_switch_at_a_samples_time_is_exact(order):
    equation = Equation(lambda t: 3.0 * (t >= 0.5))
    solution = periodic(packet([1]), equation, GRID, [0.5, 1], dt=0.1, stepper=STEPPERS[order])
    assert errors(solution, lambda x, t: np.exp(-3j * (t - 0.5)) * free_gaussian(x, t, 1)).max() < 1e-13


def test_a_uniform_imaginary_potential_damps_at_its_rate():
    solution = periodic(packet([1]), Equation(lambda: -0.3j), GRID, [1, 2], dt=0.1)
    assert errors(solution, lambda x, t: np.exp(-0.3 * t) * free_gaussian(x, t, 1)).max() < 1e-13


@pytest.mark.parametrize("ndim", [1, 2, 3])
def test_norm_is_conserved(ndim):
    equation = Equation(lambda r, t: np.cos(t) * np.exp(-(r**2)), lambda rho: -rho)
    solution = periodic(packet([1.0] * ndim), equation, Grid(4, 8, 0.5, ndim), [0, 1, 2], dt=0.01)
    np.testing.assert_allclose(solution.mass, solution.initial_norm**2, rtol=2e-13)


@pytest.mark.parametrize("velocity", [(1,), (1, -2), (1, -2, 0.5)])
def test_free_flow_is_exact_in_boxes_that_differ_per_axis(velocity):
    n = len(velocity)
    grid = Grid((4, 5, 3)[:n], (14, 16, 13)[:n], (0.4, 0.35, 0.45)[:n])
    solution = periodic(packet(velocity), Equation(lambda x: 0 * x), grid, [0.1, 1 / 3, 0.7], dt=1e-9)
    assert errors(solution, lambda *a: free_packet(a[:-1], a[-1], velocity)).max() < 1e-12


def test_the_stepper_is_replaceable():
    class RungeKutta:
        order = 4

        def prepare(self, wave, equation):
            def rate(psi, t):
                kinetic = np.fft.ifft(wave.mesh.k[0] ** 2 / 2 * np.fft.fft(psi))
                return -1j * (kinetic + equation.local_energy({"t": t, "rho": np.abs(psi) ** 2}) * psi)

            def flow(t, h, steps):
                for now in t + h * np.arange(steps):
                    a = rate(wave.psi, now)
                    b = rate(wave.psi + h / 2 * a, now + h / 2)
                    c = rate(wave.psi + h / 2 * b, now + h / 2)
                    wave.psi += h / 6 * (a + 2 * b + 2 * c + rate(wave.psi + h * c, now + h))

            return flow

    equation, exact = Equation(nonlinearity=lambda rho: -rho), lambda x, t: soliton(x, t, 1.0)
    solution = periodic(lambda x: exact(x, 0), equation, GRID, [0.5], dt=1e-3, stepper=RungeKutta())
    assert errors(solution, exact)[0] < 1e-9
    assert solution.settings["order"] == 4
