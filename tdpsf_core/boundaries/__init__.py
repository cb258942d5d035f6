"""Treatments of the box's edge. A new one needs a module and a line in this table."""

from .absorber import Absorber
from .base import Boundary
from .framelet import Framelet
from .periodic import Periodic

BOUNDARIES: dict[str, type[Boundary]] = {"framelet": Framelet, "absorber": Absorber, "periodic": Periodic}
DEFAULT_BOUNDARY = "framelet"
