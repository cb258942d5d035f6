"""All of a study's cases, and their places in the store."""

from dataclasses import dataclass, replace
from itertools import cycle, product

from ..errors import StudyError
from ..study.model import SECTIONS, Study
from ..study.spectra import Values
from .case import Case
from .output import Output, plan_output, point_counts
from .part import Part
from .resolve import Resolver
from .spectra import FREQUENCY, momentum_axes

Index = tuple[int, ...]


@dataclass(frozen=True)
class Plan:
    study: Study
    places: dict[Case, list[Index]]  # Each distinct computation, and the points of the axes that it fills.
    samples: int  # The most that any case takes.
    output: Output
    dimensions: frozenset[int]  # Of the cases' spaces, which is 3 in spherical symmetry.
    momenta: dict[str, Values]  # By the name of each dimension of the spectrum.

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(values) for values in self.study.axes.values())

    @property
    def spectral_axes(self) -> dict[str, Values]:
        """The dimensions that the spectra add to the store, and their labels."""
        return self.momenta | ({FREQUENCY: self.output.spectra.frequency} if self.output.spectra else {})


def plan_study(study: Study) -> Plan:
    axes = study.axes
    shape = tuple(len(values) for values in axes.values())
    # The named tables' axes come last, so their cases follow one another.
    variants = [getattr(study, section).values() for section in SECTIONS]
    resolvers = [Resolver(study, dict(zip(SECTIONS, choice, strict=True))) for choice in product(*variants)]
    points = Part(point_counts, study.output, "output.{}".format)
    places: dict[Case, list[Index]] = {}
    counts = set()
    namespaces = study.parameters.namespaces()
    try:
        for index, resolver in zip(product(*map(range, shape)), cycle(resolvers)):
            if resolver is resolvers[0]:
                parameters = next(namespaces)
                counts.add(points(parameters))
            places.setdefault(resolver.case(parameters), []).append(index)
    except StudyError as error:
        if point := {name: axes[name][i] for name, i in zip(axes, index, strict=True)}:
            error.reason += f" (in the case {study.describe(point)})"
        raise
    samples = max(case.problem.samples for case in places)
    grids = {case.problem.grid for case in places}
    dimensions = frozenset(grid.dimensions or grid.ndim for grid in grids)
    output = replace(plan_output(study.output, grids, counts, samples), spectra=study.spectra.time)
    return Plan(study, places, samples, output, dimensions, momentum_axes(places))
