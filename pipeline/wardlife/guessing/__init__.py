"""Guess a configuration from a user's files, for `wardlife init`.

`values.py` says which roles a column's values allow, and `roles.py` ranks the columns for each role. `tables.py` offers
those readings to the real reader until one fits. `trial.py` reads all the input with the whole draft before it is
written. `proposal.py` is the entry point.

A setting that is inferred is marked as a guess. Where several fit, `draft.py` writes them as a choice, which stops any
run until the user has made it.
"""
