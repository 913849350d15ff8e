"""`[models]`: estimates that borrow strength, published beside the official figures."""

from typing import Literal

from wardlife.config.section import Section


class Models(Section):
    """Modelled figures stand beside the official ones and never replace them."""

    run: tuple[Literal["hierarchical", "fines", "fines-offset", "quantile"], ...] = ()
    """Any of `hierarchical`, `fines`, `fines-offset` and `quantile`."""
    covariates: tuple[str, ...] = ()
    """Numeric columns of the areas table, for the hierarchical model."""
