"""`wardlife study`: find by simulation how small a population can be and still give a reliable life expectancy.

It repeats the simulations of Toson and Baker (2003), called "the paper" in this package, and adds the coverage of
each confidence interval.
"""
