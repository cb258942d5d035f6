"""The spectrum of what has left, against closed forms and calculations that share no code with it."""

import numpy as np
import pytest
from exact import sech, sech_transmission

from tdpsf_core import BOUNDARIES, Equation, Grid, Periodic, SettingError, delta, solve
from tdpsf_core.observables.spectra import Spectrometer

K = np.linspace(-5, 5, 51)


def gaussian(centre, k, width=2.0):
    """Its spectrum is `gaussian_spectrum`."""
    return lambda x: np.exp(-((x - centre) ** 2) / (2 * width**2) + 1j * k * x)


def gaussian_spectrum(k, centre, width=2.0):
    return width**2 * np.exp(-((width * (k - centre)) ** 2))


def spectrum(initial, equation, grid, end, momenta=K, tolerance=1e-5, **options):
    solution = solve(initial, equation, grid, [0, end], momenta=momenta, tolerance=tolerance, **options)
    return solution.spectrum


def assert_right(found, exact, within):
    """Everywhere as right as it says, and that is `within` of the peak."""
    assert (abs(found.outgoing - exact) <= found.error + 2e-5 * found.peak).all()
    assert abs(found.outgoing - exact).max() < within * found.peak


@pytest.mark.slow
def test_one_packet_gives_the_transmission_across_its_band():
    k = np.linspace(1, 3.2, 45)
    found = spectrum(gaussian(-22, 2.1), Equation(lambda x: 2 * sech(x) ** 2), Grid(12), 130, k, 1e-6)
    exact, shares = sech_transmission(k, 2), found.scattering
    assert found.initial.min() < 0.01 * found.initial.max()
    np.testing.assert_allclose(found.outgoing / found.initial, exact, rtol=0, atol=1e-6)
    np.testing.assert_allclose(
        [shares.transmission, shares.reflection], [exact, 1 - exact], rtol=0, atol=1e-5
    )
    assert not found.unfinished.any(), "the packet itself has measured all of them"


@pytest.mark.parametrize("kind", BOUNDARIES)
def test_every_boundary_gives_a_free_packet_its_own_spectrum(kind):
    grid, k = Grid(8, 70 if kind == "periodic" else 40, 0.2), np.linspace(-9, 9, 37)
    options = {"boundary": BOUNDARIES[kind](), "on_alarm": "flag", "check": False}
    found = spectrum(gaussian(0, 6), Equation(), grid, 8, k, **options)
    np.testing.assert_allclose(found.initial, gaussian_spectrum(k, 6), atol=1e-8)
    assert_right(found, found.initial, 1e-4)


@pytest.mark.parametrize("centre", [-9, 8, 300])
def test_a_packet_may_start_on_a_face_or_never_come_in(centre):
    def initial(x):
        return gaussian(centre, 3)(x) + gaussian(0, -3)(x)

    found = spectrum(initial, Equation(), Grid(8), 10)
    exact = (
        abs(
            sum(
                np.sqrt(gaussian_spectrum(K, k)) * np.exp(-1j * (K - k) * x)
                for x, k in ((centre, 3), (0, -3))
            )
        )
        ** 2
    )
    np.testing.assert_allclose(found.initial, exact, atol=1e-7)
    assert_right(found, exact, 1e-5)


@pytest.mark.parametrize("direction", [1, -1])
def test_a_step_with_mass_and_hbar_in_a_shifted_interior(direction):
    mass, hbar, p = 3, 0.5, direction * np.linspace(1.2, 2, 17)[::direction]
    step = Equation(lambda x: 7 + 0.1 * np.tanh(x - 30), mass=mass, hbar=hbar)
    found = spectrum(gaussian(30 - 20 * direction, 3.2 * direction), step, Grid([(21, 40)]), 60, p)
    k, after = abs(p) / hbar, np.sqrt(p**2 - 0.4 * mass * direction) / hbar
    reflected = (np.sinh(np.pi * (k - after) / 2) / np.sinh(np.pi * (k + after) / 2)) ** 2
    np.testing.assert_allclose(found.initial, gaussian_spectrum(k, 3.2) / hbar, atol=1e-7)
    np.testing.assert_allclose(found.scattering.transmission, 1 - reflected, atol=1e-5)
    np.testing.assert_allclose(found.scattering.reflection, reflected, atol=1e-6)
    np.testing.assert_allclose(found.scattering.energy, p**2 / (2 * mass) + 7 - 0.1 * direction)


