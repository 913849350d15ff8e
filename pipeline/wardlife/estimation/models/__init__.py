"""Statistical models that steady a small area's life expectancy by also using data from other ages or areas.

To add a model, write one module here, list it in `MODELS`, and add its name to `config.models.MODEL_NAMES`.
"""

from pkgutil import resolve_name

from wardlife.estimation.models.interface import Model

MODELS = {
    "hierarchical": "hierarchical:fit_hierarchy",
    "hierarchical-time": "hierarchical_time:fit_over_time",
    "fines": "fines:fit_as_printed",
    "fines-offset": "fines:fit_with_offset",
    "quantile": "quantile:fit_quantiles",
}
"""The `module:function` of each model, by its name. A model's module is imported only by a run that uses it."""


def load_model(name: str) -> Model:
    """Import and return the function that fits the named model."""
    return resolve_name(f"{__name__}.{MODELS[name]}")
