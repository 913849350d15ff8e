"""Publishable life expectancy for every ward of a country.

The names in `__all__` are the public Python interface. Each is imported on first use, so that the command
line starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from wardlife.api.decomposing import decompose
    from wardlife.api.expectancy import (
        disability_free_life_expectancy,
        healthy_life_expectancy,
        life_expectancy,
        life_table,
    )
    from wardlife.api.joining import join_counts
    from wardlife.api.limits import difference, monte_carlo_limits, replicate_blocks
    from wardlife.api.modelling import model_tables, modelled_life_expectancy
    from wardlife.api.querying import query
    from wardlife.api.releases import run
    from wardlife.api.slope import slope_index
    from wardlife.core.errors import InputError
    from wardlife.release.opening import Release, open_release
    from wardlife_kernels.columns import LifeTables

__all__ = [
    "InputError",
    "LifeTables",
    "Release",
    "decompose",
    "difference",
    "disability_free_life_expectancy",
    "healthy_life_expectancy",
    "join_counts",
    "life_expectancy",
    "life_table",
    "model_tables",
    "modelled_life_expectancy",
    "monte_carlo_limits",
    "open_release",
    "query",
    "replicate_blocks",
    "run",
    "slope_index",
]

_MODULE_OF = {
    "InputError": "wardlife.core.errors",
    "LifeTables": "wardlife_kernels.columns",
    "Release": "wardlife.release.opening",
    "decompose": "wardlife.api.decomposing",
    "difference": "wardlife.api.limits",
    "disability_free_life_expectancy": "wardlife.api.expectancy",
    "healthy_life_expectancy": "wardlife.api.expectancy",
    "join_counts": "wardlife.api.joining",
    "life_expectancy": "wardlife.api.expectancy",
    "life_table": "wardlife.api.expectancy",
    "model_tables": "wardlife.api.modelling",
    "modelled_life_expectancy": "wardlife.api.modelling",
    "monte_carlo_limits": "wardlife.api.limits",
    "open_release": "wardlife.release.opening",
    "query": "wardlife.api.querying",
    "replicate_blocks": "wardlife.api.limits",
    "run": "wardlife.api.releases",
    "slope_index": "wardlife.api.slope",
}


def __getattr__(name: str) -> Any:
    """Import a public name from its module when it is first used."""
    if name not in _MODULE_OF:
        raise AttributeError(f"module 'wardlife' has no attribute {name!r}")
    return getattr(import_module(_MODULE_OF[name]), name)


def __dir__() -> list[str]:
    return __all__
