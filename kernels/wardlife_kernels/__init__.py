"""Numba and NumPy kernels: arrays in, arrays out."""
