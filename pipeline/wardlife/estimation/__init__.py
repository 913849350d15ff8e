"""Turn counts of deaths and people into estimates: life tables, their limits, mortality indicators and models.

Most arrays here have one row for each "table", meaning the life table of one place and sex, and one column for each age
band. A "unit" is an area, or a pool of small areas, that has a life table of its own. A "wider place" is a parent, the
nation or any other group of areas. A "window" is the run of years whose counts are summed.
"""
