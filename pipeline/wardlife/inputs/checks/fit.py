"""Does each slice fit the rest? The faults that the search finds, as warnings."""

from collections.abc import Sequence

import numpy as np

from wardlife.core.counts import Counts, band_names
from wardlife.core.doubts import Chart, Doubt
from wardlife.core.geography import AREA, NATION
from wardlife.core.windows import Window
from wardlife.inputs.checks.mixed_codes import doubt_codes
from wardlife.inputs.checks.naming import ages_name, place_name
from wardlife.inputs.checks.search import SIZE, Fault, Search
from wardlife.inputs.checks.slices import Contrast
from wardlife.inputs.findings import Findings, figure, listed, problem_from_examples
from wardlife_kernels.arrays import Bools, Floats

CASES_KEPT = 500
_UNEXPECTED = {
    Contrast.OTHER_YEARS: "deaths in one year are far from what the population and the other years predict",
    Contrast.OTHER_SEX: "the deaths of one sex are far from what the other's predict",
    Contrast.OTHER_AGES: "deaths at some ages are far from what the other ages predict",
    Contrast.NATION: "deaths are far from what the population predicts at national rates",
}


def doubt_slices(counts: Counts, deaths: Floats, withheld: Bools, source: str, found: Findings) -> None:
    """`deaths` is mended in place. The `withheld` areas have been reported already."""
    search = Search(counts, deaths)
    faults = [each for each in search.faults() if (each.areas & ~withheld).any()]
    kinds: dict[tuple[Doubt, str], list[Fault]] = {}
    for fault in sorted(faults, key=lambda fault: -abs(fault.odd.surprise)):
        kinds.setdefault(_kind(fault), []).append(fault)
    for (doubt, message), same in kinds.items():
        cells = np.zeros(deaths.shape[:3], bool)
        for fault in same:
            cells[fault.areas] |= fault.cells
        examples = (_describe(counts, search.ages, fault) for fault in same)
        evidence = _evidence(counts, search.ages, same[0])
        found.warn(
            doubt,
            problem_from_examples(examples, source, message, "case", CASES_KEPT),
            counts.scope(cells),
            evidence,
        )
    doubt_codes(counts, [each for each in faults if each.level.name == AREA], source, found)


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
    if fault.level.name == AREA and (others := np.setdiff1d(np.flatnonzero(fault.areas), [odd.place])).size:
        whose = listed(counts.geography.areas.codes[others], 3)
        counted += f". They may {'belong to' if odd.surprise > 0 else 'be under'} {whose}"
    return f"{', '.join(filter(None, parts))}: {counted}"


def _evidence(counts: Counts, ages: Sequence[int], fault: Fault) -> Chart:
    """The slice beside its rest."""
    part = fault.odd.slice
    by_year = part.contrast is Contrast.OTHER_YEARS
    seen, expected = (
        each[part.sexes, :, part.ages].sum(axis=(0, 2)) if by_year else each[part.sexes].sum(axis=(0, 1))
        for each in (fault.seen, fault.expected)
    )
    labels = counts.years if by_year else band_names(ages)
    title = _describe(counts, ages, fault).rpartition(": ")[0]
    return Chart(title, labels, {"deaths": seen.tolist()}, {"expected": expected.tolist()})
