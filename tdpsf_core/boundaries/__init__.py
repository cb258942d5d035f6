"""Treatments of the box's edge. A new one needs a module and a line in this table."""

from .absorber import Absorber
from .base import Boundary
from .framelet import Framelet
from .nested import Nested
from .periodic import Periodic
from .projection import Projection

BOUNDARIES: dict[str, type[Boundary]] = {
    "nested": Nested,
    "projection": Projection,
    "framelet": Framelet,
    "absorber": Absorber,
    "periodic": Periodic,
}
DEFAULT_BOUNDARY = "nested"
