"""Studies' spectra against a transfer matrix, plain periodic boxes and partial waves."""

import numpy as np
import pytest
from exact import sech
from scipy import constants, fft, integrate, interpolate, optimize, special

import tdpsf

pytestmark = pytest.mark.slow


@pytest.fixture
def run(client, store):
    def run(study, **overrides):
        results = tdpsf.run(study, store, client=client, progress=False, overrides=overrides).load()
        assert results.checked.all(), results.message.values
        return results

    return run


def through_layers(energy, edges, heights, unit):
    """By the transfer matrix of ψ and ψ′; `unit` is ħ²/m."""
    k, matrix = np.sqrt(2 * (energy - np.array(heights, complex)) / unit), np.eye(2)
    for q, width in zip(k[1:-1], np.diff(edges), strict=True):
        cos, sin = np.cos(q * width), np.sin(q * width)
        matrix = np.array([[cos, sin / q], [-q * sin, cos]]) @ matrix
    value, slope = np.linalg.solve(matrix, [1, 1j * k[-1]])
    return (k[-1] / k[0]).real / abs((value + slope / (1j * k[0])) / 2) ** 2


def peak_of(function, lower, upper):
    found = optimize.minimize_scalar(lambda E: -function(E), bounds=(lower, upper), options={"xatol": 1e-9})
    return found.x, -found.fun


@pytest.mark.parametrize("bias", [0, 0.04])
def test_the_resonance_of_the_diode(run, bias):
    results = run(
        {
            "units": {"length": "nm", "time": "fs", "energy": "eV"},
            "parameters": {"m": "0.067 * m_e", "k": "sqrt(2 * m * 0.09) / hbar", "bias": bias},
            "equation": {
                "mass": "m",
                "potential": "0.3 * (2.5 < abs(x) < 4) - bias * (x > 4)",
                "initial": "exp(-(x + 70)^2/400 + i*k*x)",
            },
            "grid": {"interior": 10},
            "time": {"end": 800, "samples": 2},
            "accuracy": {"tolerance": 3e-3},
            "spectra": {"momentum": {"start": 0.22, "stop": 0.3, "num": 81}},
        }
    )
    assert (results.momentum.units, results.spectrum_out.units) == ("fs*eV/nm", "nm/fs/eV")
    found = results.tdpsf.transmission(within=0.05)
    assert found.energy.units == "eV"
    unit = constants.hbar**2 / (0.067 * constants.m_e * 1e-18) / constants.eV
    layers = [-4, -2.5, 2.5, 4], [0, 0.3, 0, 0.3, -bias], unit
    place, height = peak_of(interpolate.CubicSpline(found.energy, found["T"]), 0.07, 0.11)
    exact = peak_of(lambda energy: through_layers(energy, *layers), 0.07, 0.11)
    assert (place, height) == pytest.approx(exact, rel=1e-3)


