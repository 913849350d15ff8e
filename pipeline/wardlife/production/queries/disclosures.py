"""List the places whose figures the public already has for a year, from its releases and its log of queries."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from wardlife.core.geography import AREA
from wardlife.core.own_places import Extent
from wardlife.disclosure.differencing import Disclosure, Origin
from wardlife.production.queries.stored import StoredRelease, published_places, unprotected_headline
from wardlife.release.history import History
from wardlife.release.opening import Release
from wardlife.release.query_log import LoggedQuery


def disclosures(stored: StoredRelease, history: History, log: Sequence[LoggedQuery]) -> Iterator[Disclosure]:
    """Yield the places of every release that was ever public, and those that any query gave a figure for.

    Each is given by those of its areas that the queried release has.
    """
    codes = pd.Index(stored.inputs.counts.geography.areas.codes)
    yield from _published(stored, stored.release, codes)
    for release in history.ever_public():
        if release.name != stored.release.name:
            yield from _published(stored, release, codes)
    position_of = {code: position for position, code in enumerate(codes)}
    for number, query in enumerate(log, 1):
        if not query.release.startswith(f"{stored.release.manifest.year}/"):
            continue  # Releases of several years have been moved into one folder.
        for place in query.places:
            held = sorted(
                (position_of[code], share) for code, share in place.shares.items() if code in position_of
            )
            if held and not (place.withheld or place.is_published):
                extent = Extent(*map(np.array, zip(*held, strict=True)))
                window = stored.window_from(place.first_year, place.last_year)
                yield Disclosure(f"{place.name!r} in request {number}", extent, window, place.deaths)


def _published(stored: StoredRelease, release: Release, codes: pd.Index) -> Iterator[Disclosure]:
    """Yield a release's units and wider places. `codes` are the areas of the queried release."""
    rows = unprotected_headline(release)
    positions = codes.get_indexer(rows.loc[rows["level"] == AREA, "area_code"].unique())
    sexes, deaths = rows["sex"].unique().tolist(), rows["deaths"].tolist()
    is_shown = rows["life_expectancy"].notna().tolist()
    labels = rows[["area_code", "unit_code", "first_year", "last_year"]].to_numpy(object)
    for place in published_places(release):
        areas = np.sort(positions[place.areas])
        if (areas := areas[areas >= 0]).size:
            code, unit, first, last = labels[place.row]
            yield Disclosure(
                f"{unit if place.is_unit else code} in release {release.name}",
                Extent.of_whole(areas),
                stored.window_from(first, last),
                {sex: deaths[row] for row, sex in enumerate(sexes, place.row) if is_shown[row]},
                Origin.UNIT if place.is_unit else Origin.WIDER_PLACE,
            )
