"""Read and check every input file, and return the deaths and population as area × sex × year × age-band arrays.

Start at `reading.py`, which calls the stages in order. In this package an array of that shape is called a cube, and
`died` and `lived` are the `Sums` of the deaths table and of the population table.
"""

from wardlife.inputs.period import YearsHeld
from wardlife.inputs.reading import read_inputs, years_held

__all__ = ["YearsHeld", "read_inputs", "years_held"]
