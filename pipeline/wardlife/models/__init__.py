"""Models that borrow strength across areas. A new one is one file, and one line here."""

from difflib import get_close_matches
from pkgutil import resolve_name
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from wardlife.models.contract import Model

MODELS = {
    "hierarchical": "hierarchical:fit_hierarchy",
    "fines": "fines:as_printed",
    "fines-offset": "fines:with_offset",
    "quantile": "quantile:fit_quantiles",
}
"""Each model's module and function. They are named, not imported, so that only a run that uses one loads it."""


def load_model(name: str) -> "Model":
    return resolve_name(f"{__name__}.{MODELS[name]}")


def check_model_name(name: str) -> str:
    """Raises `ValueError` unless a model has this name."""
    if name not in MODELS:
        hint = "".join(f" Did you mean {near!r}?" for near in get_close_matches(name, MODELS, n=1))
        raise ValueError(f"{name!r} is not a model. The models are {', '.join(MODELS)}.{hint}")
    return name
