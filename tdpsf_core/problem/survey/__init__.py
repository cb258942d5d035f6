"""What the equation holds, in space and in time, found before any step and on meshes of its own."""

from .lines import Line
from .survey import Survey

__all__ = ["Line", "Survey"]