def in_a_plain_box(field, w, cycles, power, half_width, steps, samples=1):
    """The atom −sech²x during a pulse, by Yoshida's fourth-order splitting: the points, and the waves."""
    end, x = cycles * 2 * np.pi / w, np.arange(-half_width, half_width, 0.2)
    k, outer = 2 * np.pi * fft.fftfreq(x.size, 0.2), 1 / (2 - 2 ** (1 / 3))
    h, stages = end / steps, np.array([outer, 1 - 2 * outer, outer])
    kicks = [np.exp(0.5j * h * share * sech(x.clip(-300, 300)) ** 2) for share in stages]
    drifts = [np.exp(-0.5j * h * share * k**2) for share in stages]
    nodes, weights = np.polynomial.legendre.leggauss(5)
    psi, t = sech(x.clip(-300, 300)) / np.sqrt(2) + 0j, 0.0
    waves = [psi]
    for step in range(1, steps + 1):
        for share, kick, drift in zip(stages, kicks, drifts, strict=True):
            s = t + share * h * (1 + nodes) / 2
            shift = share * h / 2 * weights @ (field / w * np.sin(np.pi * s / end) ** power * np.sin(w * s))
            psi, t = kick * fft.ifft(drift * np.exp(-1j * k * shift) * fft.fft(kick * psi)), t + share * h
        if step % (steps // samples) == 0:
            waves.append(psi)
    return x, np.array(waves)


def photoelectrons(k, half_width, steps):
    """The atom reflects nothing, and its scattering states are (tanh x − ik)·exp(ikx)/(1 − ik)."""
    x, (_, psi) = in_a_plain_box(0.2, 0.8, 8, 4, half_width, steps)
    states = (np.tanh(x) - 1j * k[:, None]) * np.exp(1j * np.outer(k, x)) / (1 - 1j * k[:, None])
    return abs(states.conj() @ psi * 0.2) ** 2 / (2 * np.pi)


def test_photoelectrons_are_the_projection_on_scattering_states(run):
    results = run("photoelectrons", field=0.2, **{"spectra.momentum": {"start": -4, "stop": 4, "step": 0.02}})
    k, found = results.momentum.values, results.spectrum_out.values
    exact, rougher = photoelectrons(k, 409.6, 3000), photoelectrons(k, 307.2, 2000)
    shown = exact > 1e-8 * exact.max()
    assert not shown[[0, -1]].any()
    np.testing.assert_allclose(rougher[shown], exact[shown], rtol=1e-3)
    np.testing.assert_allclose(found[shown], exact[shown], rtol=0.01)
    assert np.trapezoid(found, k) == pytest.approx(float(results.ionised[-1]), rel=1e-4)
    assert results.reference_status == "trusted"
    assert results.error.max() < 1e-6


def test_harmonics_are_those_of_a_plain_box(run):
    results = run("harmonics", field=0.06)
    assert results.reference_status == "trusted"
    assert results.error.max() < 1e-4
    assert not results.frequency_message.values.item()
    assert results.spectrum_acceleration.units
    x, waves = in_a_plain_box(0.06, 0.15, 8, 2, 614.4, 4000, samples=400)
    force, t = abs(waves) ** 2 @ (-0.4 * sech(x.clip(-300, 300)) ** 2 * np.tanh(x)), results.t.values
    phases = np.exp(1j * np.outer(results.frequency, t))
    exact = abs(np.trapezoid(phases * force * np.sin(np.pi * t / t[-1]) ** 2, t)) ** 2
    found = results.spectrum_acceleration
    shown = exact > 1e-8 * exact.max()
    np.testing.assert_allclose(found[shown], exact[shown], rtol=0.01)
    assert found.sel(frequency=0.3) < 1e-3 * found.sel(frequency=0.45)


def phase_factors(k, orders, well, radius):
    """exp(2iδ) of each partial wave (rows) at each momentum, for a `well` that ends at `radius`."""
    m, k = np.meshgrid(orders, k, indexing="ij")

    def radial(r, y):
        """Of u = ψ/r^m."""
        u, slope = y.reshape(2, *m.shape)
        return np.ravel([slope, (2 * well(r) - k**2) * u - (2 * m + 1) * slope / r])

    start = np.ravel([np.ones(m.shape), 1e-3 * (2 * well(0) - k**2) / (2 * m + 2)])
    ends = integrate.solve_ivp(radial, (1e-3, radius), start, rtol=1e-8, atol=1e-12, t_eval=[radius]).y
    u, slope = ends.reshape(2, *m.shape)
    slope = (slope + m * u / radius) / k
    outgoing = special.h1vp(m, k * radius) * u - special.hankel1(m, k * radius) * slope
    return -outgoing.conj() / outgoing


def scattered(run, potential, tolerance, well, radius):
    """By angle, what a run and partial waves give: over all moduli of the momentum, and at the packet's."""
    results = run(
        {
            "equation": {"potential": potential, "initial": "exp(-((x + 10)^2 + y^2)/8 + 2.5*i*x)"},
            "grid": {"interior": 4, "dimensions": 2},
            "time": {"end": 30, "samples": 2},
            "accuracy": {"tolerance": tolerance},
            "spectra": {"momentum": {"start": -4.5, "stop": 4.5, "num": 121}},
        }
    )
    k, angle = np.linspace(0.3, 4.5, 85)[:, None], np.radians(np.arange(0, 360, 2))
    x, y = k * np.cos(angle), k * np.sin(angle)
    incoming = 4 * np.exp(-2 * ((x - 2.5) ** 2 + y**2) + 10j * x)
    orders = abs(fft.fftfreq(angle.size, 1 / angle.size)).round().astype(int)
    factors = np.vstack([phase_factors(k.ravel(), np.arange(20), well, radius), np.ones(k.size)])
    exact = k * abs(fft.ifft(fft.fft(incoming) * factors[orders.clip(max=20)].T)) ** 2
    found = [results.tdpsf.by_angle(180), results.tdpsf.by_angle(180, momentum=k.item(44))]
    return np.array(found), np.array([np.trapezoid(exact, k, axis=0), exact[44]])


def test_a_round_well_scatters_as_its_partial_waves_at_every_angle(run):
    found, exact = scattered(run, "-1.5 * exp(-r^2)", 1e-5, lambda r: -1.5 * np.exp(-(r**2)), 5)
    np.testing.assert_allclose(found, exact, rtol=1e-3)


def test_so_does_one_with_a_sharp_edge_in_terms_of_the_peak(run):
    found, exact = scattered(run, "-(r < 1.5)", 1e-2, lambda r: -1.0, 1.5)
    assert (abs(found - exact).max(axis=1) < 1e-3 * exact.max(axis=1)).all()
