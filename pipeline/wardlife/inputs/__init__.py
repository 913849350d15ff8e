"""Read and check every input, and hand on one cube of counts."""

from wardlife.inputs.period import YearsHeld
from wardlife.inputs.reading import read_inputs, years_held

__all__ = ["YearsHeld", "read_inputs", "years_held"]
