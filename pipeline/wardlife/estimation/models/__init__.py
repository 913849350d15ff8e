"""Statistical models of an area's life expectancy, whose figures stand beside the official ones.

Most steady a small area's figure by also using data from other ages or areas. `care-homes` instead estimates what the
figure would be with the nation's share of care-home residents.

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
    "care-homes": "care_homes:fit_care_homes",
}
"""The `module:function` of each model, by its name. A model's module is imported only by a run that uses it."""


def load_model(name: str) -> Model:
    """Import and return the function that fits the named model."""
    return resolve_name(f"{__name__}.{MODELS[name]}")
