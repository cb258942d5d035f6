"""Propagation on a periodic box."""
