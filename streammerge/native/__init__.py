"""Finds and loads the compiled kernels, without numba."""
