"""The list of the steps that make a release's tables."""

from importlib import import_module
from pkgutil import walk_packages

from wardlife.core.tables import TableSpec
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


def declared_tables(packages: tuple[str, ...] = ("estimation", "indicators")) -> list[TableSpec]:
    """Return the declaration of every table in these packages of wardlife, by importing all their modules."""
    found = (
        walk_packages(import_module(f"wardlife.{name}").__path__, f"wardlife.{name}.") for name in packages
    )
    values = (
        value for modules in found for each in modules for value in vars(import_module(each.name)).values()
    )
    # Tables that share one declaration are held in a dict.
    members = (each for value in values for each in (value.values() if isinstance(value, dict) else [value]))
    return list({each.name: each for each in members if isinstance(each, TableSpec)}.values())
