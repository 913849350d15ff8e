"""Work out what a label of sex, age or year means, in the main European languages.

Start at `labels.py`, which parses one label. `labelling.py` handles those that depend on the rest of their column.
"""
