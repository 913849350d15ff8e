"""Record which region, health board or other user-defined grouping each area belongs to."""

import pandas as pd

from wardlife.core.columns import Label
from wardlife.core.geography import AREA, NO_PLACE, Geography, Level
from wardlife.core.tables import Output, TableSpec
from wardlife.disclosure.rules import NoNumbers
from wardlife.indicators.step import OutputStep, RunEstimates

MEMBERSHIP = TableSpec(
    "membership",
    "Each area's place in each level of `[geography] levels`. An area that is in no place has no row.",
    key={"area_code": Label("The code of the area."), "level": Label("The key of the level.")},
    columns={
        "place_code": Label(
            "The place that holds the area. It is that place's `area_code` in the other tables."
        ),
        "place_name": Label("Its name."),
    },
    disclosure=NoNumbers(),
)


def membership_table(run: RunEstimates) -> Output:
    """Make the table that says which region, or other user-defined grouping of areas, each area belongs to."""
    geography = run.inputs.counts.geography
    frames = [
        pd.DataFrame(
            {
                "area_code": geography.areas.codes,
                "level": level.name,
                "place_code": level.codes[level.place_of],
                "place_name": level.names[level.place_of],
            }
        )[level.place_of != NO_PLACE]
        for level in geography.added
    ]
    return Output((MEMBERSHIP.of(pd.concat(frames)),))


def geography_of(headline: pd.DataFrame, membership: pd.DataFrame | None) -> Geography:
    """Rebuild the hierarchy of areas from a release's output tables, without covariates such as deprivation.

    `headline`, the main table of life expectancy, gives the areas and their parents. `membership` gives any further
    groupings, such as regions.
    """
    areas = headline[headline["level"] == AREA].drop_duplicates("area_code")
    geography = Geography.of(
        areas["area_code"], areas["parent_code"], names=areas["area_name"], parent_names=areas["parent_name"]
    )
    if membership is None:
        return geography
    levels = []
    for name, rows in membership.groupby("level", sort=False):
        places = rows.set_index("area_code").reindex(areas["area_code"]).fillna("")
        levels.append(Level.with_blanks(str(name), places["place_code"], places["place_name"]))
    return geography.with_added(*levels)


STEP = OutputStep(
    "list the added levels", membership_table, wanted=lambda run: run.inputs.counts.geography.added
)
