"""Compute life expectancy from the inputs, and write, list and verify the releases that hold the results.

Start reading at `compute`, which runs every step of the calculation in order.
"""
