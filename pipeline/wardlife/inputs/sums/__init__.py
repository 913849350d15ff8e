"""Add up the rows of a table by sex, area code, year and age band.

Start at `sum_rows` in `sums.py`. `period.py` chooses the years that are summed.
"""
