"""Problems as physicists state them, against answers that owe nothing to the solver."""

from functools import lru_cache
from pathlib import Path

import numpy as np
import pytest
from layers import transmitted
from scipy import constants, fft, linalg, special

import tdpsf
from tdpsf.cases.plan import plan_study
from tdpsf.study.model import load_study

HERE = Path(__file__).parent / "everyday"


@pytest.fixture
def run(client, tmp_path):
    def run(study, **overrides):
        store = tmp_path / f"{len(list(tmp_path.glob('*.zarr')))}.zarr"
        results = tdpsf.run(study, store, client=client, progress=False, overrides=overrides).load()
        assert (results.status == "ok").all(), results.message.values
        return results

    return run


def distance(x, one, other):
    return np.sqrt(np.trapezoid(abs(np.asarray(one) - other) ** 2, x))


def plain_box(x, psi, potential, mass, end, steps, onto, field=np.zeros_like):
    """Strang's splitting in `steps`, and in twice and four times as many, extrapolated to the sixth order."""
    k = 2 * np.pi * fft.fftfreq(x.size, x[1] - x[0])

    def spectrum(count):
        h, wave, drift = (
            end / count,
            psi + 0j,
            lru_cache(1)(lambda a: np.exp(-0.5j * h * (k + a) ** 2 / mass)),
        )
        half = np.exp(-0.5j * h * potential)
        for a in field((np.arange(count) + 0.5) * h):
            wave = half * fft.ifft(drift(a) * fft.fft(half * wave))
        return fft.fft(wave) / x.size

    best = (64 * spectrum(4 * steps) - 20 * spectrum(2 * steps) + spectrum(steps)) / 45
    return np.exp(1j * np.outer(onto - x[0], k)) @ best


@pytest.mark.slow
def test_dissociation(run):
    m, depth, a = 1728.5, 0.1994, 1.189
    results = run(HERE / "dissociation.toml", **{"observables.E": "energy()"})
    x, levels = np.linspace(0, 24, 1536, endpoint=False), np.sqrt(2 * m * depth) / a
    z = 2 * levels * np.exp(-a * (x - 1.82))
    ground = np.exp((levels - 0.5) * np.log(z) - z / 2 + (np.log(a) - special.gammaln(2 * levels - 1)) / 2)
    potential = depth * (1 - np.exp(-a * (x - 2.62))) ** 2 - 2j * np.clip(x / 10 - 1.4, 0, None) ** 6
    exact = plain_box(x, ground, potential, m, 1500, 6000, results.x)
    assert distance(results.x, results.psi, exact) < 1e-6
    assert results.dissociated[-1] == pytest.approx(1 - np.trapezoid(abs(exact) ** 2, results.x), abs=1e-5)
    w = a * np.sqrt(2 * depth / m)
    lift = depth * (1 - 1 / (2 * levels)) * (np.exp(0.8 * a) - 1) ** 2
    assert results.E[0] == pytest.approx(w / 2 - w**2 / (16 * depth) + lift, abs=1e-6)


@pytest.mark.slow
def test_bouncer(run):
    results = run(HERE / "bouncer.toml")
    zeros, _, _, slopes = special.ai_zeros(120)
    scale = 2 ** (1 / 3)

    def states(x):
        return special.airy(scale * x + zeros[:, None])[0] * np.sqrt(scale) / slopes[:, None]

    x = np.linspace(0, 25, 1001)
    weights = np.trapezoid(states(x) * np.exp(-((x - 10) ** 2) / 4) / (2 * np.pi) ** 0.25, x)
    x = results.x.values
    exact = weights * np.exp(1j * results.t.values[:, None] * zeros / scale) @ states(x)
    assert (x[0], x[-1]) == (0, 20)
    assert distance(x, results.psi, exact[-1]) < 1e-5
    density = abs(exact) ** 2
    np.testing.assert_allclose(results.height, np.trapezoid(x * density) / np.trapezoid(density), atol=2e-4)


def test_dark_soliton(run):
    results = run(HERE / "dark_soliton.toml")
    x = results.x.values
    exact = (0.6j + 0.8 * np.tanh(0.8 * (x - 6))) * np.exp(-10j)
    assert distance(x, results.psi, exact) < 1e-6 * np.sqrt(60 - 1.6)
    assert results.error.max() < 1e-6
    assert results.initial_norm == pytest.approx(np.sqrt(60 - 1.6))


def pulse(t):
    return 50 * np.sin(2 * np.pi * t) ** 2 * np.cos(100 * t)


@pytest.mark.slow
def test_ionisation(run):
    results = run(HERE / "ionisation.toml")
    x, dx = np.linspace(-16, 16, 2560, endpoint=False, retstep=True)
    well, near, ground = -1400 * np.exp(-(x**2) / 0.02), abs(x) < 2, np.zeros(x.size)
    # In the sinc basis: Colbert and Miller, J. Chem. Phys. 96 (1992) 1982.
    n = np.arange(1, near.sum())
    kinetic = linalg.toeplitz(np.r_[np.pi**2 / 3, 2 * (-1.0) ** n / n**2]) / dx**2
    ground[near] = abs(linalg.eigh(kinetic + np.diag(well[near]))[1][:, 0]) / np.sqrt(dx)
    potential = well - 3000j * np.clip(abs(x) / 10 - 0.6, 0, None) ** 6
    exact = plain_box(x, ground, potential, 0.5, 0.5, 10_000, results.x, pulse)
    assert distance(results.x, results.psi, exact) < 1e-6
    assert results.bound[-1] == pytest.approx(np.trapezoid(abs(exact) ** 2, results.x), abs=2e-6)


