"""Choose between the compiled and the plain implementation, and fall back from the one to the other."""

import os
import threading
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

import numpy as np

from ..errors import SettingError
from .compiled.kernels import Kernel, KernelError
from .ledger import held

T = TypeVar("T")

_failure: str | None = None
_failing = threading.Lock()


def why_plain() -> str | None:
    """A sentence on why this process uses the plain implementation, or None if it uses the compiled one."""
    name = os.environ.get("TDPSF_BACKEND") or "compiled"
    if name not in ("compiled", "plain"):
        raise SettingError(
            "TDPSF_BACKEND", f"this environment variable must be 'compiled' or 'plain', not {name!r}"
        )
    return _failure if name == "compiled" else "TDPSF_BACKEND is 'plain', so nothing is compiled."


def choose(compiled: Callable[[], T], plain: Callable[[], T]) -> T:
    """The result of one of two equivalent calls. `compiled` must load its kernels before it changes data."""
    if why_plain() is None:
        try:
            return compiled()
        except KernelError as error:
            _fall_back(error)
    return plain()


def _fall_back(error: KernelError) -> None:
    global _failure
    with _failing:
        if _failure is not None:
            return
        _failure = f"Numba cannot build tdpsf's kernels ({error}), so the plain backend is used."
    advice = "It is as accurate, but slower. Install another version of Numba, or set TDPSF_BACKEND=plain."
    warnings.warn(f"{_failure} {advice}", RuntimeWarning, stacklevel=1)


class Operation:
    """A NumPy function, and a kernel that does the same with the same arguments."""

    def __init__(self, kernel: Kernel, plain: Callable[..., Any]) -> None:
        # Kernels do not warn of overflow either. The solver reports a wave that is no longer finite.
        self._kernel, self._plain = kernel, np.errstate(all="ignore")(plain)
        self.__doc__ = plain.__doc__

    def __call__(self, *arguments: Any) -> Any:
        return choose(lambda: self._kernel(*arguments), lambda: self._plain(*arguments))

    def load(self) -> None:
        """Get any machine code now, rather than in the middle of a run."""
        choose(self._kernel.load, lambda: None)

    def bind(self, *leading: Any) -> Callable[..., Any]:
        """A quicker call, with the first arguments filled in. They must include all the arrays."""
        return choose(partial(self._kernel.bind, *leading), partial(self._bind_plain, *leading))

    def _bind_plain(self, *leading: Any) -> Callable[..., Any]:
        return partial(self._plain, *(held(x) if isinstance(x, np.ndarray) else x for x in leading))


def accelerated_by(kernel: Kernel) -> Callable[[Callable[..., Any]], Operation]:
    return partial(Operation, kernel)
