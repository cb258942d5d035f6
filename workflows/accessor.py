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
    """What a store's dataset, or any selection from it that keeps `status`, can do."""

    def __init__(self, dataset: xr.Dataset) -> None:
        self._dataset = dataset

    def _now(self) -> xr.Dataset:
        from .analysis.cases import as_of_now

        return as_of_now(self._dataset)

    def quantity(self, name: str) -> xr.DataArray:
        """`mass_left`, `final_NAME`, `max_NAME` or a variable; NaN for pending and failed cases."""
        from .store.quantities import quantity

        return quantity(self._now(), name)

    def trusted(self) -> xr.Dataset:
        """The same cases, with NaN for all but those that are `ok` and whose reference is trusted.

        It warns of pending and failed cases, which xarray's own `mean` would now skip.
        """
        from .analysis.trust import trusted

        return trusted(self._now())

    def mean(self, over: Names, quantities: Names = ()) -> xr.Dataset:
        """The mean of `quantities`, or of all variables, over some axes. It never skips a case.

        A mean over a pending or failed case is NaN. `status` is the worst among the cases behind each mean.
        """
        from .analysis.mean import mean

        return mean(self._now(), _listed(over), _listed(quantities))

    def compare(
        self, other: xr.Dataset, quantities: Names = (), *, join: Literal["exact", "inner", "outer"] = "exact"
    ) -> xr.Dataset:
        """This store minus `other`, in `quantities` or in all variables that both hold.

        Labels that only one has are an error, unless `join` leaves them out ("inner") or keeps them as
        pending ("outer"). `status` is the worse of the two.
        """
        from .analysis.cases import as_of_now
        from .analysis.comparison import compare

        return compare(self._now(), as_of_now(other), _listed(quantities), join)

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
        """The figure that `tdpsf plot` draws with these options."""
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