def test_the_diode_is_read_in_its_units():

    (case,) = plan_study(load_study(HERE / "diode.toml")).places
    problem, mass = case.problem, 0.067 * constants.m_e
    assert (problem.end, problem.grid.bounds) == (1500, ((-200, 20),))
    assert problem.equation.hbar == pytest.approx(constants.hbar / constants.eV * 1e15)
    assert problem.equation.mass == pytest.approx(mass / constants.eV * 1e12)
    wavenumber = np.sqrt(2 * mass * 0.04 * constants.eV) / constants.hbar * 1e-9
    assert np.angle(problem.initial(x=1.0)) == pytest.approx(wavenumber)
    assert abs(problem.initial(x=-100.0)) == pytest.approx((450 * np.pi) ** -0.25)
    np.testing.assert_allclose(
        problem.equation.potential(x=np.array([-9, 0, 4.4, 9])), [0, -0.05, 0.21, -0.1]
    )


@pytest.mark.slow
def test_the_bundled_dissociation(run):
    results = run("dissociation", shift=0.38)
    assert results.reference_status == "trusted"
    assert results.error.max() < 1e-4
    assert results.deviation.max() < 1e-4
    assert 0.1 < results.dissociated[-1] < 0.9


@pytest.mark.slow
def test_the_bundled_bouncer(run):
    assert run("bouncer").error.max() < 1e-4


@pytest.mark.slow
def test_the_bundled_laser_gives_one_density_in_both_gauges(run):
    results = run("laser", field=0.2, **{"output.psi": "samples"})
    assert (results.reference_status == "trusted").all()
    assert results.error.max() < 1e-4
    velocity, length = (results.sel(equation=f"{gauge}_gauge") for gauge in ("velocity", "length"))
    phase = np.exp(1j * velocity.vector_potential_x * velocity.x)
    assert distance(results.x, velocity.psi * phase, length.psi.values).max() < 2e-4
    assert 0.05 < velocity.ionised[-1] == pytest.approx(float(length.ionised[-1]), abs=2e-4)


def through_gallium_arsenide(energy, width, edges, heights):
    """By the transfer matrix, for lengths in nm and energies in eV."""
    unit = constants.hbar**2 / (0.067 * constants.m_e * 1e-18) / constants.eV
    return transmitted(width, np.sqrt(2 * energy / unit), edges, np.divide(heights, unit))


@pytest.mark.slow
def test_square_barrier(run):
    results = run(HERE / "square_barrier.toml", **{"accuracy.tolerance": 1e-4})
    assert results["T"][-1] == pytest.approx(transmitted(4, 2.5, [-0.75, 0.75], [0, 2, 0]), abs=2e-5)


@pytest.mark.slow
def test_square_well(run):
    np.testing.assert_allclose(run(HERE / "square_well.toml").E, -4.2963926, atol=1e-5)


def test_hydrogen(run):
    assert run(HERE / "hydrogen.toml").error.max() < 1e-3


@pytest.mark.slow
def test_diode(run):
    edges = np.linspace(-5.5, 5.5, 441)
    x = (edges[1:] + edges[:-1]) / 2
    heights = [0, *(0.3 * (abs(x) > 2.5) - 0.1 * (x + 5.5) / 11), -0.1]
    exact = through_gallium_arsenide(0.04, 30, edges, heights)
    assert run(HERE / "diode.toml")["T"][-1] == pytest.approx(exact, abs=1e-4)


@pytest.mark.slow
def test_double_slit(run):
    assert run(HERE / "double_slit.toml").through[-1] == pytest.approx(0.374, abs=1e-3)


@pytest.mark.slow
def test_the_bundled_double_slit(run):
    assert run("double_slit").deviation[-1] < 5e-3


@pytest.mark.slow
def test_the_bundled_diode(run):
    results = run("diode").isel(sample=-1)
    exact = [
        through_gallium_arsenide(E, 20, [-4, -2.5, 2.5, 4], [0, 0.3, 0, 0.3, 0]) for E in results.E.values
    ]
    np.testing.assert_allclose(results.exact, exact, atol=1e-6)
    assert results.deviation.max() < 1e-3


def test_a_delta_barrier(run):
    overrides = {"equation.potential": "2 * delta(x)", "accuracy.tolerance": 1e-2}
    k = np.linspace(0.1, 4.9, 200)
    exact = np.average(k**2 / (k**2 + 4), weights=np.exp(-8 * (k - 2.5) ** 2))
    assert run(HERE / "square_barrier.toml", **overrides)["T"][-1] == pytest.approx(exact, abs=1e-3)
