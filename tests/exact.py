"""Closed-form solutions, and the distance of a run from one."""

import math

import numpy as np
from scipy.special import erf

from tdpsf_core import STEPPERS, Grid, large_box, solve
from tdpsf_core.problem.survey import Survey


def free_gaussian(x, t, v=0.0, centre=0.0, a=1.0):
    """exp(iv(x − centre) − (x − centre)²/4a) under the free flow."""
    x, z = x - centre, 1 + 0.5j * t / a
    return z**-0.5 * np.exp(1j * (v * x - v**2 * t / 2) - (x - v * t) ** 2 / (4 * a * z))


def free_packet(points, t, velocity, a=1.0):
    """The product of free Gaussians along the broadcastable coordinates `points`."""
    return math.prod(free_gaussian(x, t, v, a=a) for x, v in zip(points, velocity, strict=True))


def packet(velocity, a=1.0):
    """`free_packet` at t = 0, as initial data in as many dimensions as `velocity` has."""
    return [
        lambda x: free_packet((x,), 0, velocity, a),
        lambda x, y: free_packet((x, y), 0, velocity, a),
        lambda x, y, z: free_packet((x, y, z), 0, velocity, a),
    ][len(velocity) - 1]


def soliton(x, t, v):
    return np.exp(1j * (v * x + (1 - v**2) * t / 2)) / np.cosh(x - v * t)


def driven_oscillator(x, t):
    """The ground state of x²/2, pushed by the force cos 2t (a coherent state)."""
    q, p = (np.cos(t) - np.cos(2 * t)) / 3, (2 * np.sin(2 * t) - np.sin(t)) / 3
    # The classical action, which is qp/2 + ½∫q cos 2t dt.
    action = q * p / 2 + (np.sin(t) / 2 + np.sin(3 * t) / 6 - t / 2 - np.sin(4 * t) / 8) / 6
    return np.exp(-((x - q) ** 2) / 2 + 1j * (p * (x - q) + action - t / 2))


def errors(solution, exact):
    """The relative error at each sample; `exact` takes the coordinates and then t."""
    mesh = solution.mesh
    points = np.ix_(*mesh.interior_x)
    pairs = zip(solution.psi, solution.t, strict=True)
    return np.array([mesh.interior_norm(psi - exact(*points, t)) for psi, t in pairs]) / solution.initial_norm


def distances(solution, reference):
    pairs = zip(solution.psi, reference.psi, strict=True)
    return np.array([solution.mesh.interior_norm(a - b) for a, b in pairs]) / solution.initial_norm


def sech(x):
    return 1 / np.cosh(x)


def against(initial, equation, times, fine, grid, **options):
    """A 1D run, and its largest distance from one on a large box with the `fine` spacing and step."""
    box, rim = large_box(Grid(grid.interior, 51.2, fine[0]), 3)
    settings = {"dt": fine[1], "stepper": STEPPERS[6], "boundary": rim}
    reference = solve(initial, equation, box, times, on_alarm="flag", check=False, **settings)

    def distance(snapshot):
        difference = snapshot.interpolate(reference.mesh.interior_x) - reference.psi[snapshot.index]
        return reference.mesh.interior_norm(difference) / reference.initial_norm

    solution = solve(initial, equation, grid, times, on_alarm="flag", observers={"": distance}, **options)
    return solution, max(solution.observed[""])


def surveyed(equation, mesh, end, tolerance=1e-6):
    """The survey for a wave of density 1 at the origin."""
    return Survey(equation, mesh.interior, np.zeros(mesh.ndim), mesh.nyquist, 1.0, end, tolerance)


def sech_transmission(k, height):
    """Through height·sech²x, for a height above 1/8."""
    return 1 / (1 + (np.cosh(np.pi / 2 * np.sqrt(8 * height - 1)) / np.sinh(np.pi * k)) ** 2)


def gaussian_share(low, high, centre, width):
    """Of the density exp(−(x − centre)²/width²), between two points."""
    return (erf((high - centre) / width) - erf((low - centre) / width)) / 2
