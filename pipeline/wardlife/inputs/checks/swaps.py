"""Would a place fit the nation better with its males and females the other way round?"""

from collections.abc import Iterator

import numpy as np

from wardlife.core.counts import Counts, band_names
from wardlife.core.doubts import Chart, Doubt
from wardlife.core.geography import AREA
from wardlife.core.windows import Window
from wardlife.inputs.checks.broad_ages import BroadAges
from wardlife.inputs.checks.chance import SURPRISE, deviance, ratio
from wardlife.inputs.checks.naming import place_name
from wardlife.inputs.checks.slices import runs_of
from wardlife.inputs.findings import Findings, problem_from_examples
from wardlife_kernels.arrays import Floats

SWAPS = {"the deaths": (True, False), "the population": (False, True), "both tables": (True, True)}
"""Whether each turns round the deaths, and the people."""
LEAST_GAIN = (SURPRISE - 0.3) ** 2
"""In deviance. Chance has to carry a sound place all the way to a swapped one, so this is as rare as `SURPRISE`."""
REAL_VARIATION = 0.15
"""Of the log of the ratio between the sexes' rates, in one band."""


def doubt_sexes(counts: Counts, deaths: Floats, source: str, found: Findings) -> None:
    """`deaths` stands in for those of `counts`, and is mended in place."""
    if counts.sexes != ("male", "female"):
        return
    broad = BroadAges(counts.ages)
    cells, examples, evidence = np.zeros((len(deaths), 1, len(counts.years)), bool), [], None
    rates, by_area = _national(counts, deaths, broad)
    for level in reversed(counts.geography.places.levels):
        seen, *expected = (each if level.name == AREA else level.sum(each) for each in by_area)
        swapped = list(_swapped(seen, *expected))
        for place, years, swap in swapped:
            areas, when = level.members[place], counts.years[years]
            examples.append(f"{place_name(level, place)}, {Window(when[0], when[-1])}: in {swap}")
            evidence = evidence or _evidence(
                examples[0], broad, seen[place, :, years], expected[0][place, :, years]
            )
            cells[areas, :, years] = True
            due = counts.population[areas, :, years] * rates
            deaths[areas, :, years] = _shared(deaths[areas, :, years], due)
        if swapped:
            rates, by_area = _national(counts, deaths, broad)
            by_area = [each * ~cells[..., None] for each in by_area]
    message = "the sexes may be swapped: the counts fit much better the other way round"
    found.warn(
        Doubt.SEXES_SWAPPED,
        problem_from_examples(examples, source, message, "case"),
        counts.scope(cells),
        evidence,
    )


def _national(counts: Counts, deaths: Floats, broad: BroadAges) -> tuple[Floats, list[Floats]]:
    """The rates. Then each area's deaths, those expected, and those expected with the people turned round."""
    rates = ratio(*(cube.sum(axis=0).sum(axis=1, keepdims=True) for cube in (deaths, counts.population)))
    turned = broad.sum(counts.population, rates[::-1])[:, ::-1]
    return rates, [broad.sum(deaths), broad.sum(counts.population, rates), turned]


def _shared(deaths: Floats, expected: Floats) -> Floats:
    """The deaths of both sexes, shared between them as expected. Sex is the second axis."""
    return expected * ratio(deaths.sum(axis=1, keepdims=True), expected.sum(axis=1, keepdims=True))


def _misfit(seen: Floats, expected: Floats) -> Floats:
    """Place × year: the deviance of the split between the sexes, scaled down for real variation."""
    both = seen[:, 0] + seen[:, 1]
    males = both * (expected[:, 0] + 0.5) / (expected[:, 0] + expected[:, 1] + 1)
    misfit = deviance(seen[:, 0], males) + deviance(seen[:, 1], both - males)
    return (misfit / (1 + both * REAL_VARIATION**2 / 4)).sum(axis=2)


def _swapped(seen: Floats, expected: Floats, with_people_turned: Floats) -> Iterator[tuple[int, slice, str]]:
    """Each place that looks swapped, plainest first, with the years and the tables."""
    runs = runs_of(seen.shape[2])
    in_run = np.array([[run.start <= year < run.stop for run in runs] for year in range(seen.shape[2])])
    misfit = _misfit(seen, expected)
    suspects = np.flatnonzero(misfit.sum(axis=1) > LEAST_GAIN)
    as_given = misfit[suspects] @ in_run
    gains = []
    for deaths_turned, people_turned in SWAPS.values():
        due = (with_people_turned if people_turned else expected)[suspects]
        left = _misfit(seen[suspects, :: -1 if deaths_turned else 1], due) @ in_run
        fits = left < np.clip(2 * seen.shape[3] * in_run.sum(axis=0), as_given / 8, as_given / 2)
        gains.append((as_given - left) * fits)
    gain = np.hstack(gains)
    most = gain.max(axis=1)
    for suspect in np.argsort(-most, kind="stable")[: np.count_nonzero(most > LEAST_GAIN)]:
        swap, run = divmod(int(gain[suspect].argmax()), len(runs))
        yield int(suspects[suspect]), runs[run], list(SWAPS)[swap]


def _evidence(title: str, broad: BroadAges, seen: Floats, expected: Floats) -> Chart:
    given, due = (100 * ratio(each[0].sum(axis=0), each.sum(axis=(0, 1))) for each in (seen, expected))
    title = f"Males as a percentage of the deaths. {title}"
    return Chart(title, band_names(broad.ages), {"as given": given.tolist()}, {"expected": due.tolist()})
