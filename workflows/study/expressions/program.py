"""A checked expression as a list of NumPy calls, in which equal sub-expressions are computed once."""

import ast
import operator
from collections.abc import Callable, Hashable, Mapping
from functools import lru_cache, partial, reduce
from itertools import pairwise
from typing import Any

import numpy as np

from ...errors import StudyError
from .functions import CONSTANTS, FUNCTIONS, OPERATORS
from .notation import read_tree


class Program:
    """Variables may be arrays or the solver's tracing symbols, so only operators and ufuncs touch them."""

    def __init__(self, source: str) -> None:
        self._source = source
        self._slots: dict[Hashable, int] = {}
        self._constants: list[Any] = []  # By slot; None where a run fills it in.
        self._inputs: dict[str, int] = {}
        self._steps: list[tuple[int, Callable[..., Any], tuple[int, ...], list[int]]] = []
        self._result = self._add(read_tree(source))
        # Each array is let go after its last use, as a grid in 3D has no room for them all.
        last_uses = {slot: spent for _, _, operands, spent in self._steps for slot in operands}
        for slot, spent in last_uses.items():
            if self._constants[slot] is None:
                spent.append(slot)

    # Overflow in sech's tails, and 0/0 in the branch that where() drops, are harmless.
    @np.errstate(all="ignore")
    def run(self, values: Mapping[str, Any]) -> Any:
        slots = self._constants.copy()
        for name, slot in self._inputs.items():
            value = values[name]
            slots[slot] = np.float64(value) if type(value) in (float, int) else value
        for slot, call, operands, spent in self._steps:
            arguments = [slots[operand] for operand in operands]
            try:
                slots[slot] = call(*arguments)
            except TypeError:
                if call is operator.call or not any(map(np.iscomplexobj, arguments)):
                    raise
                raise StudyError(f"'{self._source}' gives {call.__name__} a complex number") from None
            for operand in spent:
                slots[operand] = None
        return slots[self._result]

    def _add(self, node: ast.expr) -> int:
        match node:
            case ast.Constant(value=int() | float() as real):
                return self._constant(np.float64(real))  # With Python's integers, 9**9**9 would never end.
            case ast.Constant(value=complex() as imaginary):
                return self._constant(np.complex128(imaginary))
            case ast.Name(id=name) if name in CONSTANTS:
                return self._constant(np.float64(CONSTANTS[name]))
            case ast.Name(id=name):
                return self._inputs.setdefault(name, self._slot(("input", name)))
            case ast.BinOp():
                return self._step(OPERATORS[type(node.op)], self._add(node.left), self._add(node.right))
            case ast.UnaryOp():
                return self._step(OPERATORS[type(node.op)], self._add(node.operand))
            case ast.BoolOp():
                return reduce(partial(self._step, OPERATORS[type(node.op)]), map(self._add, node.values))
            case ast.Compare():
                pairs = zip(node.ops, pairwise(map(self._add, (node.left, *node.comparators))), strict=True)
                truths = [self._step(OPERATORS[type(op)], *pair) for op, pair in pairs]
                return reduce(partial(self._step, operator.mul), truths)
            case ast.Call(func=ast.Name(id=name)) if name in FUNCTIONS:
                return self._step(FUNCTIONS[name].call, *map(self._add, node.args))
        assert isinstance(node, ast.Call)
        return self._step(operator.call, *map(self._add, (node.func, *node.args)))

    def _slot(self, key: Hashable, constant: Any = None) -> int:
        if key not in self._slots:
            self._slots[key] = len(self._constants)
            self._constants.append(constant)
        return self._slots[key]

    def _constant(self, value: Any) -> int:
        return self._slot(repr(value), value)

    def _step(self, call: Callable[..., Any], *operands: int) -> int:
        if (call, operands) not in self._slots:
            self._steps.append((self._slot((call, operands)), call, operands, []))
        return self._slots[call, operands]


@lru_cache(maxsize=1024)
def compiled(source: str) -> Program:
    return Program(source)
