"""Each area's place in each added level."""

import pandas as pd

from wardlife.core.geography import AREA, NO_PLACE, Geography, Level
from wardlife.core.tables import Output, TableSpec

MEMBERSHIP = TableSpec(
    "membership",
    "Each area's place in each level of `[geography] levels`. An area that is in no place has no row.",
    {
        "area_code": "The code of the area.",
        "level": "The key of the level.",
        "place_code": "The place that holds the area. It is that place's `area_code` in the other tables.",
        "place_name": "Its name.",
    },
)


def membership_table(geography: Geography) -> Output:
    """Nothing where no level is added."""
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
    return Output((MEMBERSHIP.of(pd.concat(frames)),) if frames else ())


def geography_of(headline: pd.DataFrame, membership: pd.DataFrame | None) -> Geography:
    """That of a release, from its tables. It has no covariates."""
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
