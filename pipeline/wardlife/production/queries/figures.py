"""Make a query's table of life expectancy, with the steps that make a release's."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from wardlife.core.columns import WINDOW, Number
from wardlife.core.errors import Code, InputError, Problem
from wardlife.core.flags import Flag, flags_column, from_labels, withheld
from wardlife.core.geography import NATION
from wardlife.core.own_places import QUERY, Extent, OwnPlaces
from wardlife.core.pooled import PooledCounts
from wardlife.core.quantities import AT_BIRTH
from wardlife.core.runner import Runner
from wardlife.core.tables import Output, Table
from wardlife.disclosure.rounding import round_columns
from wardlife.disclosure.rules import RoundFigures
from wardlife.disclosure.withholding import withhold_counts
from wardlife.estimation.life_tables import fit_tables
from wardlife.estimation.own_places import pool_places, units_of_places
from wardlife.estimation.simulation import Simulator, stream_keys
from wardlife.estimation.units.formation import Units
from wardlife.indicators import life_expectancy
from wardlife.indicators.further_limits import add_further_limits
from wardlife.indicators.marking import mark_doubts
from wardlife.indicators.output_rows import OutputRows
from wardlife.indicators.step import RunEstimates
from wardlife.production.queries.stored import PublishedPlace, StoredRelease, unprotected_headline
from wardlife.production.verification import TOLERANCE
from wardlife_kernels.arrays import Bools, Ints

_OF_ONE_AREA = Flag.CARE_HOMES.bit | Flag.BOUNDARY_CHANGED.bit
"""The flags that a release gives to each area of a pool separately."""


@dataclass(frozen=True)
class CountedPlaces:
    """The places of a request, with the window and the counts of each."""

    stored: StoredRelease
    places: OwnPlaces
    published: Mapping[int, PublishedPlace]
    """By position, the published place that has just the same areas as one of `places`, where there is any."""
    units: Units
    pooled: PooledCounts

    @classmethod
    def of(cls, stored: StoredRelease, places: OwnPlaces) -> Self:
        """Choose each place's window, and add up its counts. A published place keeps its published window."""
        config, counts, windows = stored.config, stored.inputs.counts, stored.inputs.windows
        matches = (stored.places.get(extent.identity) for extent in places.extents)
        published = {position: match for position, match in enumerate(matches) if match}
        excluded = Flag.EXCLUDED.on(stored.area_flags)
        units = units_of_places(places, counts, windows, excluded, stored.missing, config)
        years, window = stored.release.life_expectancy[list(WINDOW)].to_numpy(), units.window.copy()
        for position, match in published.items():
            window[position] = stored.window_from(*years[match.row])
        units = replace(units, window=window)
        return cls(
            stored, places, published, units, pool_places(places, counts, units, stored.missing, config)
        )

    def deaths_of(self, position: int) -> dict[str, float]:
        """Return one place's true deaths, by sex."""
        deaths = self.pooled.mortality.deaths[self.pooled.tables_of(np.array([position]))].sum(axis=1)
        return dict(zip(self.pooled.sexes, deaths.tolist(), strict=True))

    def withholding(self, confidential: Bools) -> Self:
        """Return a copy in which the figures of the marked places are withheld as confidential."""
        pooled, marked = self.pooled, np.repeat(confidential, len(self.pooled.sexes))
        flags = pooled.flags | Flag.CONFIDENTIAL.where(marked & ~withheld(pooled.flags))
        return replace(self, pooled=replace(pooled, flags=flags, doubted=pooled.doubted & ~marked))

    def published_rows(self) -> tuple[Ints, Ints]:
        """Return the life tables of the places that are published, and their rows in the release's table."""
        first_rows = np.array([place.row for place in self.published.values()], np.int64)
        rows = first_rows[:, None] + np.arange(len(self.pooled.sexes))
        return self.pooled.tables_of(np.array(list(self.published), np.int64)), rows.ravel()


def refuse_unless_reproduced(stored: StoredRelease) -> None:
    """Raise `InputError` unless the way in which a query works gives the figures of a release's wider places."""
    extents = [Extent.of_whole(place.areas) for place in stored.places.values() if not place.is_unit]
    counted = CountedPlaces.of(stored, OwnPlaces([""] * len(extents), extents, len(stored.area_flags)))
    ours = pd.DataFrame(fit_tables(counted.pooled.mortality, stored.config.method).expectancy_columns())
    theirs = unprotected_headline(stored.release).iloc[counted.published_rows()[1]][list(ours)].to_numpy()
    if (np.abs(ours.to_numpy() - theirs) > TOLERANCE * np.maximum(np.abs(theirs), 1)).any():
        made_with = stored.release.manifest.versions.get("wardlife")
        fault = f"was made by version {made_with}, and this version does not give its figures from its counts"
        remedy = "Run again, and query the new release"
        raise InputError(Problem(str(stored.release.path), fault, code=Code.INVALID_SETTING, remedy=remedy))


