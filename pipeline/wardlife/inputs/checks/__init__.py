"""Data-quality checks on the input counts.

Some checks read one table's sums, and others the joined area × sex × year × age arrays of deaths and population.
Counts that cannot be right are refused. Counts that are probably wrong get a warning.
"""