@pytest.mark.parametrize("direction", [1, -1])
def test_waves_that_linger_on_top_of_a_step_spoil_no_faster_ones(direction):
    # Those that barely climb it come with the momentum 1.48, which far faster ones have once they are up.
    step = Equation(lambda x: 0.55 * (1 + np.tanh(2 * direction * x)))
    p = direction * np.linspace(1.6, 2.8, 61)[::direction]
    packet = gaussian(-16 * direction, 1.9 * direction)
    shares = spectrum(packet, step, Grid(5), 40, p, tolerance=1e-4).scattering
    k, after = abs(p), np.sqrt(p**2 - 2.2)
    reflected = (np.sinh(np.pi * (k - after) / 4) / np.sinh(np.pi * (k + after) / 4)) ** 2
    np.testing.assert_allclose(shares.transmission, 1 - reflected, rtol=0, atol=1e-4)
    assert (abs(shares.transmission - 1 + reflected) <= shares.error).all()


@pytest.mark.parametrize(("ends", "side"), [(("wall", "open"), 1), (("open", "mirror"), -1)])
def test_a_closed_end_sends_all_back(ends, side):
    grid = Grid([sorted((2 * side, 12 * side))], ends=ends)
    found = spectrum(gaussian(16 * side, -3 * side), Equation(mass=2), grid, 20)
    np.testing.assert_allclose(found.initial, gaussian_spectrum(K, -3 * side), atol=1e-6)
    assert_right(found, gaussian_spectrum(K, 3 * side), 1e-5)
    (index,) = np.flatnonzero(np.isclose(K, -3 * side))
    assert found.scattering.reflection[index] == pytest.approx(1, abs=1e-5)
    assert found.scattering.transmission[index] == 0


def test_a_potential_that_rises_on_one_side_sends_all_back():
    found = spectrum(gaussian(22, -3), Equation(lambda x: np.exp(-x)), Grid([(-5, 16)]), 12, tolerance=1e-4)
    assert_right(found, gaussian_spectrum(K, 3), 1e-4)


def test_a_spherical_wave_has_its_spectrum_in_the_modulus():
    p, grid = np.linspace(0, 6, 31), Grid(6, symmetry="spherical")
    found = spectrum(lambda r: np.exp(-(r**2) / 2), Equation(mass=0.5), grid, 3, p)
    exact = 4 * np.pi * p**2 * np.exp(-(p**2))
    np.testing.assert_allclose(found.initial, exact, atol=1e-7)
    assert_right(found, exact, 1e-5)
    assert found.scattering is None


@pytest.mark.parametrize(
    "equation",
    [
        Equation(vector_potential=lambda t: 1.5 * np.sin(2 * t) * (t < 2 * np.pi), mass=1.5),
        Equation(lambda t: 2 * np.sin(t)),
    ],
)
def test_a_uniform_drive_keeps_the_canonical_momentum(equation):
    assert_right(spectrum(gaussian(0, 3), equation, Grid(6), 9), gaussian_spectrum(K, 3), 1e-5)


@pytest.mark.slow
def test_a_plane_with_a_laser_a_wall_and_two_masses():
    def initial(x, y):
        return gaussian(1, 2.5, 1.5)(x) * (gaussian(4, -2.5, 1.5)(y) - gaussian(-4, 2.5, 1.5)(y))

    equation = Equation(
        mass=(1, 2), vector_potential={"x": lambda t: np.sin(2 * t) * np.exp(-((t - 2) ** 2))}
    )
    grid, p = Grid({"x": (-3, 6), "y": (0, 7)}, ends={"y": ("wall", "open")}), (K[20:], K[::2])
    found = spectrum(initial, equation, grid, 16, p, 1e-3)
    odd = sum(
        s * np.sqrt(gaussian_spectrum(p[1], -2.5 * s, 1.5)) * np.exp(-4j * s * p[1] - 10j) for s in (1, -1)
    )
    exact = np.outer(gaussian_spectrum(p[0], 2.5, 1.5), abs(odd) ** 2 * (p[1] >= 0))
    assert_right(found, exact, 1e-3)


