"""One module a command, holding a function or an `App` of the module's name.

Every module here is imported to answer `--help`, so each imports the pipeline inside its function.
"""
