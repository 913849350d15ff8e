"""Detect ages whose labels do not mean what they say, from deaths or people that are absent where they must be."""

import numpy as np

from wardlife.core.counts import Counts, band_names
from wardlife.core.doubts import Chart, Doubt, Scope
from wardlife.core.errors import Problem
from wardlife.inputs.findings import Findings, format_count, format_ranges, problem_from_mask
from wardlife.inputs.labels.labels import PERSONS
from wardlife.inputs.labels.naming import place_name
from wardlife.inputs.plausibility.rate_limits import lowest_rates
from wardlife.inputs.sums.nesting import TOO_MANY_TO_MISS
from wardlife.inputs.sums.sums import UNKNOWN_BAND, Sums
from wardlife_kernels.arrays import Floats

LEAST_SURPRISE = 21
"""Minus the logarithm of the probability, about one in a billion, below which empty bands are not due to chance."""
FEWEST_BANDS = 3
"""The fewest bands with deaths that show a pattern. Suppression of small counts may leave only one or two."""


def unpopulated_ages_problem(counts: Counts, source: str) -> Problem | None:
    """Return a problem if an age band has many deaths of some sex but no people in any area or year, or else None."""
    deaths, people = (np.einsum("asyb->sb", each) for each in (counts.deaths, counts.population))

    def describe(sex: int, band: int) -> str:
        return f"{counts.sexes[sex]}, ages {band_names(counts.ages)[band]}"

    fault = (
        "an age band has many deaths but no people in any area, so its population is missing and is not nil"
    )
    remedy = "Use a population that covers every age. A lower open_age would still lack those people"
    lacking = (people == 0) & (deaths >= TOO_MANY_TO_MISS)
    return problem_from_mask(lacking, source, fault, describe, "band", remedy=remedy)


def warn_of_infants_without_age(died: Sums, lived: Sums, found: Findings) -> None:
    """Warn if there are too few deaths under 5 for any real population, and enough of unknown age to make them up.

    Bands that are cut with their upper end included, as pandas and R do by default, leave age 0 in no band and label
    every other band one year too young.
    """
    if died.table.settings.unknown_age == "refuse" or died.bands[0] != 0:
        return
    older = min(age for age in died.bands if age >= 5)
    deaths = _of_everyone(died.by_age[..., :older].sum(axis=(1, 2)))
    unknown = _of_everyone(died.counts()[:, : died.codes.first_parent, :, UNKNOWN_BAND].sum(axis=(1, 2)))
    births = _of_everyone(lived.by_age[..., :older].mean(axis=1).sum(axis=1)) * len(died.years) / older
    least = births * lowest_rates(["persons"], (0, 1, 5))[0, :2] @ (1, 4)
    if deaths < min(0.6 * least, least - 3 * np.sqrt(least)) and deaths + unknown >= 0.8 * least:
        fault = (
            "the deaths of unknown age look like those of infants, of whom there are otherwise too few. The bands "
            "may have been cut one year late, so that 0-4 holds ages 1 to 5"
        )
        example = (
            f"{format_count(deaths)} deaths under {older}, where the lowest known rates give {least:,.0f}"
        )
        remedy = "Make the bands again, so that each includes its first age"
        series = {"deaths": [deaths, unknown]}
        evidence = Chart(
            "Deaths of young children, and of unknown age", (f"under {older}", "unknown"), series
        )
        problem = Problem(died.table.source, fault, 1, (example,), "case", remedy=remedy)
        found.warn(Doubt.IMPLAUSIBLE_RATES, problem, None, evidence)


def _of_everyone(by_sex: Floats) -> float:
    """Return the count of both sexes together, given the counts of males, females, persons and those of unknown sex."""
    return float(max(by_sex[PERSONS], by_sex.sum() - by_sex[PERSONS]))


def warn_of_wider_bands(counts: Counts, source: str, found: Findings) -> None:
    """Warn of areas that have many deaths but none in every second age band, as if their bands were twice as wide.

    Each year is tested alone, and all the years together.
    """
    deaths = counts.deaths.sum(axis=1)
    bands = np.flatnonzero(np.array(counts.ages[:-1]) >= 15)
    halves = [deaths[..., bands[start::2]] for start in (0, 1)]
    wide = np.zeros(deaths.shape[:2], bool)
    for full, empty in (halves, halves[::-1]):
        # Each death would have this chance, at most, of missing the empty bands.
        surprise = -np.log(max((full.sum() + 1) / (full.sum() + empty.sum() + 1), 0.5))
        for seen, unseen in ((full, empty), (full.sum(1, keepdims=True), empty.sum(1, keepdims=True))):
            many = (seen.sum(axis=-1) * surprise > LEAST_SURPRISE) & ((seen > 0).sum(axis=-1) >= FEWEST_BANDS)
            wide |= many & ~unseen.any(axis=-1)
    areas = counts.geography.areas

    def describe(area: int) -> str:
        return f"{place_name(areas, area)}, {format_ranges(np.array(counts.years)[wide[area]].tolist())}"

    fault = (
        "an area has no deaths in every second age band, as if its bands were wider than those of the others"
    )
    remedy = "Give its deaths in the same bands as the rest, or give every area's in the wider bands"
    harmed = (deaths.sum(axis=-1) * wide).sum(axis=1)
    if problem := problem_from_mask(harmed, source, fault, describe, "area", remedy=remedy):
        worst = int(harmed.argmax())
        series = {"deaths": deaths[worst, wide[worst]].sum(axis=0).tolist()}
        evidence = Chart(describe(worst), band_names(counts.ages), series)
        found.warn(
            Doubt.UNEXPECTED_DEATHS, problem, Scope(wide[:, None], areas.codes, counts.years), evidence
        )
