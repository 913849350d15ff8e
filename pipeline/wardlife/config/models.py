"""`[models]`: estimates that borrow strength, published beside the official figures."""

from typing import Literal

from pydantic import field_validator

from wardlife.config.section import Section
from wardlife.models import MODELS, check_model_name


class Models(Section):
    """Modelled figures stand beside the official ones and never replace them."""

    run: tuple[str, ...] = ()
    """Any of `hierarchical`, `fines`, `fines-offset` and `quantile`."""
    covariates: tuple[str, ...] = ()
    """Numeric columns of the areas table, for the hierarchical model."""
    quantile_level: Literal["parent", "area"] | None = None
    """What `quantile` takes the distribution of. The default is parents where there are 20 or more, else
    areas."""

    @field_validator("run")
    @classmethod
    def _registered(cls, names: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(sorted({check_model_name(name) for name in names}, key=list(MODELS).index))

    @field_validator("covariates")
    @classmethod
    def _each_once(cls, names: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(dict.fromkeys(names))
