"""Numba kernels that are compiled when first needed, and kept on disk.

Numba's own cache does not serve: it refuses generated code, raises if no folder is writable or a file is
damaged, and keeps an index that concurrent writers can set at odds with the files.

This module, `cycle.py` and `convolution/passes.py` hold all our uses of Numba's private parts. Whatever goes
wrong with them is raised as a KernelError when a kernel is loaded, and so before it touches any array.
"""

import pickle
import sys
from collections.abc import Callable
from functools import cached_property, partial
from itertools import chain
from types import CodeType, FunctionType
from typing import Any, NamedTuple

import numpy as np

from .. import files
from ..clock import untimed
from ..ledger import held

# Fused multiply-adds only: the other fast-math licences would undo range reductions or hide NaN.
EXACT = ("contract",)
# For sums whose last bits do not matter; in a fixed order they would not vectorise.
ANY_ORDER = ("contract", "reassoc")


class KernelError(RuntimeError):
    """A kernel could not be compiled or loaded."""


def describe(error: Exception) -> str:
    """In one line, as Numba's messages fill pages."""
    first_line = str(error).strip().partition("\n")[0]
    return f"{type(error).__name__}: {first_line}"


class MachineCode(NamedTuple):
    checked: Callable[..., Any]
    unchecked: Callable[..., Any]
    arrays: list[tuple[int, np.dtype[Any], int, bool]]  # position, type, axes, and whether contiguous
    signature: str
    address: int  # for compiled callers
    words: int  # Its arguments take up no more.
    ends_with_float: bool


_loaded: dict[Callable[..., Any], MachineCode] = {}


def unbound(call: Callable[..., Any]) -> tuple[MachineCode, tuple[Any, ...]] | None:
    """The code and the arguments of a call that `Kernel.bind` has made, and None for any other."""
    if isinstance(call, partial) and (code := _loaded.get(call.func)):
        return code, call.args
    return None


