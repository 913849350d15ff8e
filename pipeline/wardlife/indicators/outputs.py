"""The list of the steps that make a release's tables."""

from importlib import import_module

from wardlife.indicators.step import OutputStep

_MODULES = (
    "life_expectancy",
    "health",
    "modelled",
    "comparisons",
    "inequality",
    "public_life_tables",
    "membership",
    "stored_inputs",
    "yearly_counts",
    "mortality",
    "gaps",
    "trend",
)
"""The modules of this package that have a `STEP`. Their notes are published in this order."""

OUTPUTS: tuple[OutputStep, ...] = tuple(import_module(f"{__package__}.{name}").STEP for name in _MODULES)
