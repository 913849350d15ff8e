"""Write tables as an Excel workbook (Office Open XML, ECMA-376).

Libraries that write one cell at a time need seconds for a whole country, and the compiled ones that write a column
at a time cannot set up a page for printing. So this package builds the rows' XML with Arrow, a column at a time and
without holding the GIL. No cell can hold a formula.
"""
