"""The (nonlinear) Schrödinger equation on unbounded space: arrays and callables in, arrays out."""

from .boundaries import BOUNDARIES, DEFAULT_BOUNDARY
from .boundaries.absorber import Absorber, large_box
from .boundaries.base import Boundary
from .boundaries.framelet import Framelet
from .boundaries.nested import Nested
from .boundaries.periodic import Periodic
from .boundaries.projection import Projection
from .checkpoint import Checkpoint
from .control.settings import choose_settings
from .errors import SettingError
from .frames.classification import classify, spreading_radius
from .frames.frame import GaussianFrame
from .problem.equation import Equation
from .solution import ERROR_TERMS, SETTINGS, Alarm, Breakdown, Snapshot, Solution
from .solver import solve
from .space.grid import Grid, Mesh
from .stepping.schemes import STEPPERS
from .stepping.splitting import Stepper

__all__ = [
    "BOUNDARIES",
    "DEFAULT_BOUNDARY",
    "ERROR_TERMS",
    "SETTINGS",
    "STEPPERS",
    "Absorber",
    "Alarm",
    "Boundary",
    "Breakdown",
    "Checkpoint",
    "Equation",
    "Framelet",
    "GaussianFrame",
    "Grid",
    "Mesh",
    "Nested",
    "Periodic",
    "Projection",
    "SettingError",
    "Snapshot",
    "Solution",
    "Stepper",
    "choose_settings",
    "classify",
    "large_box",
    "solve",
    "spreading_radius",
]
