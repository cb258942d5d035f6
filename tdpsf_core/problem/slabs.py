"""Check a field at every point of a mesh, without ever holding all its values."""

import math
from collections.abc import Iterator
from typing import Any

from numpy.typing import NDArray

from ..backend import Real
from ..space.callables import Field
from ..space.mesh import Mesh, evaluate
from .equation import require_finite

SLAB_POINTS = 2**18


def finite_slabs(
    key: str, field: Field, mesh: Mesh, **others: Any
) -> Iterator[tuple[list[Real], NDArray[Any]]]:
    """Points and the values there, a few planes at a time. One that is not finite is refused as `key`."""
    axis = mesh.shape.index(length := max(mesh.shape))
    planes = max(1, SLAB_POINTS * length // math.prod(mesh.shape))
    for start in range(0, length, planes):
        points = [x[start : start + planes] if each == axis else x for each, x in enumerate(mesh.x)]
        values = evaluate(field, points, **others)
        require_finite(key, values, mesh, points)
        yield points, values
