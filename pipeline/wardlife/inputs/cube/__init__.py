"""Join the summed tables into area × sex × year × age-band arrays, and account for every count.

Start at `assemble` in `assembly.py`, which joins deaths to population.
"""
