"""The local sub-step: ψ ← exp(−ih(V + f)) ψ at every point."""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias
from weakref import WeakValueDictionary

from ..backend import Exponential
from ..problem.equation import Equation
from ..space.callables import arguments
from ..space.mesh import Mesh
from .wave import Wave

# Takes the time at which the potential is read.
Kick: TypeAlias = Callable[[float], None]


class Span(NamedTuple):
    """A kick's length `h` within a `step`, and its share of the step if no kick went backward."""

    h: float
    forward: float
    step: float


def _gain(rate: Any, h: float, forward: float, step: float) -> Any:
    """The logarithm of the factor by which Im V = `rate` changes the amplitude.

    A backward kick would amplify what a strong absorber damps. So where a step damps by more than about 1/e,
    all kicks go forward. The change is of order step⁷, so it costs no order.
    """
    return rate * (forward + (h - forward) / (1 + (rate * step) ** 6))


class Kicks:
    """An equation's kicks on a mesh. `note` is a sentence on why a callable is not compiled, or None."""

    def __init__(self, mesh: Mesh, equation: Equation) -> None:
        self._equation = equation  # Held, so that its id stays its own.
        variables = mesh.variables(*equation.terms)
        self._exponential = Exponential(
            mesh.shape,
            lambda t, rho: equation.local_energy(variables | {"t": t, "rho": rho}),
            _gain,
            uses_t=equation.depends_on("t"),
            uses_rho=equation.depends_on("rho"),
        )
        obstacle = self._exponential.obstacle
        self.note = obstacle and f"The {_varying_terms(equation)} could not be compiled: {obstacle}."

    def across(self, wave: Wave, span: Span) -> Kick:
        return self._exponential.bind(wave.convolver, span)


# A run's copies of its wave share the arrays of one equation.
_in_use: WeakValueDictionary[tuple[int, Mesh], Kicks] = WeakValueDictionary()


def shared_kicks(mesh: Mesh, equation: Equation) -> Kicks:
    key = id(equation), mesh
    kicks = _in_use[key] = _in_use.get(key) or Kicks(mesh, equation)
    return kicks


def _varying_terms(equation: Equation) -> str:
    """Only what depends on t or rho is traced."""
    terms = {"potential": equation.potential, "nonlinearity": equation.nonlinearity}
    varying = [name for name, term in terms.items() if term is not None and {"t", "rho"} & {*arguments(term)}]
    return " or the ".join(varying or terms)
