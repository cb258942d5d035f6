"""Multiply an array's spectrum along one axis by a factor, in place."""

from .convolver import Calls, Convolver

__all__ = ["Calls", "Convolver"]
