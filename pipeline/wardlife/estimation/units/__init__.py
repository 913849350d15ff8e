"""Decide which areas get a life table of their own, and which are too small and must be merged (pooled).

An area that is too small first uses more years of data, and is merged only if that is not enough. Each resulting area
or merged group is called a unit.
"""
