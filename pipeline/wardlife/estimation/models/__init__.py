"""Models that borrow strength across areas. A new one is one file, a line here, and its name in `config.models`."""

from pkgutil import resolve_name

from wardlife.estimation.models.interface import Model

MODELS = {
    "hierarchical": "hierarchical:fit_hierarchy",
    "hierarchical-time": "hierarchical_time:fit_over_time",
    "fines": "fines:as_printed",
    "fines-offset": "fines:with_offset",
    "quantile": "quantile:fit_quantiles",
}
"""Each model's module and function. They are named, not imported, so that only a run that uses one loads it."""


def load_model(name: str) -> Model:
    return resolve_name(f"{__name__}.{MODELS[name]}")
