"""Does each slice fit the rest? The faults that the search finds, as warnings."""

from collections.abc import Sequence

import numpy as np

from wardlife.core.counts import Counts
from wardlife.core.doubts import Chart, Doubt
from wardlife.core.geography import AREA, NATION, Level
from wardlife.core.windows import Window
from wardlife.inputs.checks.chance import ratio
from wardlife.inputs.checks.missing_deaths import expected_deaths
from wardlife.inputs.checks.naming import age_names, ages_name, place_name
from wardlife.inputs.checks.search import SIZE, Fault, Search
from wardlife.inputs.checks.slices import Contrast
from wardlife.inputs.findings import Findings, among, figure
from wardlife_kernels.arrays import Bools, Floats

MIXED_SHARE, FEWEST_MIXED = 0.05, 3
"""Codes look mixed where this many of a place's areas have too many deaths, and as many too few."""
_UNEXPECTED = {
    Contrast.OTHER_YEARS: "deaths in one year are far from what the population and the other years predict",
    Contrast.OTHER_SEX: "the deaths of one sex are far from what the other's predict",
    Contrast.OTHER_AGES: "deaths at some ages are far from what the other ages predict",
    Contrast.NATION: "deaths are far from what the population predicts at national rates",
}


def doubt_slices(counts: Counts, deaths: Floats, withheld: Bools, source: str, found: Findings) -> None:
    """`deaths` is mended in place. The `withheld` areas have been reported already."""
    search = Search(counts, deaths)
    faults = [each for each in search.faults() if each.level.name != AREA or not withheld[each.odd.place]]
    kinds: dict[tuple[Doubt, str], list[Fault]] = {}
    for fault in sorted(faults, key=lambda fault: -abs(fault.odd.surprise)):
        kinds.setdefault(_kind(fault), []).append(fault)
    for (doubt, message), same in kinds.items():
        cells = np.zeros(deaths.shape[:3], bool)
        for fault in same:
            cells[fault.areas] |= fault.cells
        examples = (_describe(counts, search.ages, fault) for fault in same)
        evidence = _evidence(counts, search.ages, same[0])
        found.warn(doubt, among(examples, source, message, "case"), counts.scope(cells), evidence)
    _doubt_codes(counts, [each for each in faults if each.level.name == AREA], source, found)


def _kind(fault: Fault) -> tuple[Doubt, str]:
    contrast = fault.odd.slice.contrast
    if fault.level.name not in (NATION, SIZE) or contrast is not Contrast.OTHER_YEARS:
        return Doubt.UNEXPECTED_DEATHS, _UNEXPECTED[contrast]
    where = " in areas of some sizes" * (fault.level.name == SIZE)
    if fault.odd.surprise > 0:
        return (
            Doubt.EXCESS_YEAR,
            f"a year has far more deaths than the others{where}, and may hold some twice",
        )
    return (
        Doubt.INCOMPLETE_YEAR,
        f"a year looks incomplete{where}" + ", as when small counts are suppressed" * bool(where),
    )


def _place(counts: Counts, fault: Fault) -> str:
    if fault.level.name != SIZE:
        return place_name(fault.level, fault.odd.place)
    people = counts.population[fault.areas].sum(axis=(1, 3)).mean(axis=1)
    sizes = f"{people.min():,.0f} to {people.max():,.0f} people"
    return f"the {fault.level.names[fault.odd.place]} fifth of the areas ({sizes})"


def _describe(counts: Counts, ages: Sequence[int], fault: Fault) -> str:
    odd = fault.odd
    sexes, years = counts.sexes[odd.slice.sexes], counts.years[odd.slice.years]
    parts = [
        _place(counts, fault),
        sexes[0] * (len(sexes) == 1),
        str(Window(years[0], years[-1])),
        ages_name(ages, odd.slice.ages),
    ]
    counted = f"{figure(round(odd.seen, 1))} deaths, where {odd.predicted:,.0f} were expected"
    return f"{', '.join(filter(None, parts))}: {counted}"


def _evidence(counts: Counts, ages: Sequence[int], fault: Fault) -> Chart:
    """The slice beside its rest."""
    part = fault.odd.slice
    by_year = part.contrast is Contrast.OTHER_YEARS
    seen, expected = (
        each[part.sexes, :, part.ages].sum(axis=(0, 2)) if by_year else each[part.sexes].sum(axis=(0, 1))
        for each in (fault.seen, fault.expected)
    )
    labels = counts.years if by_year else age_names(ages)
    title = _describe(counts, ages, fault).rpartition(": ")[0]
    return Chart(title, labels, {"deaths": seen.tolist()}, {"expected": expected.tolist()})


def _doubt_codes(counts: Counts, faults: Sequence[Fault], source: str, found: Findings) -> None:
    """An area that took the deaths of another of its own size shows nothing, so all of such a place are in doubt."""
    shape = counts.deaths.shape[:3]
    too_few, too_many = np.zeros(shape, bool), np.zeros(shape, bool)
    for fault in faults:
        (too_many if fault.odd.surprise > 0 else too_few)[fault.odd.place] |= fault.cells

    def mixed(level: Level) -> Bools:
        """Place × sex × year."""
        fewer = np.minimum(level.sum(too_few), level.sum(too_many))
        return fewer >= np.maximum(MIXED_SHARE * level.sizes, FEWEST_MIXED)[:, None, None]

    cells, examples = np.zeros(shape, bool), []
    for level in reversed(counts.geography.wider):
        places = mixed(level)
        further = np.asarray((places[level.place_of] & ~cells).any(axis=(1, 2)))
        for place in np.flatnonzero(level.any(further)).tolist():
            few, many = (each[level.members[place]].any(axis=(1, 2)).sum() for each in (too_few, too_many))
            examples.append(
                f"{place_name(level, place)}: {many:,} areas have too many deaths, and {few:,} too few"
            )
        cells |= places[level.place_of]
    if examples:
        seen, due = (
            (each * cells).sum(axis=(1, 2)) for each in (counts.deaths.sum(axis=3), expected_deaths(counts))
        )
        ratios = ratio(seen, due)[cells.any(axis=(1, 2))]
        shares = np.arange(5, 100, 10)
        title = "Deaths as a multiple of those expected, by percentile of the areas"
        evidence = Chart(
            title,
            shares.tolist(),
            {"areas": np.percentile(ratios, shares).tolist()},
            {"expected": [1] * len(shares)},
        )
        message = "many areas have the deaths of a larger or a smaller one: the codes may be out of step with the rows"
        found.warn(
            Doubt.CODES_MIXED, among(examples, source, message, "place"), counts.scope(cells), evidence
        )
