"""The script that a competent user would write: splitting in one box, with an absorbing rim.

It shares no code with the solver.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from ordinary import Problem, Settings
from scipy import fft
from scipy.interpolate import make_interp_spline

# Kicks and drifts by order. The fourth is SRKN₆ᵇ of Blanes and Moan, J. Comput. Appl. Math. 142 (2002) 313.
_B, _A = [0.0829844064174052, 0.396309801498368, -0.0390563049223486], [0.245298957184271, 0.604872665711080]
SCHEMES = {
    2: ([0.5, 0.5], [1.0]),
    4: ([*_B, 1 - 2 * sum(_B), *_B[::-1]], [*_A, 0.5 - sum(_A), 0.5 - sum(_A), *_A[::-1]]),
}


def axes(s: Settings) -> list[Any]:
    lines = [np.linspace(-w, w, n, endpoint=False) for w, n in zip(s.half_width, s.points, strict=True)]
    return [lines[0] + s.shift, *lines[1:]]


def propagate(p: Problem, s: Settings, faces: list[Any]) -> Iterator[Any]:
    """Yield the wave at each sample. For an outflow, add each step's ψ and ψ′ at the two faces to `faces`."""
    x, h = np.ix_(*axes(s)), p.times[1] / s.steps
    k = np.ix_(*(np.pi * n / w * fft.fftfreq(n) for w, n in zip(s.half_width, s.points, strict=True)))
    v = p.averaged(*x, x[0][1] - x[0][0]) if p.averaged else p.potential(*x) if p.potential else 0
    for line, w in zip((x[0] - s.shift, *x[1:]), s.half_width, strict=True):
        v = v - 1j * s.strength * np.sin(np.pi / 2 * np.clip((abs(line) - w) / s.rim + 1, 0, 1)) ** s.power
    b, a = SCHEMES[s.order]
    run = 1 if p.outflow else s.steps  # Between looks at the wave, a step's last kick joins the next's first.
    b, a = [b[0], *[*b[1:-1], 2 * b[0]] * (run - 1), *b[1:]], a * run
    kick = {c: np.exp(-1j * c * h * v) for c in set(b)}
    drift = {c: np.exp(-0.5j * c * h * sum(q**2 for q in k)) for c in set(a)}
    forward, back = (fft.fft, fft.ifft) if len(x) == 1 else (fft.fftn, fft.ifftn)
    psi, t = p.initial(*x).astype(complex), 0.0
    if p.outflow:
        phases = np.exp(1j * np.outer([-p.interior[0] - x[0][0], p.interior[0] - x[0][0]], k[0]))
        probes = fft.fft(np.vstack([phases, 1j * k[0] * phases])).real.astype(complex) / psi.size
        faces.append(probes @ psi)
    yield psi
    for _ in p.times[1:]:
        for _ in range(s.steps // run):
            for c, d in zip(b, [*a, 0], strict=True):
                psi *= kick[c]
                if p.drive:
                    psi *= np.exp(-1j * c * h * p.drive(*x, t))
                if p.g:
                    psi *= np.exp(-1j * c * h * p.g * (psi.real**2 + psi.imag**2))
                if d:
                    psi = forward(psi, overwrite_x=True)
                    psi *= drift[d]
                    psi, t = back(psi, overwrite_x=True), t + d * h
            if p.outflow:
                faces.append(probes @ psi)
        yield psi


def outflow(p: Problem, s: Settings, faces: list[Any]) -> Any:
    """At each sample, the mass that has left through the lower and the upper face."""
    values = np.array(faces)
    current = (values[:, :2].conj() * values[:, 2:]).imag * [-1, 1]
    return make_interp_spline(np.linspace(0, p.end, len(faces)), current, k=7).antiderivative()(p.times)


def interior(p: Problem, s: Settings) -> tuple[tuple[slice, ...], list[Any]]:
    """The interior's index in the box, and its points along each axis."""
    index = tuple(slice(*np.searchsorted(x, [-w, w])) for x, w in zip(axes(s), p.interior, strict=True))
    return index, [x[part] for x, part in zip(axes(s), index, strict=True)]


def run_script(p: Problem, s: Settings) -> tuple[list[Any], list[Any], Any]:
    """The interior's points, the wave on them at each sample, and the outflow or None."""
    (index, points), faces = interior(p, s), list[Any]()
    waves = [psi[index].copy() for psi in propagate(p, s, faces)]
    return points, waves, outflow(p, s, faces) if p.outflow else None