def refracted(axis, across, kind):
    """An oblique packet meets a straight step or ridge: the spectrum found, and the exact one."""
    k, q = np.linspace(-6.5, 6.5, 44)[:, None], np.linspace(-2, 3, 21)
    if kind == "step":
        before = np.where(k > 0, np.sqrt(k**2 + 4), -k)
        after = np.sqrt(before**2 - 4 + 0j)
        back = abs(np.sinh(np.pi * (before - after) / 4) / np.sinh(np.pi * (before + after) / 4)) ** 2
        exact = gaussian_spectrum(before, 4.5, 1.5) * np.where(k > 0, (1 - back) * k / before, back)
    else:
        through = sech_transmission(abs(k) / 2, 6 / 4)
        exact = gaussian_spectrum(abs(k), 4.5, 1.5) * np.where(k > 0, through, 1 - through)
    exact = exact * gaussian_spectrum(q, 0.5)

    def profile(s):
        return 1 + np.tanh(2 * s) if kind == "step" else 6 * sech(2 * s) ** 2

    def initial(x, y):
        s, t = (x, y) if axis == "x" else (y, x)
        return gaussian(-6, 4.5, 1.5)(s) * gaussian(0, 0.5)(t)

    other = "y" if axis == "x" else "x"
    equation = Equation(lambda x, y: profile(x if axis == "x" else y))
    grid, momenta = Grid({axis: (-12, 4), other: across}), {axis: k.ravel(), other: q}
    found = spectrum(initial, equation, grid, 8, momenta, 1e-3, check=False)
    return found, exact if axis == "x" else exact.T


@pytest.mark.slow
@pytest.mark.parametrize(("axis", "kind"), [("y", "step"), ("x", "ridge")])
def test_a_plane_may_have_two_limits_or_a_ridge(axis, kind):
    found, exact = refracted(axis, (-11, 15), kind)
    assert abs(found.outgoing - exact).max() < 1e-3 * found.peak
    assert "potential: " not in found.message


@pytest.mark.slow
def test_waves_that_meet_a_step_outside_a_plane_are_in_doubt():
    found, exact = refracted("x", (-6, 3), "step")
    assert "potential: " in found.message
    assert abs(found.outgoing - exact).max() > 0.01 * found.peak
    assert (abs(found.outgoing - exact) <= found.error + 1e-3 * found.peak).all()


def barrier_spectrum(height):
    """What `gaussian` of momentum 2 leaves as, from the left of height·sech²x."""
    through = sech_transmission(abs(K) + 1e-9, height)
    return gaussian_spectrum(abs(K), 2) * np.where(K > 0, through, 1 - through)


@pytest.mark.parametrize(("centre", "end"), [(-18, 2), (-18, 9), (-150, 10)])
def test_waves_that_have_not_left_are_flagged_and_projected(centre, end):
    found = spectrum(gaussian(centre, 2), Equation(lambda x: 2 * sech(x) ** 2), Grid(12), end)
    assert found.unfinished[abs(abs(K) - 2) < 0.5].all()
    assert end < 5 or not found.unfinished[[0, -1]].any(), "all but a brief run tell energies apart"
    assert found.message.startswith("projected: waves have not finished leaving")
    assert_right(found, barrier_spectrum(2), 1e-5)


@pytest.mark.parametrize("end", [3, 6.5])
def test_the_projection_knows_steps_and_deltas(end):
    """The two faces differ, and some of the packet cannot pass."""
    k = np.linspace(0.8, 3.2, 13)
    equation = Equation(lambda x: 1.5 * (x > 1) + 0.7 * delta(x - 1))
    found = spectrum(gaussian(-12, 2), equation, Grid(6), end, k, 1e-2).scattering
    after = np.sqrt(k**2 - 3 + 0j)
    exact = abs((k - after - 1.4j) / (k + after + 1.4j)) ** 2
    assert (abs(found.reflection - exact) < found.error).all()
    np.testing.assert_allclose(
        [found.reflection[3:-3], 1 - found.transmission[3:-3]], [exact[3:-3]] * 2, atol=5e-3
    )


@pytest.mark.parametrize("end", [1, 10])
def test_a_spherical_well_keeps_its_bound_state_out_of_the_spectrum(end):
    """The well reflects nothing, and r·ψ is odd on the whole line."""
    p, x = np.linspace(0, 5, 26)[:, None], np.linspace(-12, 12, 1201)
    states = (3 * np.tanh(x) ** 2 - 3j * p * np.tanh(x) - 1 - p**2) * np.exp(1j * p * x)
    exact = (
        2 * abs(np.trapezoid(states.conj() * x * np.exp(-(x**2)), x)) ** 2 / ((1 + p**2) * (4 + p**2)).ravel()
    )
    well, grid = Equation(lambda r: -3 * sech(r) ** 2), Grid(10, symmetry="spherical")
    assert_right(spectrum(lambda r: np.exp(-(r**2)), well, grid, end, p.ravel(), 1e-4), exact, 1e-5)


