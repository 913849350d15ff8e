"""Find the files of an input table, and open them as one `InputTable` of calendar years.

Start at `open_table` in `sources.py`, which passes each file to its reader in `formats`.
"""
