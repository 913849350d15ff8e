"""Define what each input table must hold, and the forms in which its cells and rows are passed between stages.

A `Contract` names a table's standard columns. A file's cells are a grid (`grid.py`), and its rows are `InputRows`.
"""
