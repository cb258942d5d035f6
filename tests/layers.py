"""Exact waves in potentials made of flat layers and deltas, as sums over the scattering states."""

import numpy as np


def scattering_states(k, x, edges, heights, deltas=None):
    """A row for each momentum `k` that comes from the left, and the amplitudes that get through.

    `heights` has one entry more than `edges`, and starts with 0. `deltas` has a strength for each edge.
    """
    q = np.sqrt(k**2 - 2 * np.array(heights, complex)[:, None])
    value, slope = np.ones_like(q[-1]), 1j * q[-1]
    states = np.exp(1j * np.outer(q[-1], np.maximum(x - edges[-1], 0)))
    for i in reversed(range(len(edges))):
        slope = slope - 2 * (deltas[i] if deltas else 0) * value
        start = edges[i - 1] if i else -np.inf
        inside = (x < edges[i]) & (x >= start)
        angles = np.outer(q[i], x[inside] - edges[i])
        states[:, inside] = value[:, None] * np.cos(angles) + (slope / q[i])[:, None] * np.sin(angles)
        if i:
            cos, sin = np.cos(q[i] * (start - edges[i])), np.sin(q[i] * (start - edges[i]))
            value, slope = value * cos + slope / q[i] * sin, slope * cos - value * q[i] * sin
    incoming = (value + slope / (1j * k)) / 2 * np.exp(-1j * k * edges[0])
    return states / incoming[:, None], 1 / incoming


def packet(start, width, momentum):
    return lambda x: np.exp(-(((x - start) / width) ** 2) + 1j * momentum * x)


def scattered(x, times, start, width, momentum, edges, heights, deltas=None):
    """`packet`, which must start clear of the layers and move to the right, at each of `times`."""
    k, dk = np.linspace(max(momentum - 9 / width, 1e-3), momentum + 9 / width, 1500, retstep=True)
    weights = np.exp(-((width * (k - momentum) / 2) ** 2) - 1j * (k - momentum) * start)
    weights = weights * width * dk / (2 * np.sqrt(np.pi)) * np.exp(-0.5j * np.outer(times, k**2))
    return weights @ scattering_states(k, x, edges, heights, deltas)[0]


def largest_error(solution, exact):
    return max(map(solution.mesh.interior_norm, solution.psi - exact)) / solution.initial_norm


def transmitted(width, momentum, edges, heights):
    """The share of `packet` that gets through in the end."""
    k = np.linspace(max(momentum - 9 / width, 1e-3), momentum + 9 / width, 4000)
    weights = np.exp(-((width * (k - momentum)) ** 2) / 2)
    shares = abs(scattering_states(k, k[:0], edges, heights)[1]) ** 2 * np.sqrt(1 - 2 * heights[-1] / k**2)
    return shares @ weights / weights.sum()
