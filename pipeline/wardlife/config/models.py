"""The `[models]` section of the configuration: model-based estimates, published beside the official figures."""

from difflib import get_close_matches
from typing import Literal

from pydantic import field_validator

from wardlife.config.section import Section

MODEL_NAMES = ("hierarchical", "hierarchical-time", "fines", "fines-offset", "quantile", "care-homes")
TIME_SERIES_MODEL = "hierarchical-time"
"""The name of the only model that also uses the counts of earlier years."""
CARE_HOME_MODEL = "care-homes"
"""The name of the only model that estimates something other than an area's actual life expectancy."""
CARE_HOME_SHARE = "care_home_share"
"""The column of the areas table that `CARE_HOME_MODEL` needs."""


class Models(Section):
    """These keys choose statistical models, whose figures are published beside the official ones and never replace
    them.
    """

    # The workbook and the report publish the docstrings of these keys, so rewording one changes a release.
    run: tuple[str, ...] = ()
    """Any of `hierarchical`, `hierarchical-time`, `fines`, `fines-offset`, `quantile` and `care-homes`.
    `hierarchical-time` needs `[trend]`, and `care-homes` needs `care_home_share` in the areas table."""
    covariates: tuple[str, ...] = ()
    """Numeric columns of the areas table, for the hierarchical models."""
    quantile_level: Literal["parent", "area"] | None = None
    """What `quantile` takes the distribution of. The default is parents where there are 20 or more, else
    areas."""

    @field_validator("run")
    @classmethod
    def _check_model_names(cls, names: tuple[str, ...]) -> tuple[str, ...]:
        """Refuse an unknown model, and return the names once each, in the order of `MODEL_NAMES`."""
        for name in names:
            if name not in MODEL_NAMES:
                hint = "".join(
                    f" Did you mean {near!r}?" for near in get_close_matches(name, MODEL_NAMES, n=1)
                )
                raise ValueError(f"{name!r} is not a model. The models are {', '.join(MODEL_NAMES)}.{hint}")
        return tuple(name for name in MODEL_NAMES if name in names)

    @field_validator("covariates")
    @classmethod
    def _drop_repeats(cls, names: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(dict.fromkeys(names))
