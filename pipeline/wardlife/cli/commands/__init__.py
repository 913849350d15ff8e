"""The commands. Each module holds one: a function, or a Cyclopts `App`, with the same name as the module.

A command's docstring is its `--help`. Every module here is imported to answer `--help`, so each imports the
pipeline inside its function.
"""
