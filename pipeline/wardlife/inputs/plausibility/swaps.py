"""Detect places whose deaths or population would fit the national rates better with males and females swapped."""

from collections.abc import Iterator

import numpy as np

from wardlife.core.counts import Counts, band_names
from wardlife.core.doubts import Chart, Doubt
from wardlife.core.geography import AREA
from wardlife.core.windows import Window
from wardlife.inputs.findings import Findings, problem_from_examples
from wardlife.inputs.plausibility.broad_ages import BroadAges
from wardlife.inputs.plausibility.chance import Z_LIMIT, deviance, ratio
from wardlife.inputs.plausibility.naming import place_name
from wardlife.inputs.plausibility.slices import consecutive_runs
from wardlife_kernels.arrays import Floats

SWAPS = {"the deaths": (True, False), "the population": (False, True), "both tables": (True, True)}
"""The ways in which the sexes may be swapped, each mapped to whether it swaps the deaths and the population."""
MIN_DEVIANCE_GAIN = (Z_LIMIT - 0.3) ** 2
"""The fall in deviance, from swapping the sexes, that gives a warning.

Chance must make correct counts look fully swapped, so a false warning is as rare as a z-score of `Z_LIMIT`.
"""
EXTRA_POISSON_SD = 0.15
"""The standard deviation, apart from chance, of the log ratio of male to female death rates in one age band."""


def warn_of_swapped_sexes(counts: Counts, deaths: Floats, source: str, found: Findings) -> None:
    """Warn of places and years whose counts fit much better with males and females swapped.

    `deaths` is a working copy of `counts.deaths`, and is changed: the deaths of those places and years are shared
    between the sexes in the expected proportions, so that later checks do not report the same error.
    """
    if counts.sexes != ("male", "female"):
        return
    broad = BroadAges(counts.ages)
    cells, examples, evidence = np.zeros((len(deaths), 1, len(counts.years)), bool), [], None
    rates, by_area = _rates_and_expected(counts, deaths, broad)
    for level in reversed(counts.geography.places.levels):
        seen, *expected = (each if level.name == AREA else level.sum(each) for each in by_area)
        swapped = list(_find_swaps(seen, *expected))
        for place, years, swap in swapped:
            areas, when = level.members[place], counts.years[years]
            examples.append(f"{place_name(level, place)}, {Window(when[0], when[-1])}: in {swap}")
            own = seen[place, :, years], expected[0][place, :, years]
            evidence = evidence or _evidence(examples[0], broad, *own)
            cells[areas, :, years] = True
            due = counts.population[areas, :, years] * rates
            deaths[areas, :, years] = _split_as_expected(deaths[areas, :, years], due)
        if swapped:
            rates, by_area = _rates_and_expected(counts, deaths, broad)
            by_area = [each * ~cells[..., None] for each in by_area]
    message = "the sexes may be swapped: the counts fit much better the other way round"
    problem = problem_from_examples(examples, source, message, "case")
    found.warn(Doubt.SEXES_SWAPPED, problem, counts.scope(cells), evidence)


def _rates_and_expected(counts: Counts, deaths: Floats, broad: BroadAges) -> tuple[Floats, list[Floats]]:
    """Return the national death rates, and three arrays of deaths that are area × sex × year × broad age.

    The arrays are the observed deaths, those expected, and those expected with the population's sexes swapped.
    """
    rates = ratio(*(cube.sum(axis=0).sum(axis=1, keepdims=True) for cube in (deaths, counts.population)))
    turned = broad.sum(counts.population, rates[::-1])[:, ::-1]
    return rates, [broad.sum(deaths), broad.sum(counts.population, rates), turned]


def _split_as_expected(deaths: Floats, expected: Floats) -> Floats:
    """Share the deaths of both sexes between the sexes in proportion to `expected`. Sex is the second axis."""
    return expected * ratio(deaths.sum(axis=1, keepdims=True), expected.sum(axis=1, keepdims=True))


def _misfit(seen: Floats, expected: Floats) -> Floats:
    """Score how far the male share of deaths is from the expected share, to help detect swapped sexes.

    The score is a deviance, for each area (or group of areas) and year. It is scaled down to allow for real
    differences between areas in the ratio of male to female death rates.
    """
    both = seen[:, 0] + seen[:, 1]
    males = both * (expected[:, 0] + 0.5) / (expected[:, 0] + expected[:, 1] + 1)
    misfit = deviance(seen[:, 0], males) + deviance(seen[:, 1], both - males)
    return (misfit / (1 + both * EXTRA_POISSON_SD**2 / 4)).sum(axis=2)


def _find_swaps(
    seen: Floats, expected: Floats, with_people_turned: Floats
) -> Iterator[tuple[int, slice, str]]:
    """Yield each area or group of areas whose counts for males and females look swapped, clearest case first.

    Each item is its index, a slice of the years, and "the deaths", "the population" or "both tables".
    `with_people_turned` is the deaths that would be expected if the sexes of the population were swapped.
    """
    runs = consecutive_runs(seen.shape[2])
    in_run = np.array([[run.start <= year < run.stop for run in runs] for year in range(seen.shape[2])])
    misfit = _misfit(seen, expected)
    suspects = np.flatnonzero(misfit.sum(axis=1) > MIN_DEVIANCE_GAIN)
    as_given = misfit[suspects] @ in_run
    gains = []
    for deaths_turned, people_turned in SWAPS.values():
        due = (with_people_turned if people_turned else expected)[suspects]
        left = _misfit(seen[suspects, :: -1 if deaths_turned else 1], due) @ in_run
        fits = left < np.clip(2 * seen.shape[3] * in_run.sum(axis=0), as_given / 8, as_given / 2)
        gains.append((as_given - left) * fits)
    gain = np.hstack(gains)
    most = gain.max(axis=1)
    for suspect in np.argsort(-most, kind="stable")[: np.count_nonzero(most > MIN_DEVIANCE_GAIN)]:
        swap, run = divmod(int(gain[suspect].argmax()), len(runs))
        yield int(suspects[suspect]), runs[run], list(SWAPS)[swap]


def _evidence(title: str, broad: BroadAges, seen: Floats, expected: Floats) -> Chart:
    """Chart the percentage of deaths that are male in each broad age group, as observed and as expected."""
    given, due = (100 * ratio(each[0].sum(axis=0), each.sum(axis=(0, 1))) for each in (seen, expected))
    title = f"Males as a percentage of the deaths. {title}"
    return Chart(title, band_names(broad.ages), {"as given": given.tolist()}, {"expected": due.tolist()})
