"""Read the data frames that are passed to the Python functions.

A frame is converted to the same rows as a file, so that the same rules for labels, age bands and checks apply.
"""
