"""`dataset.tdpsf`. Each method imports what it needs, so that opening a store stays quick."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import xarray as xr

from .store.reader import open_store

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Names = str | Sequence[str]


def _listed(names: Names) -> list[str]:
    return [names] if isinstance(names, str) else list(names)


@xr.register_dataset_accessor("tdpsf")  # type: ignore[no-untyped-call]
class Methods:
    """What a store's dataset, or any selection from it that keeps `status`, can do.

    Example:
        >>> import tdpsf
        >>> study = {
        ...     "parameters": {"height": [1, 3]},
        ...     "equation": {"initial": "height * exp(-x^2 / 2)"},
        ...     "grid": {"interior": 10},
        ...     "time": {"end": 1, "samples": 3},
        ...     "observables": {"weight": "integral(rho) / sqrt(pi)"},
        ... }
        >>> results = tdpsf.run(study, "heights.zarr", progress=False)
        >>> print(results.tdpsf.trusted().tdpsf.quantity("final_weight").values.round(6))
        [1. 9.]
        >>> print(results.tdpsf.mean("height", "final_weight").final_weight.values.round(6))
        5.0
        >>> print(results.tdpsf.compare(results, "final_weight").final_weight.values)
        [0. 0.]
        >>> print(results.sel(height=3).tdpsf.settings()["parameters"]["height"] == 3)
        True
        >>> results.tdpsf.plot(show="final_weight").savefig("heights.png")
    """

    def __init__(self, dataset: xr.Dataset) -> None:
        self._dataset = dataset

    def _now(self) -> xr.Dataset:
        from .analysis.cases import as_of_now

        return as_of_now(self._dataset)

    def quantity(self, name: str) -> xr.DataArray:
        """A variable or a derived quantity, with NaN for pending and failed cases.

        Args:
            name: A variable, `mass_left`, or `final_NAME` or `max_NAME` for any series NAME.

        Returns:
            A derived quantity has one value for each case. A variable keeps its dimensions.
        """
        from .store.quantities import quantity

        return quantity(self._now(), name)

    def trusted(self) -> xr.Dataset:
        """The same cases, with NaN for all but those that are `ok` and whose reference is trusted.

        It warns of pending and failed cases, which xarray's own `mean` would now skip.
        """
        from .analysis.trust import trusted

        return trusted(self._now())

    def mean(self, over: Names, quantities: Names = ()) -> xr.Dataset:
        """The mean over some axes. It never skips a case.

        Args:
            over: The name of an axis, or several.
            quantities: One name or several, as for `quantity`; by default all variables.

        Returns:
            A dataset without those axes. A mean over a pending or failed case is NaN. `status` is the worst
            among the cases behind each mean.
        """
        from .analysis.mean import mean

        return mean(self._now(), _listed(over), _listed(quantities))

    def compare(
        self, other: xr.Dataset, quantities: Names = (), *, join: Literal["exact", "inner", "outer"] = "exact"
    ) -> xr.Dataset:
        """This store minus another, case by case.

        Args:
            other: The dataset of the other store.
            quantities: One name or several, as for `quantity`; by default all variables that both hold.
            join: What becomes of labels that only one has. "exact" refuses them, "inner" leaves them out,
                and "outer" keeps them as pending.

        Returns:
            A dataset of the differences. `status` is the worse of the two.
        """
        from .analysis.cases import as_of_now
        from .analysis.comparison import compare

        return compare(self._now(), as_of_now(other), _listed(quantities), join)

    def transmission(self, within: float = 0.01) -> xr.Dataset:
        """T(E) and R(E) of a static linear problem in 1D, from one packet. Other problems are refused.

        Args:
            within: `T` and `R` are NaN where their estimated error exceeds this, as off the packet's band.

        Returns:
            `T`, `R` and their `error`, by the `momentum` with which a wave comes in, and with the coordinate
            `energy`.
        """
        from .analysis.spectra import transmission

        return transmission(self._now(), within)

    def by_angle(self, angles: int = 360, momentum: float | None = None) -> xr.DataArray:
        """The mass that has left per radian, from a spectrum in 2D.

        Args:
            angles: How many directions, evenly from the x axis towards the y axis.
            momentum: Take only this modulus of the momentum, and give the mass per unit of it too.

        Returns:
            The dimension `angle`, in degrees, replaces the momenta. NaN in directions that they do not reach.
        """
        from .analysis.spectra import by_angle

        return by_angle(self._now(), angles, momentum)

    def settings(self) -> dict[str, Any]:
        """The tables of a study that runs just this case, which `.sel` has picked, to the same answer."""
        from .analysis.rerun import settings

        return settings(self._now())

    def plot(
        self,
        kind: Literal["sweep", "density", "phase-space"] = "sweep",
        *,
        show: Names = (),
        x: str | None = None,
        y: str | None = None,
        time: float | None = None,
    ) -> "Figure":
        """The Matplotlib figure that `tdpsf plot` draws with these options.

        Args:
            kind: "sweep" draws all cases. The others draw the wave of one, which `.sel` has picked.
            show: For a sweep, a quantity, a series, a spectrum or "psi", or several for as many rows.
            x: For a sweep, the horizontal axis, or "t".
            y: For a sweep, a second axis, which makes a map.
            time: For a wave, draw only the sample that is nearest to this time.
        """
        from .figures.figure import Options, draw

        return draw(self._dataset, Options(kind, _listed(show), x, y, time))


def open_dataset(store: str | Path) -> xr.Dataset:
    """Open results lazily, as a dataset that has the methods `.tdpsf`.

    Args:
        store: The folder that a run wrote, or a zip file of it.

    Returns:
        The study's axes are its dimensions. Cases that have not run are `pending`, and read as NaN.
    """
    return open_store(store)
