"""Call bound kernels in turn from compiled code, as Python's call takes as long as a small transform.

A call is recorded as a row of words: the address of a function that replays it, the kernel's address, and its
arguments as Numba lays them out.
"""

from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

import numpy as np

from .kernels import Kernel, emitted, generated, kernel, unbound

HEAD_WORDS = 2


def compiled_cycle(
    calls: Sequence[Callable[..., None]], delays: Sequence[float]
) -> Callable[..., None] | None:
    """See `backend.cycle`. None unless all are kernels, bound to all but a last float, which is the time."""
    found = [each for call in calls if (each := unbound(call))]
    if len(found) < len(calls):
        return None
    table = np.empty((len(calls), HEAD_WORDS + max(code.words for code, _ in found)), np.int64)
    for row, (code, arguments) in zip(table, found, strict=True):
        _recorder(code.signature).bind(row)(code.address, arguments + (0.0,) * code.ends_with_float)
    return _run.bind(table, np.array(delays, float))


@cache
def _recorder(signature: str) -> Kernel:
    return Kernel(_record, f"i8[::1], i8, Tuple(({signature},))")


def _record(row: Any, address: int, arguments: Any) -> None:
    _store_call(row, address, arguments)


# With no fused operation, the times are those of the plain loop to the last bit.
@kernel("i8[:, ::1], f8[::1], i8, f8, f8, i8, i8", licences=())
def _run(table: Any, delays: Any, skipped: int, t: float, h: float, first: int, stop: int) -> None:
    for turn in range(first, stop):
        for i in range(0 if turn else skipped, len(table)):
            _replay(table[i], t + turn * h + delays[i])


def _replay_type(row: Any) -> Any:
    from llvmlite import ir

    return ir.FunctionType(ir.VoidType(), [row.type, ir.DoubleType()])


@emitted
def _replay(builder: Any, row: Any, t: Any) -> None:
    builder.call(builder.inttoptr(builder.load(row), _replay_type(row).as_pointer()), [row, t])


@generated
def _store_call(context: Any, builder: Any, kinds: Any, values: Any) -> None:
    from llvmlite import ir
    from numba.core import cgutils, types

    (_, address, arguments), word = values, ir.IntType(64)
    row = context.make_array(kinds[0])(context, builder, values[0]).data

    def stored(builder: Any, row: Any) -> Any:
        return builder.bitcast(builder.gep(row, [word(HEAD_WORDS)]), arguments.type.as_pointer())

    replay = ir.Function(builder.module, _replay_type(row), builder.module.get_unique_name("replay"))
    replay.linkage, (its_row, t) = "internal", replay.args
    body = ir.IRBuilder(replay.append_basic_block())
    loaded = cgutils.unpack_tuple(body, body.load(stored(body, its_row)))
    if kinds[2][-1] == types.float64:
        loaded[-1] = t
    callee_type = context.call_conv.get_function_type(types.none, kinds[2].types).as_pointer()
    callee = body.inttoptr(body.load(body.gep(its_row, [word(1)])), callee_type)
    context.call_conv.call_function(body, callee, types.none, kinds[2].types, loaded)
    body.ret_void()

    builder.store(builder.ptrtoint(replay, word), row)
    builder.store(address, builder.gep(row, [word(1)]))
    builder.store(arguments, stored(builder, row))