class Kernel:
    """`function` for the Numba types in `signature`. It may call plain functions, but not allocate."""

    def __init__(
        self, function: Callable[..., Any], signature: str, licences: tuple[str, ...] = EXACT
    ) -> None:
        self._function, self._signature, self._licences = function, signature, licences

    def __call__(self, *arguments: Any) -> Any:
        return self._code.checked(*arguments)

    def load(self) -> None:
        """Get the machine code now, rather than in the middle of a run."""
        _ = self._code

    def self_test(self) -> None:
        """Compile the kernel even if it is on disk, and then read it back."""
        self._build(reuse=False)
        self.load()

    def bind(self, *leading: Any) -> Callable[..., Any]:
        """The kernel with its first arguments filled in, which must include all its arrays.

        They are checked here, as Numba's check on every call would take a tenth of a small step.
        """
        _, entry, arrays, *_ = self._code
        for index, dtype, ndim, contiguous in arrays:
            array = held(leading[index])
            if array.dtype != dtype or array.ndim != ndim or (contiguous and not array.flags.c_contiguous):
                raise TypeError(f"argument {index} does not fit the kernel's signature, {self._signature}")
        return partial(entry, *leading)

    @cached_property
    def _code(self) -> MachineCode:
        return self._build(reuse=True)

    def _build(self, reuse: bool) -> MachineCode:
        try:
            with untimed():
                dispatcher = self._compile(reuse)
            ((kinds, result),) = dispatcher.overloads.items()
            arrays = [
                (index, np.dtype(kind.dtype.name), kind.ndim, kind.layout == "C")
                for index, kind in enumerate(kinds)
                if hasattr(kind, "layout")
            ]
            address = result.library.get_pointer_to_function(result.fndesc.llvm_func_name)
            if not (callable(result.entry_point) and address):
                raise TypeError("the entry point is not a function")
            context = result.target_context
            words = sum(context.get_abi_sizeof(context.get_value_type(kind)) // 8 + 1 for kind in kinds)
            details = arrays, self._signature, address, words, str(kinds[-1]) == "float64"
            code = _loaded[result.entry_point] = MachineCode(dispatcher, result.entry_point, *details)
            return code
        except Exception as error:
            raise KernelError(describe(error)) from error

    def _compile(self, reuse: bool) -> Any:
        import llvmlite
        import numba

        key = f"{sys.version} {numba.__version__} {llvmlite.__version__}"
        key += f" {numba.config.CPU_NAME} {numba.config.CPU_FEATURES}"
        key += f" {self._signature} {self._licences} {_fingerprint(self._function)}"
        dispatcher = _jit(self._function, self._licences)
        # Machine code from different processes is linked by name, so the name must be its own.
        dispatcher.py_func.__qualname__ += files.digest(key)
        if not hasattr(dispatcher, "_cache"):
            raise AttributeError("a dispatcher has no _cache")
        dispatcher._cache = KernelCache(key, reuse)
        dispatcher.compile(f"({self._signature},)")
        dispatcher.disable_compile()
        return dispatcher


def kernel(signature: str, licences: tuple[str, ...] = EXACT) -> Callable[[Callable[..., Any]], Kernel]:
    return partial(Kernel, signature=signature, licences=licences)


def emitted(emit: Any) -> Callable[..., None]:
    """Let kernels call what `emit` writes in LLVM, from a builder, integers and pointers to arrays' data."""
    emit.emits = True
    return emit  # type: ignore[no-any-return]


def generated(emit: Any) -> Callable[..., None]:
    """As `emitted`, from Numba's context, a builder, the arguments' types, and their values as they are."""
    emit.is_typed = True
    return emitted(emit)


def _intrinsic(emit: Any) -> Any:
    import numba.extending
    from numba.core import cgutils, types
    from numba.core.types.containers import StarArgTuple

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        def plain(kind: Any, value: Any) -> Any:
            is_array = isinstance(kind, types.Array)
            return context.make_array(kind)(context, builder, value).data if is_array else value

        kinds, values = signature.args[0], cgutils.unpack_tuple(builder, values[0])
        if hasattr(emit, "is_typed"):
            emit(context, builder, kinds, values)
        else:
            emit(builder, *map(plain, kinds, values))

    def typed(context: Any, *kinds: Any) -> Any:
        contiguous = all(getattr(kind, "layout", "C") == "C" for kind in kinds)
        return (numba.void(StarArgTuple(kinds)), generate) if contiguous else None

    return numba.extending.intrinsic(typed)


def _jit(function: Any, licences: tuple[str, ...], inline: bool = False) -> Any:
    import numba

    if hasattr(function, "emits"):
        return _intrinsic(function)
    helpers = {
        name: _jit(value, licences, inline=True)
        for name, value in _globals_of(function).items()
        if isinstance(value, FunctionType)
    }
    linked = FunctionType(function.__code__, function.__globals__ | helpers)
    # Without reference counts a call costs less, and loading needs none of Numba's compiler.
    options = {"nogil": True, "error_model": "numpy", "_nrt": False, "forceinline": inline}
    return numba.njit(fastmath=set(licences), **options)(linked)


def _globals_of(function: Any) -> dict[str, Any]:
    space = function.__globals__
    return {name: space[name] for name in _names(function.__code__) if name in space}


def _names(code: CodeType) -> list[str]:
    """Comprehensions and inner functions keep their names to themselves."""
    inner = (constant for constant in code.co_consts if isinstance(constant, CodeType))
    return [*code.co_names, *chain.from_iterable(map(_names, inner))]


def _fingerprint(value: Any) -> str:
    """Changes with the code of a function, and with the helpers and constants that it uses."""
    if isinstance(value, FunctionType):
        # Saved code names its modules, and imports them when it is loaded.
        return "".join(map(_fingerprint, (value.__module__, value.__code__, *_globals_of(value).values())))
    if isinstance(value, CodeType):
        return f"{value.co_code.hex()} {value.co_names} {[*map(_fingerprint, value.co_consts)]}"
    return str(getattr(value, "__name__", repr(value)))


class KernelCache:
    """The part of Numba's cache interface that a dispatcher uses."""

    cache_path = None

    def __init__(self, key: str, reuse: bool) -> None:
        self._key, self._reuse = key, reuse

    def load_overload(self, signature: Any, context: Any) -> Any:
        from numba.core.compiler import CompileResult

        data = self._reuse and files.load("kernels", self._key)
        return CompileResult._rebuild(context, *pickle.loads(data)) if data else None

    def save_overload(self, signature: Any, result: Any) -> None:
        from numba.core.serialize import dumps

        if not result.library.has_dynamic_globals:
            files.save("kernels", self._key, dumps(result._reduce()))
