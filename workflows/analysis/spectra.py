"""What follows from the spectrum by momentum: transmission and reflection, and the spectrum by angle."""

import math
import warnings
from numbers import Real
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ..errors import StudyError, StudyWarning
from ..store.quantities import has_result, lazy_quantity

PLANE = ["momentum_x", "momentum_y"]
# A grid's spectrum is taken to be whole, and resolved, to this share of its integral.
LOST_SHARE = 1e-3


def transmission(dataset: xr.Dataset, within: float) -> xr.Dataset:
    if not (isinstance(within, Real) and within > 0):
        raise StudyError(f"must be a number above 0, not {within!r}", key="within")
    if "spectrum_out" not in dataset or _momenta(dataset) == ["frequency"]:
        raise StudyError("this needs a spectrum; add momentum to the study's [spectra]")
    is_known = dataset["scattering_error"].notnull() if "scattering_error" in dataset else xr.DataArray(False)
    is_known = is_known.any([name for name in is_known.dims if name == "momentum"]).compute()
    ended = has_result(dataset) & dataset["spectrum_out"].notnull().any(_momenta(dataset)).compute()
    if "scattering_error" not in dataset or (ended & ~is_known).any():
        raise StudyError(
            "T(E) and R(E) exist only for a finished case on a line, with a potential that is static, and no "
            "nonlinearity, vector potential or spherical symmetry; select such cases, or use spectrum_out"
        )
    names = {"T": "transmission", "R": "reflection", "error": "error", "energy": "energy"}
    found = xr.Dataset({short: lazy_quantity(dataset, f"scattering_{name}") for short, name in names.items()})
    found = found.compute()
    kept = found["error"] <= within
    if (ended & ~kept.any(_momenta(dataset))).any():
        reason = (
            f"in some cases no momentum has T and R within {within:g}; see 'error'. The packet must start "
            "clear of the potential and move towards it, and have left by time.end"
        )
        warnings.warn(reason, StudyWarning, stacklevel=3)
    found = found.assign({name: found[name].where(kept).assign_attrs(found[name].attrs) for name in "TR"})
    found = found.assign(status=dataset["status"]).set_coords("energy")
    return found.assign_attrs(title=dataset.attrs.get("title", ""))


def _momenta(dataset: xr.Dataset) -> list[str]:
    return [str(name) for name in dataset["spectrum_out"].dims if name not in dataset["status"].dims]


def by_angle(dataset: xr.Dataset, angles: int, momentum: float | None) -> xr.DataArray:
    if "spectrum_out" not in dataset or sorted(_momenta(dataset)) != PLANE:
        raise StudyError("this needs a spectrum in 2D; add momentum to the [spectra] of such a study")
    spectrum = lazy_quantity(dataset, "spectrum_out").compute().sortby(PLANE)
    x, y = (spectrum[name].values for name in PLANE)
    if min(x.size, y.size) < 12:
        raise StudyError("needs 12 values at least along each axis, to be interpolated", "spectra.momentum")
    if not isinstance(angles, int | np.integer) or angles < 1:
        raise StudyError(f"must be a whole number from 1 up, not {angles!r}", key="angles")
    if momentum is not None and not (isinstance(momentum, Real) and 0 < momentum < math.inf):
        raise StudyError(f"must be one number above 0, not {momentum!r}", key="momentum")
    angle = np.arange(angles) * 360 / angles
    if momentum is None:
        top = math.hypot(np.abs(x).max(), np.abs(y).max())
        radii, step = np.linspace(0, top, 4 * max(x.size, y.size), retstep=True)
        weights = radii * step
        weights[0] = step**2 / 12  # Euler and Maclaurin's term for the slope of p at 0.
    else:
        radii = weights = np.array([momentum])
    points = np.outer(np.cos(np.radians(angle)), radii), np.outer(np.sin(np.radians(angle)), radii)
    inside = np.logical_and(
        *(np.abs(p - p.clip(*v[[0, -1]])) < 1e-9 * np.ptp(v) for p, v in zip(points, (x, y), strict=True))
    )
    # Every direction begins at rest, so that alone does not reach one.
    reached, doubts = inside[:, radii > 0].any(axis=1), set()

    def of_case(values: NDArray[Any]) -> NDArray[Any]:
        if not np.isfinite(values).all():
            return np.full(angles, np.nan)
        fine, coarse = (
            _interpolated(x[::n], y[::n], values[::n, ::n], points) * inside @ weights for n in (1, 2)
        )
        # The error of a quintic spline falls 64-fold with half the spacing, once that resolves the spectrum.
        if np.abs(fine - coarse).max() > 30 * LOST_SHARE * fine.max():
            doubts.add("is too coarse to be interpolated; give it more values")
        rim = max(values[[0, -1]].max(), values[:, [0, -1]].max())
        if momentum is None and rim > LOST_SHARE * values.max():
            doubts.add("ends where the spectrum has not, so the sums over the modulus lack some; widen it")
        return np.where(reached, fine, np.nan)

    found: xr.DataArray = xr.apply_ufunc(
        of_case, spectrum, input_core_dims=[PLANE], output_core_dims=[["angle"]], vectorize=True
    )
    for doubt in sorted(doubts):
        warnings.warn(f"spectra.momentum: {doubt}", StudyWarning, stacklevel=3)
    found.attrs = {"long_name": "mass that has left, per radian" + " and unit momentum" * bool(momentum)}
    labels = {"long_name": "angle from the x axis", "units": "degree"}
    return found.assign_coords(angle=("angle", angle, labels)).rename("spectrum_angle")


def _interpolated(x: NDArray[Any], y: NDArray[Any], values: NDArray[Any], points: Any) -> NDArray[Any]:
    from scipy.interpolate import RectBivariateSpline  # Slow to import.

    return np.asarray(RectBivariateSpline(x, y, values, kx=5, ky=5).ev(*points)).clip(0)
