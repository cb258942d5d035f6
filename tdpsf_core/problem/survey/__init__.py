"""What the equation holds, in space and in time, found before any step and on meshes of its own."""

from .instants import changes_shape
from .landmarks import find_peaks
from .lines import Line, radius
from .survey import Survey

__all__ = ["Line", "Survey", "changes_shape", "find_peaks", "radius"]