def test_a_field_that_is_still_on_leaves_a_doubt():
    atom = Equation(lambda x: -(sech(x) ** 2), vector_potential=lambda t: 0.3 * np.sin(t))
    found = spectrum(sech, atom, Grid(10), 30, tolerance=1e-3)
    assert found.message.startswith("unfinished: ")
    assert found.error[np.isclose(K, 1)] > 0.1 * found.outgoing[np.isclose(K, 1)]


def test_a_field_that_stays_shifts_the_directions():
    equation = Equation(vector_potential=lambda t: -2.5 * np.minimum(t, 1))
    assert_right(spectrum(gaussian(1, 2), equation, Grid(6), 5), gaussian_spectrum(K, 2), 1e-5)


@pytest.mark.parametrize(("centre", "end"), [(0, 0.5), (0, 3), (-25, 2)])
def test_the_error_in_a_plane_covers_what_has_not_left(centre, end):
    def initial(x, y):
        return gaussian(centre, 2, 1)(x) * gaussian(0, 0, 1)(y)

    found = spectrum(initial, Equation(), Grid((4, 4)), end, K[::2], 1e-2, check=False)
    assert (abs(found.outgoing - found.initial) <= found.error + 1e-2 * found.peak).all()
    assert found.unfinished[np.unravel_index(found.initial.argmax(), found.initial.shape)]
    assert found.message.startswith("unfinished: ")


DOUBTS = {
    "a pulse at the end": (
        sech,
        Equation(lambda x, t: -(sech(x) ** 2) * (1 + 3 * np.exp(-9 * (t - 59) ** 2))),
        60,
        "unfinished",
    ),
    "a Coulomb tail": (gaussian(0, 3), Equation(lambda x: -1 / np.hypot(x, 2)), 30, "potential"),
    "a far barrier": (gaussian(0, 3), Equation(lambda x: 4 * np.exp(-((x - 25) ** 2))), 6, "potential"),
    "a soliton": (
        lambda x: sech(x) * np.exp(3j * x),
        Equation(nonlinearity=lambda rho: -rho),
        12,
        "nonlinearity",
    ),
}


@pytest.mark.parametrize("name", DOUBTS)
def test_what_spoils_a_spectrum_is_named(name):
    initial, equation, end, cause = DOUBTS[name]
    found = spectrum(initial, equation, Grid(12), end, tolerance=1e-3, check=False, on_alarm="flag")
    assert f"{cause}: " in found.message
    assert found.error.max() > 0.01 * found.peak
    if equation.potential is None:  # The soliton too keeps its spectrum.
        assert (abs(found.outgoing - found.initial) <= found.error + 1e-3 * found.peak).all()


def test_a_packet_that_starts_on_the_barrier_tells_no_transmission():
    found = spectrum(gaussian(0, 3), Equation(lambda x: 4 * sech(x) ** 2), Grid(10), 30, tolerance=1e-3)
    assert not (found.scattering.error < 0.5).any()


def test_the_second_run_checks_the_spectrum(monkeypatch):
    """The wave is exact, but steps this long cannot integrate its flux from a start on the face."""
    problem = gaussian(8, 5, 1), Equation(), Grid(8, 80, 0.2), [0, 4]
    options = {"boundary": Periodic(), "on_alarm": "flag", "dt": 0.05, "refinements": 0}
    assert solve(*problem, **options).checked
    assert solve(*problem, **options, momenta=2 * K).message.startswith("outflow: ")
    monkeypatch.setattr(Spectrometer, "error_terms", lambda _: {"outflow": 0.0})  # As if that had missed it.
    assert solve(*problem, **options, momenta=2 * K).message.startswith("check: ")


@pytest.mark.parametrize(
    ("grid", "momenta", "words"),
    [
        (Grid(4), [2, 1], "increasing"),
        (Grid(4), [1j], "real numbers"),
        (Grid(4), 3, "a list"),
        (Grid(4), {"y": [1]}, "each of x"),
        (Grid(4, symmetry="spherical"), K, "start it at 0"),
        (Grid((4, 9), ends={"y": "periodic"}), K, "y closed at both ends"),
    ],
)
def test_bad_momenta_are_refused(grid, momenta, words):
    with pytest.raises(SettingError, match=words):
        spectrum(lambda r: np.exp(-(r**2)), Equation(), grid, 1, momenta, 1e-2)


