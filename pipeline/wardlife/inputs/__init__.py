"""Read and check every input file, and return the deaths and population as area × sex × year × age-band arrays.

Start at `read.py`, which calls the stages. A file of counts passes through them in this order:

1. `files` finds the files of each table, and opens them.
2. `formats` reads a file as cells.
3. `layout` turns the cells into rows with standard columns.
4. `geography` reads the areas, to which the codes in those rows are matched.
5. `sums` adds the rows up by sex, area code, year and age band.
6. `consistency` checks that each table agrees with itself, and with the other.
7. `cube` joins the deaths to the population.
8. `plausibility` checks that the joined counts look real.

`frames` takes the place of the first three for data frames that are passed from Python. The stages share `table` (the
standard columns, and the form of rows), `labels` (what a label means) and `findings.py` (problems, warnings and notes).

In this package an area × sex × year × age-band array is called a cube, and `died` and `lived` are the `Sums` of the
deaths table and of the population table.
"""

from wardlife.inputs.files.cache import InputCache
from wardlife.inputs.read import read_inputs, years_held
from wardlife.inputs.sums.period import YearsHeld

__all__ = ["InputCache", "YearsHeld", "read_inputs", "years_held"]
