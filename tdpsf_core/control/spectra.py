"""The recorder of the spectrum that a request asks for."""

from ..backend import Complex
from ..boundaries.base import Problem
from ..boundaries.nested import Nested
from ..observables.spectra import Momenta, Spectrometer
from ..observables.spectra.faces import Surface
from .request import Request


def spectrometer(request: Request, momenta: Momenta, problem: Problem, psi: Complex) -> Spectrometer:
    deltas = request.roughness.deltas if request.roughness else ()
    strays = [(each.reach, each.top) for each in request.peaks.beyond(problem.mesh.interior)]
    clear = problem.core if isinstance(request.boundary, Nested) else problem.clear
    surface = Surface.of(problem, clear, deltas)
    given = request.initial, request.equation, deltas, surface, strays, request.form.hbar, request.tolerance
    return Spectrometer(problem, psi, momenta, *given)
