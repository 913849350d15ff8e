"""Read and check every input, and hand on one cube of counts."""

from wardlife.reading.inputs import read_inputs, years_held
from wardlife.reading.period import YearsHeld

__all__ = ["YearsHeld", "read_inputs", "years_held"]
