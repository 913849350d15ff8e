"""Checks on a table once it is summed, and on the cube."""
