"""Potentials that are not smooth: where they break, and what stands for them on a mesh. See docs/jumps.md."""

from .deltas import Delta, delta, split_deltas
from .projection import BandLimited
from .roughness import Roughness
from .wall_errors import WallErrors

__all__ = ["BandLimited", "Delta", "Roughness", "WallErrors", "delta", "split_deltas"]
