"""All of a study's cases, and their places in the store."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import cycle, product

from ..errors import StudyError
from ..study.expressions.expression import Namespace
from ..study.labels import Label
from ..study.model import SECTIONS, Study
from ..study.ranges import MAX_CASES
from ..study.search import PROBE, Goal
from ..study.spectra import Values
from .bracket import most_runs
from .case import Case
from .output import Output, plan_output, point_counts
from .part import Part
from .resolve import Resolver
from .spectra import FREQUENCY, momentum_axes

Index = tuple[int, ...]


@dataclass(frozen=True)
class Plan:
    """Of a search, `places` holds only the two ends. Each further probe follows from those before it."""

    study: Study
    places: dict[Case, list[Index]]  # Each distinct computation, and the points of the axes that it fills.
    samples: int  # The most that any case takes.
    output: Output
    dimensions: frozenset[int]  # Of the cases' spaces, which is 3 in spherical symmetry.
    momenta: dict[str, Values]  # By the name of each dimension of the spectrum.
    goals: dict[Index, Goal] = field(default_factory=dict)  # Of the search at each point of the study's axes.
    probes: int = 0  # How many each search has room for.

    @cached_property
    def axes(self) -> dict[str, tuple[Label, ...]]:
        """The store's: the study's, and then one for the probes of a search."""
        return self.study.axes | ({PROBE: tuple(range(self.probes))} if self.probes else {})

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(values) for values in self.axes.values())

    def point(self, index: Index) -> dict[str, Label]:
        """The labels at an index, or at its beginning."""
        return {name: labels[i] for (name, labels), i in zip(self.axes.items(), index, strict=False)}

    def parameters(self, search: Index, value: float) -> Namespace:
        """Those of a search's probe at this value."""
        axes = zip(self.study.parameters.axes.items(), search, strict=False)
        return self.study.parameters.namespace({name: values[i] for (name, values), i in axes}, value)

    def probe(self, search: Index, value: float) -> Case:
        """The case that a search runs at this value of its parameter."""
        point = self.point(search)
        resolver = self._resolvers[
            tuple(point.get(name) if name in self._named else None for name in SECTIONS)
        ]
        case = resolver.case(self.parameters(search, value))
        grid, output = case.problem.grid, self.output
        if (
            case.problem.samples > self.samples
            or (output.axes and grid.axes != output.axes)
            or (output.on_mesh and grid != next(iter(self.places)).problem.grid)
        ):
            raise StudyError(
                "its samples or its grid do not fit the store, which is made for the ends of the search; "
                "give a constant time.samples, and output.points"
            )
        return case

    @cached_property
    def _named(self) -> set[str]:
        return self.study.axes.keys() - self.study.parameters.axes.keys()

    @cached_property
    def _resolvers(self) -> dict[tuple[Label | None, ...], Resolver]:
        return _resolvers(self.study)

    @property
    def spectral_axes(self) -> dict[str, Values]:
        """The dimensions that the spectra add to the store, and their labels."""
        return self.momenta | ({FREQUENCY: self.output.spectra.frequency} if self.output.spectra else {})


def plan_study(study: Study) -> Plan:
    search, resolvers = study.parameters.search, list(_resolvers(study).values())
    points = Part(point_counts, study.output, "output.{}".format)
    places: dict[Case, list[Index]] = {}
    goals: dict[Index, Goal] = {}
    counts: set[tuple[int, ...]] = set()
    axes, namespaces = study.axes, study.parameters.namespaces()
    try:
        # The named tables' axes come last, so their cases follow one another.
        for index, resolver in zip(product(*(range(len(axis)) for axis in axes.values())), cycle(resolvers)):
            if resolver is resolvers[0]:
                at_point = next(namespaces)
                counts.update(map(points, at_point))
            for probe, parameters in enumerate(at_point):
                places.setdefault(resolver.case(parameters), []).append((*index, probe) if search else index)
            if search:
                goals[index] = search.goal(at_point[0])
    except StudyError as error:
        if point := {name: axes[name][i] for name, i in zip(axes, index, strict=True)}:
            error.reason += f" (in the case {study.describe(point)})"
        raise
    probes = max(map(most_runs, goals.values()), default=0)
    if len(goals) * probes > MAX_CASES:
        reason = f"{len(goals):,} searches of up to {probes} runs could pass the limit of {MAX_CASES:,} cases"
        raise StudyError(f"{reason}; shorten an axis", key="parameters")
    samples = max(case.problem.samples for case in places)
    grids = {case.problem.grid for case in places}
    dimensions = frozenset(grid.dimensions or grid.ndim for grid in grids)
    output = replace(plan_output(study.output, grids, counts, samples), spectra=study.spectra.time)
    return Plan(study, places, samples, output, dimensions, momentum_axes(places), goals, probes)


def _resolvers(study: Study) -> dict[tuple[Label | None, ...], Resolver]:
    """For each choice among the named tables, by their labels."""
    sections = {section: getattr(study, section) for section in SECTIONS}
    return {
        labels: Resolver(
            study, {name: sections[name][label] for name, label in zip(SECTIONS, labels, strict=True)}
        )
        for labels in product(*sections.values())
    }
