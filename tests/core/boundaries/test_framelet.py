import numpy as np
import pytest
from exact import errors, free_gaussian, free_packet, packet, surveyed
from scipy.special import gammainccinv

from tdpsf_core import STEPPERS, Absorber, Alarm, Equation, Framelet, GaussianFrame, Grid, SettingError, solve
from tdpsf_core.boundaries.base import Problem


def filter_once(boundary, mesh):
    evolution = boundary.begin(
        Problem(
            mesh, mesh, Equation(), STEPPERS[2], 1.0, 1.0, 1e-6, 1.0, survey=surveyed(Equation(), mesh, 1.0)
        )
    )

    def apply(psi):
        evolution.wave.psi[...] = psi
        evolution.filter(0.0)
        return evolution.wave.psi.copy()

    return apply


@pytest.mark.parametrize(
    ("grid", "boundary"),
    [
        (Grid(12, 25.6, 0.1), Framelet(sigma=1, epsilon=1e-6, start=20)),
        (Grid(12, 25.6, 0.1), Framelet(sigma=3, epsilon=1e-6, start=22)),
        (Grid(3, (6, 8), 0.25), Framelet(sigma=0.7, x0=0.5, k0=1.0, epsilon=1e-2, start=5)),
    ],
)
def test_the_fast_filter_equals_the_literal_algorithms(grid, boundary):
    mesh = grid.mesh()
    frame = GaussianFrame(mesh, boundary.sigma, boundary.x0, boundary.k0)
    threshold = np.sqrt(gammainccinv(mesh.ndim / 2, boundary.epsilon**2)) / boundary.sigma
    lattice = np.ix_(*frame.positions, *frame.momenta)
    outgoing = np.zeros(frame.shape, bool)
    for axis in range(mesh.ndim):
        a, k = lattice[axis], lattice[mesh.ndim + axis]
        outward = np.where(np.isclose(a, -mesh.half_width[axis]), np.abs(k), np.sign(a) * k)
        outgoing |= (np.abs(a) > boundary.start - 1e-9) & (outward > threshold) & (k > k.min())
    psi = np.random.default_rng(0).normal(size=(*mesh.shape, 2)) @ [1, 1j]
    literal = psi - frame.project(psi, outgoing)
    assert mesh.norm(literal) < 0.99 * mesh.norm(psi)
    np.testing.assert_allclose(filter_once(boundary, mesh)(psi), literal, rtol=0, atol=1e-12)


@pytest.mark.parametrize(
    "boundary",
    [Framelet(sigma, start=22) for sigma in (1, 2, 3)] + [Framelet(2, 0.8, 2 * np.pi / 12.8, 1e-2, 17.8)],
)
def test_the_filter_amplifies_nothing(boundary):
    mesh = Grid(10, 25.6, 0.2).mesh()
    matrix = list(map(filter_once(boundary, mesh), np.eye(mesh.shape[0])))
    assert 0.99 < np.linalg.norm(matrix, 2) <= 1 + 1e-6


@pytest.mark.slow
@pytest.mark.parametrize("sigma", [2, 3])
def test_the_papers_soliton_lattice_is_refused(sigma):
    with pytest.raises(SettingError, match=rf"boundary\.k0: .* amplify .* k0 = {0.5 / sigma:.4g}"):
        Framelet(sigma, 0.2, 2 * np.pi / 3.2, start=22).check(Grid(12, 25.6, 0.05).mesh(), 1e-6)


def test_an_incoming_packet_survives_the_filter_and_not_the_absorber():
    def exact(x, t):
        return free_gaussian(x, t, v=-10, centre=36)

    filtered, absorbed = (
        solve(lambda x: exact(x, 0), Equation(), Grid(10, 51.2, 0.1), [3.6], boundary=b, on_alarm="flag")
        for b in (Framelet(sigma=2, start=25), Absorber(strength=200))
    )
    assert errors(filtered, exact)[0] < 1e-9
    assert errors(absorbed, exact)[0] > 0.3


@pytest.mark.slow
@pytest.mark.parametrize(
    ("velocity", "grid", "boundary", "bound"),
    [
        pytest.param(
            (8, -8), Grid(6, 16, 0.2, 2), Framelet(sigma=1.2, epsilon=1e-3), 1e-5, marks=pytest.mark.slow
        ),
        ((9, -6), Grid(6, (16, 18), 0.2), Framelet(sigma=1.2, epsilon=1e-3), 1e-4),
        pytest.param(
            (4, -4, 4),
            Grid(3, 9.6, 0.4, 3),
            Framelet(sigma=1.2, epsilon=0.05, start=7, interval=0.15),
            1e-2,
            marks=pytest.mark.slow,
        ),
    ],
)
def test_oblique_packets_leave(velocity, grid, boundary, bound):
    times = np.linspace(0, 2.2 * max(grid.mesh().half_width) / abs(velocity[1]), 9)
    solution = solve(packet(velocity), Equation(), grid, times, boundary=boundary, on_alarm="flag")
    assert errors(solution, lambda *a: free_packet(a[:-1], a[-1], velocity)).max() < bound
    assert solution.mass[-1] < bound * solution.mass[0]


def test_slow_waves_stop_the_run_and_keep_its_samples():
    arguments = packet([1]), Equation(), Grid(20, 40, 0.1), np.linspace(0, 100, 101)
    with pytest.raises(Alarm, match=r"ambiguous.*boundary\.sigma") as alarm:
        solve(*arguments, boundary=Framelet())
    stopped = alarm.value.solution
    assert 2 < stopped.t.size < 101
    assert errors(stopped, lambda x, t: free_gaussian(x, t, 1)).max() < 1e-6

    flagged = solve(*arguments, boundary=Framelet(), on_alarm="flag")
    assert flagged.status == "alarm"
    assert errors(flagged, lambda x, t: free_gaussian(x, t, 1)).max() > 1e-2


def test_fast_waves_leave_without_an_alarm():
    solution = solve(packet([15]), Equation(), Grid(20, 40, 0.1), np.linspace(0, 20, 81), boundary=Framelet())
    assert solution.status == "ok"
    assert errors(solution, lambda x, t: free_gaussian(x, t, 15)).max() < 1e-6


@pytest.mark.parametrize(
    ("boundary", "term"),
    [(Framelet(sigma=4, start=30), "leak"), (Framelet(sigma=2, start=39, interval=1), "wrapped")],
)
def test_poor_settings_raise_their_own_alarm(boundary, term):
    grid, times = Grid(20, 40, 0.1), np.linspace(0, 8, 81)
    solution = solve(packet([15]), Equation(), grid, times, boundary=boundary, on_alarm="flag")
    assert errors(solution, lambda x, t: free_gaussian(x, t, 15)).max() > 1e-6
    assert solution.message.startswith(term)
