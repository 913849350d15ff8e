"""Tables as an Office Open XML workbook (ECMA-376).

Libraries that take a cell at a time need seconds for a country, and the compiled ones that take a column cannot set up
a page for printing. So Arrow makes the rows, a column at a time and without the GIL. No cell can hold a formula.
"""