@pytest.mark.parametrize(
    "field",
    [
        lambda t: 1.4 * (t > 2) * (t < 3),
        lambda t: 1.5 * np.maximum(1 - abs(t - 2.3), 0),
        lambda t: 6.3 * np.exp(-(((t - 1.6) / 0.01) ** 2)),
    ],
)
def test_a_sudden_field_leaves_a_free_wave_its_spectrum(field):
    p, t, equation = np.linspace(-4, 6, 41), np.linspace(0, 6, 7), Equation(vector_potential=field)
    solution = solve(lambda x: np.exp(1j * x - x**2 / 2), equation, Grid(4), t, tolerance=1e-4, momenta=p)
    assert np.sqrt(solution.spectrum.outgoing) == pytest.approx(np.exp(-((p - 1) ** 2) / 2), abs=1e-4)


def test_the_error_covers_the_momentum_zero():
    p = np.linspace(-1, 3, 17)
    spectrum = solve(lambda x: np.exp(1j * x - x**2 / 2), Equation(), Grid(4), [0, 6], momenta=p).spectrum
    assert 1e-7 < abs(spectrum.outgoing[4] - np.exp(-1)) < spectrum.error[4] < 1e-3


UNEVEN = [0, 0.1, 0.4, 0.8, 1.4, 1.5, 2.1, 2.5, 4]


@pytest.mark.parametrize("options", [{}, {"check": False}, {"dt": 0.3}], ids=str)
@pytest.mark.parametrize("field", [None, lambda t: 1.4 * (t > 2)])
@pytest.mark.parametrize("t", [UNEVEN, [0, 12]])
def test_fast_momenta_are_right_though_a_wave_is_on_a_face_where_the_ticks_change(t, field, options):
    p, equation = np.linspace(-6, 6, 20), Equation(vector_potential=field, mass=2)
    found = solve(gaussian(0, 1, 1), equation, Grid(4), t, momenta=p, **options).spectrum
    assert np.sqrt(found.outgoing) == pytest.approx(np.sqrt(gaussian_spectrum(p, 1, 1)), abs=1e-6)


@pytest.mark.parametrize("top", [4, 5, 6.5])
def test_the_estimate_is_the_error_that_the_ticks_leave(top):
    p, options = np.linspace(-top, top, 40), {"check": False, "refinements": 0, "on_alarm": "flag"}
    solution = solve(gaussian(0, 0, 1), Equation(), Grid(4), [0, 12], momenta=p, **options)
    error = np.abs(np.sqrt(solution.spectrum.outgoing) - np.exp(-(p**2) / 2)).max()
    assert solution.message.startswith("outflow")
    assert 1e-6 < error < solution.error_terms["outflow"][-1] < 5 * error


@pytest.mark.parametrize("end", [6, 10, 20])
def test_beside_a_jump_the_ticks_are_refined_and_not_the_steps(end):
    p, barrier = np.linspace(-7, 7, 24), Equation(lambda x: 2.0 * (abs(x) < 0.75))
    k, q = abs(p), np.sqrt(p**2 - 4 + 0j)
    passing = np.abs(np.cos(1.5 * q) - 0.5j * (k / q + q / k) * np.sin(1.5 * q)) ** -2
    exact = np.sqrt(np.where(p > 0, passing, 1 - passing) * gaussian_spectrum(k, 2))
    asked = gaussian(-12, 2), barrier, Grid(6), [0, end]
    solution = solve(*asked, tolerance=3e-4, momenta=p)
    assert np.sqrt(solution.spectrum.outgoing) == pytest.approx(exact, abs=3e-4 * exact.max())
    assert solution.settings["attempts"] <= 3
    assert solution.settings["dt"] > solve(*asked, tolerance=3e-4).settings["dt"] / 2


