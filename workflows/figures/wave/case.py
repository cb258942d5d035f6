"""The stored samples of one case's wave."""

import math
from dataclasses import dataclass

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ...analysis.cases import SPACE, describe_fixed, one_case, unit_of, with_unit
from ...errors import StudyError
from ...store.quantities import has_builtin
from ...study.units.product import multiplied, read_product, written
from ..roundoff import OF_SIZE
from ..slices import evenly
from ..style import literal

KEEP_SAMPLES = "run the study into a new store with --set output.psi=samples"
# A scale reaches to at least this many times the amplitude of the error.
ABOVE_ERROR = 100


@dataclass(frozen=True)
class StoredWave:
    case: xr.Dataset
    psi: xr.DataArray  # Lazy; by sample and then space, on the case's own interior.
    t: NDArray[np.float64]

    @classmethod
    def of(cls, dataset: xr.Dataset) -> "StoredWave":
        if "psi" not in dataset:
            raise StudyError(f'the store keeps no wave, as output.psi is "none"; {KEEP_SAMPLES}')
        case = one_case(dataset, "--select {axis}={label}")
        if (status := case["status"].values.item()) == "pending":
            raise StudyError("this case is still pending; run the study, or select another")
        if status == "unused":
            raise StudyError("the search did not need this probe; select an earlier one")
        t, psi = np.atleast_1d(case["t"].values), case["psi"]
        taken = np.flatnonzero(np.isfinite(t))
        if "sample" in psi.dims:
            psi = psi.isel(sample=taken)
        else:
            psi, taken = psi.expand_dims("sample"), taken[-1:]
        if not taken.size or not (inside := psi.isel(sample=0).notnull().compute()).any():
            why = f": {case['message'].values}" if "message" in case else ""  # A mean has none.
            raise StudyError(f"this case stopped before it kept a wave ({status}{why})")
        space = [axis for axis in SPACE if axis in psi.dims]
        own = {axis: inside.any([other for other in space if other != axis]).values for axis in space}
        return cls(case, psi.isel(own).transpose("sample", *space), t[taken])

    @classmethod
    def if_kept(cls, case: xr.Dataset) -> "StoredWave | None":
        try:
            return cls.of(case)
        except StudyError:
            return None

    @property
    def axes(self) -> list[str]:
        return [str(axis) for axis in self.psi.dims[1:]]

    def spacing(self, axis: str) -> float:
        return float(self.psi[axis][1] - self.psi[axis][0])

    def plane_points(self) -> dict[str, NDArray[np.float64]]:
        """Along each axis; along z only the middle one."""
        points = {axis: self.psi[axis].values for axis in self.axes}
        return {axis: at[[at.size // 2]] if axis == "z" else at for axis, at in points.items()}

    @property
    def amplitude(self) -> xr.DataArray:
        """Its square is the mass per unit length along each axis, also if that is r."""
        return math.sqrt(4 * math.pi) * self.psi * self.psi["r"] if "r" in self.axes else self.psi

    def label(self, name: str) -> str:
        """Of an axis or of t."""
        return literal(with_unit(name, unit_of(self.case[name])))

    def moment(self, sample: int) -> str:
        return literal(f"t = {self.t[sample]:.4g} {unit_of(self.case['t'])}")

    def momentum_unit(self) -> str:
        action = unit_of(self.case["setting_hbar"]) if has_builtin(self.case, "setting_hbar") else "hbar"
        return self._per_length(action, 1)

    def _per_length(self, unit: str, power: int) -> str:
        """Nothing in a study without units."""
        if not (length := unit_of(self.case[self.axes[0]])):
            return ""
        return written(multiplied([(read_product(unit), 1), (read_product(length), -power)]))

    def vector_potential(self, axis: str) -> NDArray[np.float64]:
        """At each sample."""
        every = np.broadcast_to(self.stored(f"vector_potential_{axis}", 0), self.case["t"].shape)
        return np.ravel(every)[np.isin(np.ravel(self.case["t"]), self.t)]

    def stored(self, name: str, default: float) -> NDArray[np.float64]:
        """A variable that the store holds only for the cases where it is not the default."""
        return np.asarray(
            np.nan_to_num(self.case[name].values if has_builtin(self.case, name) else default, nan=default)
        )

    def density(self, *kept: str) -> xr.DataArray:
        """|ψ|² at each sample, integrated over the axes that are not `kept` and over angles. It is lazy."""
        others = [axis for axis in self.axes if axis not in kept]
        return (abs(self.amplitude) ** 2).sum(others, skipna=False) * np.prod(
            [self.spacing(axis) for axis in others]
        )

    def least_peak(self, *kept: str) -> float:
        """The least top of a scale for `density`, so that the error which a wave leaves behind is faint."""
        error = max(float(self.stored("error_estimate", 0).max()), OF_SIZE)
        volume = math.prod(float(np.ptp(self.psi[axis].values)) for axis in kept)
        return min(ABOVE_ERROR * error, 1) ** 2 * float(self.stored("initial_norm", 1)) ** 2 / volume

    def density_label(self, *kept: str) -> str:
        others = " ".join(f"d{axis}" for axis in self.axes if axis not in kept)
        name = "4πr² |ψ|²" if kept == ("r",) else f"∫ |ψ|² {others}" if others else "|ψ|²"
        return literal(with_unit(name, self._per_length("1", len(kept))))

    def evenly(self, count: int) -> list[int]:
        """At most this many samples, from the first to the last."""
        return evenly(self.t.size, count)

    def nearest(self, time: float) -> int:
        slack = 1e-5 * self.t[-1]
        if self.t[0] - slack <= time <= self.t[-1] + slack:
            return int(np.argmin(np.abs(self.t - time)))
        if self.t.size == 1:
            raise StudyError(
                f"the store keeps the wave only at t = {self.t[0]:g}; give that, or {KEEP_SAMPLES}", "time"
            )
        last = f"{self.t[-1]:g} {unit_of(self.case['t'])}".rstrip()
        raise StudyError(f"must be from {self.t[0]:g} to {last}, not {time:g}", key="time")

    def require_samples(self) -> None:
        if self.t.size == 1:
            fix = f"{KEEP_SAMPLES}, or draw that one with --kind density --time {self.t[0]:g}"
            raise StudyError(f"this needs the wave at several times, and the store keeps one; {fix}")

    def title(self, *notes: str) -> str:
        status = self.case["status"].values.item()
        # A message's first sentence says what happened; `tdpsf status` has the rest.
        verdict = "" if status == "ok" else f"{status}: {self.case['message'].values.item().split('. ')[0]}"
        lines = [self.case.attrs.get("title", ""), describe_fixed(self.case), verdict, *notes]
        return "\n".join(literal(line, 80) for line in lines if line)
