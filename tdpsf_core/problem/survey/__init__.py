"""What the equation holds, in space and in time, found before any step and on meshes of its own."""

from .landmarks import find_peaks
from .lines import Line, radius
from .survey import Survey

__all__ = ["Line", "Survey", "find_peaks", "radius"]
