"""What is kept of a finished attempt, as plain data that a checkpoint can hold."""

from dataclasses import asdict, dataclass, replace
from typing import Any

from ..accuracy.check import Evidence
from ..backend import Real
from ..checkpoint import State
from ..solution import Integral, Scattering, Solution, Spectrum
from ..space.grid import Grid


@dataclass(frozen=True)
class Outcome:
    """The arrays have an entry for each stretch of the attempt's timeline."""

    solution: Solution
    cures: dict[str, list[str]]  # For each term, the adjustments that may lower it, the likeliest first.
    steps: Real
    longest: Real
    step_errors: Real
    tick_spacings: Real
    evidence: Evidence | None
    seed: float  # By how much a second run's initial wave is to differ, relative to its norm.

    @property
    def terms(self) -> dict[str, float]:
        return {name: float(values[-1]) for name, values in self.solution.error_terms.items()}

    def state(self) -> State:
        solution = vars(self.solution) | {"mesh": asdict(Grid.of(self.solution.mesh))}
        return vars(self) | {"solution": solution, "evidence": self.evidence and vars(self.evidence)}

    @classmethod
    def restored(cls, state: State) -> "Outcome":
        solution = Solution(**state["solution"])
        solution = replace(
            solution,
            mesh=Grid(**state["solution"]["mesh"]).mesh(),
            integrals={name: Integral(*each) for name, each in solution.integrals.items()},
            notes=tuple(solution.notes),
            spectrum=solution.spectrum and _restored_spectrum(*solution.spectrum),
        )
        fields: State = state | {"solution": solution, "evidence": restored_evidence(state["evidence"])}
        return cls(**fields)


def _restored_spectrum(*fields: Any) -> Spectrum:
    spectrum = Spectrum(*fields)
    scattering = spectrum.scattering and Scattering(*spectrum.scattering)
    return spectrum._replace(momenta=tuple(spectrum.momenta), scattering=scattering)


def restored_evidence(state: State | None) -> Evidence | None:
    return None if state is None else Evidence(**state)
