"""The (nonlinear) Schrödinger equation on unbounded space: arrays and callables in, arrays out."""

from .backend import clock
from .boundaries import BOUNDARIES, DEFAULT_BOUNDARY
from .boundaries.absorber import Absorber, large_box
from .boundaries.base import Boundary, Evolution, Problem, Remedy
from .boundaries.framelet import Framelet
from .boundaries.memory import peak_memory
from .boundaries.nested import Nested
from .boundaries.periodic import Periodic
from .boundaries.projection import Projection
from .boundaries.regions import Regions
from .checkpoint import Checkpoint
from .control.packet import whole_norm
from .control.settings import choose_settings
from .errors import SettingError
from .frames.classification import classify, spreading_radius
from .frames.frame import GaussianFrame
from .observables.densities import density_of
from .observables.integrals import integrate
from .problem.equation import Equation
from .problem.rough import delta
from .solution import (
    ERROR_TERMS,
    SETTINGS,
    Alarm,
    Breakdown,
    Collapse,
    Integral,
    Progress,
    Scattering,
    Snapshot,
    Solution,
    Spectrum,
)
from .solver import solve
from .space.grid import Grid
from .space.mesh import Mesh, fast_size
from .standard_form import StandardForm
from .stationary import BoundState, bound_state
from .stepping.schemes import STEPPERS
from .stepping.splitting import Stepper
from .stepping.wave import Wave

__all__ = [
    "BOUNDARIES",
    "DEFAULT_BOUNDARY",
    "ERROR_TERMS",
    "SETTINGS",
    "STEPPERS",
    "Absorber",
    "Alarm",
    "BoundState",
    "Boundary",
    "Breakdown",
    "Checkpoint",
    "Collapse",
    "Equation",
    "Evolution",
    "Framelet",
    "GaussianFrame",
    "Grid",
    "Integral",
    "Mesh",
    "Nested",
    "Periodic",
    "Problem",
    "Progress",
    "Projection",
    "Regions",
    "Remedy",
    "Scattering",
    "SettingError",
    "Snapshot",
    "Solution",
    "Spectrum",
    "StandardForm",
    "Stepper",
    "Wave",
    "bound_state",
    "choose_settings",
    "classify",
    "clock",
    "delta",
    "density_of",
    "fast_size",
    "integrate",
    "large_box",
    "peak_memory",
    "solve",
    "spreading_radius",
    "warm_up",
    "whole_norm",
]


def warm_up() -> None:
    """Start the backend now, for a process that has time before its first run."""
    from .backend import peak_density

    peak_density.load()
