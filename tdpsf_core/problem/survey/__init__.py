"""What the equation holds, in space and in time, found before any step and on meshes of its own."""

from .instants import changes_shape
from .landmarks import find_peaks
from .lines import Line, radius
from .speeds import bursting_speed, scattering_speed
from .survey import Survey

__all__ = ["Line", "Survey", "bursting_speed", "changes_shape", "find_peaks", "radius", "scattering_speed"]
