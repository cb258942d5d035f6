"""Ordinary problems on which an estimate that looks only now and then is wrong, or alarms for nothing."""

from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import tdpsf

FOLDER = Path(__file__).with_name("trust")
slow = pytest.mark.slow


def run(name, store, client, **overrides):
    return tdpsf.run(
        FOLDER / f"{name}.toml", store, client=client, overrides=overrides, progress=False
    ).load()


def assert_right(dataset, truth, tolerance):
    """`truth` has a row for each sample."""
    assert (dataset.status.item(), dataset.checked.item()) == ("ok", True)
    errors = np.sqrt(np.trapezoid(np.abs(dataset.psi.values - truth) ** 2, dataset.x.values))
    assert errors.max() < tolerance * dataset.initial_norm.item()


def gaussian_in_a_trap(x, times, pieces):
    """exp(−x²/2) in V = s·x²/2 + f·x. Each piece is its end, and a function of t that gives s and f."""

    def slope(t, y, drive):
        (a, b, _), (s, f) = y, drive(t)
        return [2j * a**2 - 0.5j * s, 2j * a * b - 1j * f, 1j * a + 0.5j * b**2]

    start, y, rows = 0.0, [-0.5 + 0j, 0j, 0j], {}
    for end, drive in pieces:
        found = solve_ivp(
            slope, (start, end), y, "DOP853", args=(drive,), rtol=1e-11, atol=1e-12, dense_output=True
        )
        rows |= {t: found.sol(t) for t in times if start <= t <= end}
        start, y = end, found.y[:, -1]
    return np.array([np.exp(np.polyval(rows[t], x)) for t in times])


TRAPS = {
    "quench": (1e-6, [(3.3, lambda t: (1, 0)), (10, lambda t: (4, 0))]),
    "short_kick": (1e-3, [(33.3, lambda t: (1, 0)), (33.31, lambda t: (1, 100)), (100, lambda t: (1, 0))]),
    "smooth_pulse": (1e-5, [(5, lambda t: (1 + 20 * np.sin(np.pi * t / 5) ** 2, 0))]),
}


@pytest.mark.parametrize("name", TRAPS)
def test_switches_and_pulses(name, store, client):
    dataset, (tolerance, pieces) = run(name, store, client), TRAPS[name]
    assert_right(dataset, gaussian_in_a_trap(dataset.x.values, dataset.t.values, pieces), tolerance)


# The wave at one point and sample, from converged large boxes, or for the tails from free flight in ±3000.
@pytest.mark.parametrize(
    ("name", "x", "sample", "value", "within"),
    [
        ("far_barrier", 0.1953125, 33, 0.34371 - 0.09730j, 1e-3),
        pytest.param("fine_lattice", -0.2734375, 10, 0.52603 + 0.54912j, 1e-5, marks=slow),
        pytest.param("lossy_wall", -4.84375, 10, 0.0083623 - 0.0035420j, 1e-5, marks=slow),
        ("pulsed_lattice", -0.328125, 2, 0.97815587 - 0.05276855j, 1e-3),
        ("slow_tails", 2.421875, 6, 0.3632476 - 0.0743484j, 1e-6),
    ],
)
def test_what_lies_far_out_or_between_the_points(name, x, sample, value, within, store, client):
    dataset = run(name, store, client)
    assert (dataset.status.item(), dataset.checked.item()) == ("ok", True)
    assert abs(dataset.psi.sel(x=x).isel(sample=sample).item() - value) < within


@slow
def test_amplified_errors(store, client):
    dataset = run("amplified", store, client)
    shape = 3**0.25 / np.sqrt(np.cosh(np.sqrt(8) * dataset.x.values))
    assert_right(dataset, np.outer(np.exp(1j * dataset.t.values), shape), 1e-6)


def test_a_steep_wall(store, client):
    dataset = run("morse", store, client)
    # The eigenstates of a plain box, with the wall capped.
    x = np.arange(-160, 480) / 8
    k = 2 * np.pi * np.fft.fftfreq(x.size, 1 / 8)
    kinetic = np.fft.ifft(k[:, None] ** 2 / 2 * np.fft.fft(np.eye(x.size), axis=0), axis=0).real
    energies, states = np.linalg.eigh(kinetic + np.diag(np.minimum(8 * (1 - np.exp(-x / 2)) ** 2, 1e4)))
    waves = (
        np.exp(-1j * np.outer(dataset.t.values, energies)) * (np.exp(-((x - 1) ** 2)) @ states)
    ) @ states.T
    between = np.exp(1j * np.outer(k, dataset.x.values - x[0])) / x.size
    assert_right(dataset, np.fft.fft(waves) @ between, 1e-6)


def test_a_state_far_from_the_origin(store, client):
    dataset = run("shifted_state", store, client)
    assert dataset.status.item() == "ok"
    np.testing.assert_allclose(dataset.E, 1.5, atol=1e-8)


def test_the_check_can_be_skipped(store, client):
    dataset = run("quench", store, client, **{"accuracy.check": False})
    assert (dataset.status.item(), dataset.checked.item(), dataset.check_runtime.item()) == ("ok", False, 0)


def test_a_converged_box_lands_on_a_kick_unasked(store, client):
    dataset = run("short_kick", store, client, **{"reference.large_box": 2, "time.end": 40})
    assert dataset.reference_status.item() == "trusted"
    assert dataset.error.max() < 1e-3
