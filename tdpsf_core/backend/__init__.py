"""Transforms, kernels, threads and caches. Nothing here knows any physics."""
