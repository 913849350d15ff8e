"""Check that a summed table is complete and agrees with itself, and that deaths and population agree.

Counts that cannot be right are refused. Counts that are probably wrong get a warning.
"""
