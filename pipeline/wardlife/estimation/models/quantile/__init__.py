"""Quantile life tables (Rowe 1988): how the risk of death varies between places, once sampling error is removed."""

from wardlife.core.doubts import DataWarning, Doubt
from wardlife.core.errors import Problem
from wardlife.core.language import _, number
from wardlife.estimation.models.interface import ModelInput, ModelOutput
from wardlife.estimation.models.quantile.areas import area_figures
from wardlife.estimation.models.quantile.paper_tables import paper_tables_of
from wardlife.estimation.models.quantile.risks import (
    FEWEST_PLACES,
    SPARSE_SHARE,
    PlaceCounts,
    band_risks,
    choose_places,
)


def fit_quantiles(given: ModelInput) -> ModelOutput:
    """Fit Rowe's quantile model, and return its tables of how the risk of death varies between places.

    If the places compared are the small areas, it also gives each one's life expectancy. If they are the areas'
    parents, such as districts, it does not.
    """
    places = choose_places(given)
    bands = range(len(given.ages))
    risks = [[band_risks(places, sex, band) for band in bands] for sex in range(len(given.sexes))]
    on_areas = places.level == "area"
    count = number(len(places.codes))
    if on_areas:
        note = _(
            "The quantile life tables describe how risk varies across {number} {area:plural}.", number=count
        )
    else:
        note = _(
            "The quantile life tables describe how risk varies across {number} {parent:plural}. That model gives no "
            "figure for {area:a}.",
            number=count,
        )
    return ModelOutput(
        area_figures(places, risks, given.method.confidence) if on_areas else None,
        paper_tables_of(places, risks, given.method),
        (note,),
        _sparse_warnings(places, given),
    )


def _sparse_warnings(places: PlaceCounts, given: ModelInput) -> tuple[DataWarning, ...]:
    """Return a warning if deaths are too few for the quantile model to be reliable.

    That is so if, for any sex, too many of the places' age bands have less than one expected death.
    """
    shares = [
        f"{share:.0%} of {sex} cells"
        for sex, share in zip(places.sexes, places.sparse_share, strict=True)
        if share > SPARSE_SHARE
    ]
    if not shares:
        return ()
    has_parents = places.level == "area" and len(given.geography.parents) >= FEWEST_PLACES
    remedy = 'Set `quantile_level = "parent"`, or use more years' if has_parents else "Use more years"
    setting = "models.quantile_level" if has_parents else ""
    fault = (
        f"the counts are sparse for the quantile model: {' and '.join(shares)} ({places.level} by age band) "
        "expect less than one death. It then overstates risk, so its life expectancies are too low"
    )
    problem = Problem(given.source, fault, remedy=remedy, setting=setting)
    return (DataWarning.of(Doubt.MODEL_TROUBLE, problem),)
