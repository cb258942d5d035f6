"""Grids, and the functions that live on them: windows, interpolation, quadrature and aliasing."""