def estimate_places(counted: CountedPlaces) -> RunEstimates:
    """Build each place's life tables, and simulate their limits.

    The random numbers depend on a place's areas and not on its name, so that asking again gives the same answer.
    """
    config, inputs, pooled = counted.stored.config, counted.stored.inputs, counted.pooled
    fit = fit_tables(pooled.mortality, config.method, pooled.flags)
    codes = inputs.counts.geography.areas.codes.tolist()
    digests = (extent.digest(codes) for extent in counted.places.extents)
    streams = stream_keys(
        config.simulation.seed, ((QUERY, each, sex) for each in digests for sex in pooled.sexes)
    )
    simulator = Simulator(fit, streams, config.simulation.replicates, Runner())
    return RunEstimates(
        config=config,
        inputs=inputs,
        units=counted.units,
        pooled=pooled,
        fit=fit,
        rows=_label_rows(counted),
        simulator=simulator,
        quantities=(),
        limits=simulator.quantity_limits([AT_BIRTH]),
        indicators=(),
        models=None,
    )


def headline_of(counted: CountedPlaces, estimates: RunEstimates) -> Output:
    """Make the table of life expectancy as it may be published, with any notes on it.

    A place that the release publishes has its published numbers and flags. Under `smallest_count`, no other place has
    a count of deaths, since counts could be subtracted from each other or, with noise, averaged.
    """
    step = life_expectancy.STEP
    outputs = [step.compute(estimates)]
    if estimates.config.publish.further_confidence:
        outputs = add_further_limits([step], outputs, estimates)
    (table,) = mark_doubts(outputs[0].tables[:1], estimates)
    description = "Life expectancy at birth for each place that was asked for, by sex."
    spec, frame = replace(table.spec, description=description, disclosure=RoundFigures()), table.frame
    if estimates.config.publish.smallest_count:
        frame = round_columns(spec, withhold_counts(spec, frame, np.ones(len(frame), bool)))
    notes = tuple(note for output in outputs for note in output.notes)
    return Output((_with_published_rows(Table(spec, frame), counted, estimates.rows.flags),), notes)


def _label_rows(counted: CountedPlaces) -> OutputRows:
    """Label a row for each place and sex, as a release labels those of a wider place."""
    units, sexes, nation = (
        counted.units,
        counted.pooled.sexes,
        counted.stored.release.life_expectancy.iloc[-1],
    )
    place = np.repeat(np.arange(len(counted.places)), len(sexes))
    names, window = units.areas.codes[place], units.window[place]
    columns = {
        "level": QUERY,
        "area_code": names,
        "area_name": names,
        "parent_code": NATION,
        "parent_name": nation["area_name"],
        "unit_code": names,
        "pooled_with": "",
        "first_year": np.array([years.first for years in units.windows])[window],
        "last_year": np.array([years.last for years in units.windows])[window],
        "sex": np.tile(np.array(sexes, object), len(counted.places)),
    }
    bands = len(counted.pooled.mortality.ages)
    return OutputRows(pd.DataFrame(columns), np.arange(len(place)), _place_flags(counted)[place], bands)


def _place_flags(counted: CountedPlaces) -> Ints:
    """Return each place's flags for care homes and for changed boundaries.

    Its share in care homes is the mean of its areas' known shares, weighted by people. With none known, it is flagged
    if all its areas are.
    """
    stored, places = counted.stored, counted.places
    shares, flags = stored.care_home_shares, stored.area_flags
    people = stored.inputs.counts.over(stored.inputs.windows.standard)[1].sum(axis=(1, 2))
    in_homes, known = places.sum(people * np.nan_to_num(shares)), places.sum(people * ~np.isnan(shares))
    has_homes = in_homes > stored.config.method.care_home_threshold * known * (1 + TOLERANCE)
    has_homes |= places.sum(~Flag.CARE_HOMES.on(flags)) == 0
    is_recoded = places.sum(Flag.BOUNDARY_CHANGED.on(flags)) > 0
    return Flag.CARE_HOMES.where(has_homes) | Flag.BOUNDARY_CHANGED.where(is_recoded)


def _with_published_rows(table: Table, counted: CountedPlaces, own_flags: Ints) -> Table:
    """Return the table with the published numbers and flags in the rows of the places that the release publishes.

    A pool is the place that was asked for, so it is not flagged as merged, and takes its areas' flags as a whole.
    """
    tables, rows = counted.published_rows()
    frame, published = table.frame.copy(), counted.stored.release.life_expectancy.iloc[rows]
    for name in table.spec.names_of(Number):
        frame.loc[tables, name] = published[name].to_numpy(np.float64, na_value=np.nan)
    flags, theirs = from_labels(frame["flags"]), from_labels(published["flags"])
    of_pools = theirs & ~(Flag.MERGED.bit | _OF_ONE_AREA) | own_flags[tables]
    flags[tables] = np.where(Flag.MERGED.on(theirs), of_pools, theirs)
    return Table(table.spec, frame.assign(flags=flags_column(flags)))
