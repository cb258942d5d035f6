"""Parameter studies of the (nonlinear) Schrödinger equation on unbounded space."""

from typing import TYPE_CHECKING

from .errors import StudyError, StudyWarning

__all__ = ["StudyError", "StudyWarning", "open", "run"]

if TYPE_CHECKING:
    from .accessor import open_dataset as open
    from .api import run
else:

    def __getattr__(name: str) -> object:
        # Dask, xarray and Numba take seconds to import, which `tdpsf --help` should not wait for.
        if name == "open":
            from .accessor import open_dataset

            return open_dataset
        if name == "run":
            from .api import run

            return run
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __all__