def from_square_well(initial, height, half, p):
    """The moduli of a wave's projections on the scattering states of height·(|x| < half)."""
    (nodes, weights), sign, k = np.polynomial.legendre.leggauss(300), np.sign(p)[:, None], abs(p)[:, None]
    q = np.sqrt(k**2 - 2 * height + 0j)
    value = np.cos(2 * q * half) - 1j * k / q * np.sin(2 * q * half)
    slope = -q * np.sin(2 * q * half) - 1j * k * np.cos(2 * q * half)
    states = {
        (-18, -half): lambda x: np.exp(-1j * k * (x + half)),
        (-half, half): lambda x: np.cos(q * (x + half)) - 1j * k / q * np.sin(q * (x + half)),
        (half, 18): lambda x: value * np.cos(k * (x - half)) + slope / k * np.sin(k * (x - half)),
    }
    total = 0
    for (lower, upper), state in states.items():
        x = lower + (upper - lower) * (1 + nodes) / 2
        total += (upper - lower) / 2 * (state(x) * initial(sign * x)) @ weights
    return abs(2 * total / (value + 1j * slope / k)[:, 0]) / np.sqrt(2 * np.pi)


@pytest.mark.parametrize("unit", [1, 30])
@pytest.mark.parametrize(("height", "half", "k", "end"), [(-5.8, 0.8, 0.3, 3.8), (4.5, 0.4, 0.9, 4.9)])
def test_the_fast_waves_of_a_start_on_a_jump_do_not_pass_for_slow_ones(height, half, k, end, unit):
    p, initial = np.linspace(-4, 4, 80), gaussian(0.3, k, 1.3)
    equation = Equation(lambda x: height / unit**2 * (abs(x) < half * unit))
    found = spectrum(lambda x: initial(x / unit), equation, Grid(11 * unit), end * unit**2, p / unit, 1e-3)
    exact = unit * from_square_well(initial, height, half, p)
    assert np.sqrt(found.outgoing) == pytest.approx(exact, abs=1e-3 * np.sqrt(found.peak))


def test_momenta_just_beyond_the_mesh_get_nothing_from_a_start_on_a_face():
    p, t, options = np.linspace(8.5, 9.5, 41), np.linspace(0, 4.8, 37), {"tolerance": 1e-3, "check": False}
    found = solve(gaussian(-5.3, 1.2, 2.25), Equation(), Grid(5.3, dx=0.35), t, momenta=p, **options)
    assert p[0] < found.mesh.nyquist[0] < p[-1]
    assert np.sqrt(found.spectrum.outgoing).max() < 1e-3 * 2.25


@pytest.mark.parametrize(("half_width", "kind"), [(None, "nested"), (20, "nested"), (120, "periodic")])
@pytest.mark.parametrize("gap", [0, 0.03])
def test_a_jump_on_a_face(gap, half_width, kind):
    p, initial, grid = np.linspace(-4, 4, 60), gaussian(-8, 2.8, 1.3), Grid(0.75 + gap, half_width)
    equation = Equation(lambda x: 3.0 * (abs(x) < 0.75))
    found = spectrum(initial, equation, grid, 12, p, 1e-3, boundary=BOUNDARIES[kind]())
    exact, allowed = from_square_well(initial, 3, 0.75, p), 1e-3 * np.sqrt(found.peak)
    if kind == "periodic":  # The faces cannot move into a given buffer, so the error must be owned.
        allowed = allowed + np.sqrt(found.outgoing + found.error) - np.sqrt(found.outgoing)
        assert "potential" in found.message
    assert (abs(np.sqrt(found.outgoing) - exact) <= allowed).all()


@pytest.mark.parametrize("gap", [0, 0.1])
def test_a_delta_on_a_face(gap):
    p, equation = np.linspace(1, 4, 30), Equation(lambda x: 1.5 * delta(x - 3))
    found = spectrum(gaussian(-6, 2.5, 1.3), equation, Grid(3 + gap), 5, p, 3e-3)
    exact = np.sqrt(gaussian_spectrum(p, 2.5, 1.3) * p**2 / (p**2 + 1.5**2))
    assert np.sqrt(found.outgoing) == pytest.approx(exact, abs=3e-3 * np.sqrt(found.peak))


def test_slow_waves_are_projected_though_a_jump_rings_on_a_face():
    p, initial = np.linspace(-4, 4, 60), gaussian(-8, 2.5, 1.3)
    found = spectrum(initial, Equation(lambda x: 3.0 * (abs(x) < 0.75)), Grid(1.75, 30, 0.1), 10, p, 3e-3)
    exact = from_square_well(initial, 3, 0.75, p)
    assert np.sqrt(found.outgoing) == pytest.approx(exact, abs=3e-3 * np.sqrt(found.peak))
