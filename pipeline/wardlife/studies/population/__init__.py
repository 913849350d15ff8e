"""Learn the two sizes of `[population_error]` from two vintages of one population, such as before and after a census.

`vintages` reads and compares the two, `learning` fits the sizes and checks them, and `results` reports them.
"""
