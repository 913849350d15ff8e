"""The numerical core of wardlife: life tables, simulation and sums, written with Numba and NumPy alone.

Functions here take arrays and return arrays. They know nothing of input files, configuration or geography.
"""
