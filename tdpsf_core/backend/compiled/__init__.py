"""Faster versions of the operations in the folder above. Numba is imported only when a kernel is loaded."""
