import math
from dataclasses import dataclass

import numpy as np
import pytest
from exact import gaussian_share
from scipy import stats

from tdpsf_core import Equation, Grid, Snapshot, density_of, solve
from tdpsf_core.observables.integrals import integrate
from tdpsf_core.observables.scan import first_rules
from tdpsf_core.space.callables import field_of
from tdpsf_core.space.interpolation import interpolate_along


def packet(x, v=2.0):
    return np.pi**-0.25 * np.exp(-(x**2) / 2 + 1j * v * x)


def share(low, high):
    return gaussian_share(low, high, 0, 1)


def snapshot(field, interior, ndim=1):
    mesh = Grid(interior, 10.0, 0.25, ndim).mesh()
    return Snapshot(0, 0.0, mesh, mesh.evaluate(field).astype(complex))


# Many short lines go through a dense matrix, in several blocks; many long ones fill the kernel's vectors.
@pytest.mark.parametrize(("n", "across"), [(32, (3,)), (32, (300,)), (32, (5, 7)), (200, (21,)), (200, ())])
@pytest.mark.parametrize("slope", [False, True])
def test_interpolation_is_that_of_the_fourier_series(n, across, slope):
    rng = np.random.default_rng(1)
    k, weights = np.arange(1 - n // 2, n // 2), rng.normal(size=(n - 1, *across, 2)) @ [1, 1j]
    x, wanted = np.arange(-n // 2, n // 2) * 2 * np.pi / n, rng.uniform(-np.pi, np.pi, 100)

    def series(x, slope):
        highest = -n / 2 * np.sin(n / 2 * x) if slope else np.cos(n / 2 * x)
        others = np.tensordot((1j * k) ** slope * np.exp(1j * np.outer(x, k)), weights, 1)
        return (others.T + highest).T

    exact = series(wanted, slope)
    for axis in range(1 + len(across)):
        found = interpolate_along(np.moveaxis(series(x, False), 0, axis), axis, 2 * np.pi / n, wanted, slope)
        assert np.abs(np.moveaxis(found, axis, 0) - exact).max() < 2e-13 * np.abs(exact).max()


@pytest.mark.parametrize(
    ("integrand", "interior", "exact"),
    [
        (lambda rho: rho, 1.13, share(-1.13, 1.13)),
        (lambda rho, x: rho * (x > 0), 6.0, 0.5),
        (lambda rho, x: rho * (x > 0.777), 6.0, share(0.777, 6)),
        (lambda rho, x: rho * (x > 1e-4), 6.0, share(1e-4, 6)),
        (lambda psi, psi_x: (psi.conj() * psi_x).imag, 1.13, 2 * share(-1.13, 1.13)),
        (lambda psi_x: abs(psi_x) ** 2 / 2, 7.0, 2.25),
        (lambda rho, x: rho * np.sign(abs(x - 0.65) - 0.004), 6.0, 1 - 2 * share(0.646, 0.654)),
        (lambda rho, x: rho * (x > 8.7), 9.0, 0.0),
    ],
)
def test_integrals_over_the_interior(integrand, interior, exact):
    found = integrate(snapshot(packet, interior), integrand, 1e-10)
    assert found.converged
    assert found.value == pytest.approx(exact, abs=1e-10)


@pytest.mark.parametrize("centre", [3.0, 4.0, 7.0])
def test_a_window_far_narrower_than_a_cell_is_seen(centre):
    mesh = Grid(60.0, 120.0, 3.75).mesh()
    wave = Snapshot(0, 0.0, mesh, mesh.evaluate(lambda x: packet(x / 10, 0)).astype(complex))
    found = integrate(wave, lambda rho, x: rho * (abs(x - centre) < 0.01), 1e-8)
    assert found.value == pytest.approx(10 * share((centre - 0.01) / 10, (centre + 0.01) / 10), rel=1e-7)


def test_a_narrow_strip_is_seen_wherever_it_lies():
    mesh = Grid((13, 11), (20, 18), 0.4).mesh()
    wave = Snapshot(0, 0.0, mesh, mesh.evaluate(lambda x, y: packet(x) * packet(y)))
    for centre in np.arange(0, 2, 0.1):
        found = integrate(wave, lambda rho, x, centre=centre: rho * (abs(x - centre) < 0.002), 1e-2)
        assert found.value == pytest.approx(share(centre - 0.002, centre + 0.002), rel=1e-2)


@pytest.mark.parametrize("ndim", [2, 3])
def test_integrals_in_more_dimensions(ndim):
    wave = snapshot(lambda r, y: np.pi ** (-ndim / 4) * np.exp(-(r**2) / 2 + 2j * y), 1.13, ndim)
    found = integrate(wave, lambda psi, psi_y, x: (psi.conj() * psi_y).imag * (x > 0), 1e-9)
    assert found.value == pytest.approx(share(-1.13, 1.13) ** ndim, abs=1e-9)


@pytest.mark.parametrize("ndim", [1, 2, 3])
def test_a_box_has_panels_that_end_at_its_faces(ndim):
    wave, rng = (
        snapshot(lambda r: np.pi ** (-ndim / 4) * np.exp(-(r**2) / 2), 2.0, ndim),
        np.random.default_rng(3),
    )
    for widths in (0.1, 0.4, 1.3):
        lower = rng.uniform(-1.9, 0.6, ndim)
        spans = dict(zip("xyz", zip(lower, lower + widths, strict=True), strict=False))

        def in_box(given, spans=spans):
            return math.prod(
                ((a < given[x]) & (given[x] < b) for x, (a, b) in spans.items()), start=given["rho"]
            )

        integrand = field_of(("rho", *spans), in_box)
        found = integrate(wave, integrand, 1e-10)
        assert found.converged
        assert found.value == pytest.approx(math.prod(share(*span) for span in spans.values()), rel=1e-10)
        for rule, span in zip(first_rules(wave.mesh, integrand, 0, 1e-10), spans.values(), strict=True):
            assert rule.edges == pytest.approx(sorted([-2, 0, 2, *span]), abs=1e-12)


def test_a_curved_jump_is_not_taken_for_plane_ones():
    mesh = Grid(12.0, 16.0, 0.25, 2).mesh()
    plain = first_rules(mesh, lambda rho: rho, 0, 1e-3)
    disc = first_rules(mesh, lambda rho, x, y: rho * (np.hypot(x - 1, y - 0.7) < 0.2), 0, 1.0)
    assert [rule.edges.tolist() for rule in disc] == [rule.edges.tolist() for rule in plain]


@pytest.mark.parametrize("k", [0, 5])  # The fringes of the second are too fine for wide panels.
def test_a_standing_wave_in_space(k):
    mesh = Grid(6.0, 8.0, 0.25, 3).mesh()
    wave = mesh.evaluate(lambda r, x: np.pi**-0.75 * np.exp(-(r**2) / 2) * np.cos(k * x))
    found = integrate(Snapshot(0, 0.0, mesh, wave + 0j), lambda rho, z: z**2 * rho, 1e-4)
    assert found.converged
    assert found.value == pytest.approx((1 + np.exp(-(k**2))) / 4, rel=1e-4)


@pytest.mark.parametrize(("centre", "radius"), [((0, 0), 1), ((0.37, -0.61), 1.3)])
def test_a_jump_along_a_circle(centre, radius):
    wave = snapshot(lambda r: np.exp(-(r**2) / 2) / math.sqrt(np.pi), 4.0, 2)
    found = integrate(wave, lambda rho, x, y: rho * (np.hypot(x - centre[0], y - centre[1]) < radius), 1e-7)
    assert found.converged
    assert found.value == pytest.approx(
        stats.ncx2.cdf(2 * radius**2, 2, 2 * np.dot(centre, centre)), abs=1e-7
    )


@pytest.mark.slow
@pytest.mark.parametrize(("centre", "radii"), [((0.4, -0.6, 0), (0, 1.3)), ((0, 0, 0), (1, 2))])
def test_a_jump_across_a_sphere(centre, radii):
    def in_shell(rho, x, y, z):
        distance = np.sqrt((x - centre[0]) ** 2 + (y - centre[1]) ** 2 + (z - centre[2]) ** 2)
        return rho * (distance >= radii[0]) * (distance < radii[1])

    found = integrate(snapshot(lambda r: np.exp(-(r**2) / 2) / np.pi**0.75, 3.0, 3), in_shell, 1e-6)
    inner, outer = stats.ncx2.cdf(2 * np.square(radii), 3, 2 * np.dot(centre, centre))
    assert found.converged
    assert found.value == pytest.approx(outer - inner, abs=1e-6)


def test_an_integrand_that_changes_its_arguments_does_not_spoil_the_next():
    def doubled(psi, rho):
        psi *= 2
        rho *= 2
        return abs(psi) ** 2 + rho

    integrands = {"doubled": doubled, "mass": lambda rho: rho, "again": doubled}
    found = solve(packet, Equation(), Grid(9.0), [0, 0.5], integrands=integrands).integrals
    assert [each.value[-1] for each in found.values()] == pytest.approx([6, 1, 6], abs=1e-6)


@pytest.mark.parametrize(
    ("nonlinearity", "antiderivative"),
    [
        (lambda rho: 3 * rho**2 - rho + 2, lambda rho: rho**3 - rho**2 / 2 + 2 * rho),
        (lambda rho: rho + 1e-6 * rho**4, lambda rho: rho**2 / 2 + 1e-6 * rho**5 / 5),
        (lambda rho: 1 / (1 + rho), np.log1p),
        (lambda rho: np.sqrt(rho), lambda rho: rho**1.5 / 1.5),
        (lambda rho: np.log(rho), lambda rho: rho * np.log(rho) - rho),
    ],
)
def test_the_energy_density_integrates_the_nonlinearity(nonlinearity, antiderivative):
    rho = np.geomspace(1e-6, 2, 50)
    density = density_of("energy", Equation(nonlinearity=nonlinearity), 1)
    assert density(rho=rho, psi_x=0j * rho) == pytest.approx(antiderivative(rho), rel=1e-9, abs=0)


def test_two_spheres_are_not_passed_off_as_converged():
    wave = snapshot(lambda r: np.exp(-(r**2) / 2) / np.pi**0.75, 3.0, 3)
    found = integrate(wave, lambda rho, x, y, z: rho * ((abs(x) - 1.5) ** 2 + y**2 + z**2 < 1), 1e-6)
    assert not found.converged


def test_more_curved_jumps_than_can_be_followed_are_not_passed_off_as_converged():
    wave = snapshot(lambda r: np.exp(-(r**2) / 2) / math.sqrt(np.pi), 4.0, 2)
    assert not integrate(wave, lambda rho, r: rho * (np.sin(300 * r) > 0), 1e-8).converged


@pytest.mark.parametrize(
    ("integrand", "exact"),
    [
        # Odd about the middle of a panel.
        (lambda rho, x: rho * np.sign(x - 1) * (abs(x - 1) < 0.05), share(1, 1.05) - share(0.95, 1)),
        # Beside a weight that is far larger elsewhere.
        (lambda rho, x: rho * (np.cosh(3 * x) + (abs(x - 1) < 0.03)), math.exp(2.25) + share(0.97, 1.03)),
    ],
)
def test_a_window_does_not_hide_from_the_scan(integrand, exact):
    assert integrate(snapshot(packet, 8.0), integrand, 1e-6).value == pytest.approx(exact, rel=1e-6)


def test_a_function_may_change_between_runs_and_need_not_be_hashable():
    @dataclass
    class Window:
        centre: float = 0

        def __call__(self, rho, x):
            return rho * (abs(x - self.centre) < 0.03)

    window = Window()
    for centre in (-3, 0.75, 1.25):
        window.centre = centre
        found = solve(packet, Equation(), Grid(10.0), [0], integrands={"a": window}).integrals["a"]
        assert found.value == pytest.approx([share(centre - 0.03, centre + 0.03)], abs=1e-7)


def test_a_condition_alone_gives_a_length():
    found = integrate(snapshot(packet, 8.0), lambda rho: rho > 0.1, 1e-6)
    assert found.value == pytest.approx(2 * math.sqrt(-math.log(0.1 * math.sqrt(np.pi))), rel=1e-6)


def test_an_integral_that_is_no_number_has_not_converged():
    assert not integrate(snapshot(packet, 8.0), lambda rho, x: rho * np.sqrt(x), 1e-6).converged


@pytest.mark.parametrize("tolerance", [1e-2, 1e-4, 1e-6])
@pytest.mark.parametrize(
    ("integrand", "exact"),
    [
        (lambda rho, x, y: rho * (x > y), 1 / 2),
        (lambda rho, x, y: rho * abs(x - y), math.sqrt(2 / np.pi)),
        (lambda rho, r: rho / r, math.sqrt(np.pi)),
    ],
)
def test_a_diagonal_or_a_singularity_on_the_nodes_of_a_square(integrand, exact, tolerance):
    mesh = Grid(8.0, 12.0, 0.4, 2).mesh()
    wave = Snapshot(0, 0.0, mesh, mesh.evaluate(lambda x, y: packet(x, 0) * packet(y, 0)))
    found = integrate(wave, integrand, tolerance)
    assert found.converged
    assert found.value == pytest.approx(exact, rel=tolerance)
    assert found.size == pytest.approx(exact, rel=0.1)


def test_a_diagonal_plane_in_space():
    mesh = Grid(5.0, 8.0, 0.4, 3).mesh()
    wave = Snapshot(0, 0.0, mesh, mesh.evaluate(lambda r: np.exp(-(r**2) / 2 + 0j) / np.pi**0.75))
    found = integrate(wave, lambda rho, y, z: rho * (y > z), 1e-2)
    assert found.converged
    assert found.value == pytest.approx(1 / 2, rel=1e-2)


@pytest.mark.parametrize("level", [0.3, 0.7])
def test_lines_that_graze_a_curve_do_not_miss_it(level):
    wave = snapshot(lambda x, y: packet(x - 0.46) * packet(y - 0.34), 7.0, 2)
    found = integrate(wave, lambda rho: rho * (rho > level / np.pi), 1e-6)
    assert found.converged
    assert found.value == pytest.approx(1 - level, rel=1e-6)


def test_a_smooth_weight_that_changes_sign_keeps_the_plain_panels():
    mesh = Grid(5.0, 9.0, 0.4, 2).mesh()
    plain = first_rules(mesh, lambda rho: rho, 0, 1e-8)
    signed = first_rules(mesh, lambda rho, x, y: rho * np.cos(x) * np.cos(y), 0, 1e-8)
    assert [rule.edges.tolist() for rule in signed] == [rule.edges.tolist() for rule in plain]


def test_a_window_is_seen_though_the_other_axis_cancels_it():
    wave = snapshot(lambda x, y: packet(x) * packet(y - 1), 8.0, 2)
    found = integrate(wave, lambda rho, x, y: rho * y * (abs(x - 1) < 0.03), 1e-6)
    assert found.value == pytest.approx(share(0.97, 1.03), rel=1e-6)
