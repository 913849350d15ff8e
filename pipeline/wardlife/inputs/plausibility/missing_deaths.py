"""Find areas whose deaths are missing from the input, and which would otherwise get a plausible but wrong figure."""

from dataclasses import replace
from itertools import compress

import numpy as np

from wardlife.core.cases import with_cases
from wardlife.core.counts import Counts, rates_of
from wardlife.core.doubts import DataWarning, Doubt
from wardlife.core.errors import Problem
from wardlife.core.flags import Flag
from wardlife.core.series import Series
from wardlife.core.windows import Windows, year_name
from wardlife.inputs.findings import format_items
from wardlife.inputs.plausibility.evidence import case_in, deaths_chart
from wardlife_kernels.arrays import Bools, Floats

EXPECTED_DEATHS = 20
"""The expected deaths at which a count of zero is taken as missing data. Its chance is two in a thousand million."""


def is_implausible_zero(observed: Floats, expected: Floats) -> Bools:
    """Return where no deaths were observed although too many were expected for chance to be the reason."""
    return (observed == 0) & (expected >= EXPECTED_DEATHS)


def expected_deaths(counts: Counts) -> Floats:
    """Return the deaths expected at the national rates of each sex and year, as area × sex × year."""
    national = np.nan_to_num(rates_of(counts.deaths.sum(axis=0), counts.population.sum(axis=0)))
    return np.einsum("asyb,syb->asy", counts.population, national)


def missing_deaths(counts: Counts, windows: Windows, expected: Floats | None = None) -> Bools:
    """Return an area × period mask of the areas whose deaths seem to be missing from the input.

    `windows` are the periods of years to check. Deaths are missing if there are none in some year, or none for a sex
    in the whole period, where many are expected. An area marked in one period is marked in all the longer ones.
    `expected` is area × sex × year, and by default comes from the national rates of each year.
    """
    expected = expected_deaths(counts) if expected is None else expected
    observed = np.einsum("asyb->asy", counts.deaths)  # Far quicker than `sum`, over a short axis.

    # A year is checked for males plus females, and for persons, since either set of rows may have been lost.
    apart = [position for position, sex in enumerate(counts.sexes) if sex != "persons"]
    persons = [position for position, sex in enumerate(counts.sexes) if sex == "persons"]
    lost_year = np.zeros_like(observed[:, 0], dtype=bool)
    if counts.lost_parts is not None:
        lost_year |= counts.lost_parts
    for group in filter(None, (apart, persons)):
        lost_year |= is_implausible_zero(observed[:, group].sum(axis=1), expected[:, group].sum(axis=1))

    missing = []
    for span in map(counts.span, windows):
        totals = (np.einsum("asy->as", each[..., span]) for each in (observed, expected))
        lost_sex = is_implausible_zero(*totals)
        missing.append(lost_year[:, span].any(axis=1) | lost_sex.any(axis=1))
    return np.logical_or.accumulate(np.column_stack(missing), axis=1)


def missing_in_each_year(series: Series) -> dict[int, Bools]:
    """Find the areas whose deaths are missing from the input, for each year of a time series of estimates.

    Each year's estimate may pool the deaths of one of several periods of years (windows). The result maps the year to
    an area × window mask, as `missing_deaths` returns.
    """
    counts, expected = series.counts, expected_deaths(series.counts)
    totals = replace(counts, deaths=np.einsum("asyb->asy", counts.deaths)[..., None])
    return {
        year: missing_deaths(
            totals.within(windows.longest), windows, expected[..., counts.span(windows.longest)]
        )
        for year, windows in series.windows.items()
    }


def missing_deaths_warnings(counts: Counts, withheld: Bools, source: str) -> tuple[DataWarning, ...]:
    """Return a warning that lists the areas withheld for missing deaths, or an empty tuple if there are none.

    `withheld` has one value for each area.
    """
    areas, lost = counts.geography.areas, np.flatnonzero(withheld)
    if not lost.size:
        return ()
    message = (
        f"no deaths for a year or a sex where national rates predict {EXPECTED_DEATHS} or more: withheld as "
        f"{Flag.DEATHS_MISSING.label}, and the parent's and the nation's figures may be too high"
    )
    empty = (counts.deaths[lost].sum(axis=3) == 0).any(axis=1)
    expected = expected_deaths(counts)
    cases = (
        case_in(
            counts,
            areas,
            area,
            finding=f"none in {format_items(map(year_name, compress(counts.years, years)))}"
            if years.any()
            else "part of its deaths is absent",
            evidence=deaths_chart(counts, areas, area, expected),
        )
        for area, years in zip(lost.tolist(), empty, strict=True)
    )
    return (with_cases(DataWarning.of(Doubt.DEATHS_MISSING, Problem(source, message, noun="area")), cases),)
