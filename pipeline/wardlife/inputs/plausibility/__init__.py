"""Check that the joined deaths and population look like those of a real country, and warn where they do not.

Start at `plausibility.py`, which runs the checks in order.
"""
