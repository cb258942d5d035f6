"""The recorder of the spectrum that a request asks for."""

from ..backend import Complex
from ..boundaries.base import Problem
from ..observables.spectra import Momenta, Spectrometer
from .request import Request


def spectrometer(request: Request, momenta: Momenta, problem: Problem, psi: Complex) -> Spectrometer:
    deltas = request.roughness.deltas if request.roughness else ()
    strays = [(each.reach, each.top) for each in request.peaks.beyond(problem.mesh.interior)]
    given = request.initial, request.equation, deltas, strays, request.form.hbar, request.tolerance
    return Spectrometer(problem, psi, momenta, *given)
