"""A truth that shares no code with the solver."""

import numpy as np


def in_large_box(
    initial, potential, end, half_width, points, steps, x, field=lambda t: 0, f=lambda rho, x, t: 0
):
    """The last wave at `x`, by Strang's steps and Richardson's extrapolation."""
    box, dx = np.linspace(-half_width, half_width, points, endpoint=False, retstep=True)
    k, spectra = 2 * np.pi * np.fft.fftfreq(points, dx), []
    for count in (steps, 2 * steps):
        psi, h = initial(box), end / count
        for t in (np.arange(count) + 0.5) * h:
            energy = potential(box, t)
            psi = psi * np.exp(-0.5j * h * (energy + f(np.abs(psi) ** 2, box, t)))
            psi = np.fft.ifft(np.exp(-0.5j * h * (k + field(t)) ** 2) * np.fft.fft(psi))
            psi *= np.exp(-0.5j * h * (energy + f(np.abs(psi) ** 2, box, t)))
        spectra.append(np.fft.fft(psi) / points)
    return np.exp(1j * np.outer(x + half_width, k)) @ (4 * spectra[1] - spectra[0]) / 3


def nothing(x, t):
    return 0


def assert_right(solution, true, tolerance):
    sizes = [
        solution.mesh.interior_norm(psi) / solution.initial_norm for psi in (true, solution.psi[-1] - true)
    ]
    assert sizes[0] > 3 * tolerance > 3 * sizes[1]
