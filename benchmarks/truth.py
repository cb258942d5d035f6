"""The ordinary problems' true answers, in closed form or from a large box, and the measure of an error."""

import hashlib
import math
import os
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from ordinary import Problem, Settings
from scipy import fft
from script import axes, outflow, propagate, run_script

CACHE = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "tdpsf-benchmarks"
# The truth is a run that is finer in every way than one which agrees with it to this part of the tolerance.
AGREEMENT = 0.05


@dataclass(frozen=True)
class Truth:
    """`waves` holds each sample on the interior's Chebyshev points, from which any others can be had."""

    problem: Problem
    waves: Any
    outflow: Any
    norm: float

    def error(self, points: Sequence[Any], waves: Iterable[Any], outflow: Any) -> float:
        """The largest error of any sample, in the wave or the outflow."""
        return max(*self.wave_errors(points, waves), self.outflow_error(outflow))

    def wave_errors(self, points: Sequence[Any], waves: Iterable[Any]) -> Iterator[float]:
        """Each sample's error in L² on the interior, over the initial norm, at the contender's `points`."""
        matrices, weights = [], []
        for x, w, n in zip(points, self.problem.interior, self.waves.shape[1:], strict=True):
            # The barycentric formula.
            terms = (
                (-1.0) ** np.arange(n) * np.r_[0.5, np.ones(n - 2), 0.5] / (x[:, None] - _nodes(w, n) + 1e-30)
            )
            matrices.append(terms / terms.sum(axis=1, keepdims=True) + 0j)
            weights.append(np.diff(np.r_[-w, (x[1:] + x[:-1]) / 2, w])[None])
        for wave, true in zip(waves, self.waves, strict=True):
            squares = _apply(weights, np.abs(wave - _apply(matrices, true)) ** 2).item()
            yield math.sqrt(squares) / self.norm if math.isfinite(squares) else math.inf

    def outflow_error(self, found: Any) -> float:
        """Over the initial mass."""
        if not self.problem.outflow:
            return 0.0
        return float(np.abs(np.reshape(found, (-1, 2)) - self.outflow).max()) / self.norm**2


def truth_of(name: str, p: Problem) -> Truth:
    # A crude run's answer changes with any of the problem's formulas.
    crude = run_script(p, replace(p.ample, points=(64,) * len(p.interior), steps=1, order=2))[1][-1]
    digest = hashlib.sha256(crude.tobytes() + repr((p.ample, p.tolerance)).encode()).hexdigest()
    path = CACHE / f"{name}-{digest[:12]}.npz"
    if not path.exists():
        truth = _closed_form(p) if p.exact else _computed(p, _finer(p.ample))
        doubt = truth.error(*run_script(p, p.ample)) / p.tolerance
        if not doubt <= (1 if p.exact else AGREEMENT):
            raise SystemExit(f"{name}: the ample settings are off by {doubt:.2g} tolerances; enlarge them")
        CACHE.mkdir(parents=True, exist_ok=True)
        draft = path.with_suffix(f".{os.getpid()}.npz")
        np.savez(draft, waves=truth.waves, outflow=truth.outflow, norm=truth.norm)
        draft.replace(path)
    with np.load(path) as kept:
        return Truth(p, kept["waves"], kept["outflow"], float(kept["norm"]))


def _finer(s: Settings) -> Settings:
    return replace(
        s,
        half_width=tuple(1.25 * w for w in s.half_width),
        points=tuple(fft.next_fast_len(int(1.55 * n)) for n in s.points),
        rim=1.25 * s.rim,
        steps=2 * s.steps,
    )


def _computed(p: Problem, s: Settings) -> Truth:
    matrices, faces = [], list[Any]()
    for x, w in zip(axes(s), p.interior, strict=True):
        k = 2 * np.pi * fft.fftfreq(x.size, x[1] - x[0])
        nodes = _nodes(w, int(abs(k).max() * w) + 16)
        matrices.append(fft.fft(np.exp(1j * np.outer(nodes - x[0], k))).real.astype(complex) / x.size)
    waves = np.array([_apply(matrices, psi) for psi in propagate(p, s, faces)])
    return Truth(p, waves, outflow(p, s, faces) if p.outflow else np.zeros(0), _initial_norm(p))


def _closed_form(p: Problem) -> Truth:
    assert p.exact is not None
    return Truth(p, p.exact(_nodes(p.interior[0], p.ample.points[0]), p.times), np.zeros(0), _initial_norm(p))


def _initial_norm(p: Problem) -> float:
    lines = axes(p.ample)
    return math.sqrt(math.prod(x[1] - x[0] for x in lines) * np.sum(np.abs(p.initial(*np.ix_(*lines))) ** 2))


def _nodes(half_width: float, count: int) -> Any:
    return -half_width * np.cos(np.linspace(0, np.pi, count))


def _apply(matrices: Sequence[Any], values: Any) -> Any:
    """One matrix along each axis."""
    for matrix in matrices:
        values = np.tensordot(values, matrix, (0, 1))
    return values
