"""`wardlife study estimators`: score every way of estimating life expectancy, by size of area.

Each method's figures are compared with an *answer*. That is either the true life expectancy, where it is known, or an
estimate from deaths that the method was not shown (see `thinning.py`).
"""
