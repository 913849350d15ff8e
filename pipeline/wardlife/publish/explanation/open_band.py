"""Model the open band's ratio to the national rate from the bands below it, for `open_band_rate = "scaled"`."""

from collections.abc import Mapping

from wardlife.core.counts import band_names
from wardlife.publish.explanation.formulas import EXP, IF, MAX, MIN, SUM, SUMPRODUCT, Formula
from wardlife.publish.explanation.layout import COUNT, PLAIN, RATE, Book, Sheet
from wardlife.publish.explanation.place import SEX_HEADINGS, Place
from wardlife.publish.explanation.rates import Observed
from wardlife.publish.explanation.settings import Settings
from wardlife_kernels.open_band import FITTED_BANDS

_STEPS, _LONGEST_STEP = 25, 0.05
"""The number of steps of Newton's method, and the most that one may change the slope, as in `modelled_ratio`."""


def write_modelled_ratios(
    book: Book, place: Place, settings: Settings, observed: Mapping[str, Observed]
) -> dict[str, tuple[Formula, Mapping[int, Formula]]]:
    """Write the fit for each sex, and return its ratio and the derivatives of its log by each fitted band's rate."""
    sheet = Sheet(
        book,
        "Open band",
        "The open band's ratio to the national rate",
        "The log of the ratio of observed to expected deaths is fitted as a straight line in age, by Poisson "
        "likelihood with a prior on its slope. Each step of Newton's method adds score / information to the slope, "
        f"up to {_LONGEST_STEP} either way. The last ratio is used. With no deaths in these bands, the ratio is 1.",
        widths=(9,) + (22,) * 6,
    )
    return {sex: _fit(sheet, place, settings["slope_spread"], sex, each) for sex, each in observed.items()}


def _fit(
    sheet: Sheet, place: Place, spread: Formula, sex: str, observed: Observed
) -> tuple[Formula, Mapping[int, Formula]]:
    fitted = range(max(observed.last - FITTED_BANDS, 0), observed.last)
    sheet.section(SEX_HEADINGS[sex], own_page=True)
    bands = sheet.table(len(fitted))
    bands.labels("Age band", band_names(place.ages)[fitted.start : fitted.stop])
    age = bands.add("Years from the last", "x", [place.ages[band] - place.ages[-2] for band in fitted], PLAIN)
    expected = bands.add(
        "Expected deaths",
        "E = P M",
        [observed.people[band] * observed.national[band] for band in fitted],
        COUNT,
    )
    cells = [IF(expected[row] > 0, observed.deaths[band], 0) for row, band in enumerate(fitted)]
    deaths = bands.add("Deaths counted", "D", cells, COUNT)
    total = sheet.value("Deaths in these bands", SUM(deaths.span()), "ΣD", COUNT)

    steps = sheet.table(_STEPS)
    steps.labels("Step", map(str, range(1, _STEPS + 1)))
    slope = steps.add("Slope", "b", [0])
    ratio = steps.add("Ratio", "r = ΣD / Σ E exp(b x)", [])
    centre = steps.add("Mean of x", "c = r Σ E exp(b x) x / ΣD", [])
    information = steps.add("Information", "J = r Σ E exp(b x) (x − c)² + 1 / slope_spread²", [], COUNT)
    score = steps.add("Score", "Σ D (x − c) − b / slope_spread²", [])
    x = age.span()
    for step in range(_STEPS):
        tilted = expected.span() * EXP(slope[step] * x)
        ratio.put(step, IF(total > 0, total / SUMPRODUCT(tilted), 1))
        centre.put(step, IF(total > 0, ratio[step] * SUMPRODUCT(tilted * x) / total, 0))
        information.put(step, ratio[step] * SUMPRODUCT(tilted * (x - centre[step]) ** 2) + 1 / spread**2)
        score.put(step, SUMPRODUCT(deaths.span() * (x - centre[step])) - slope[step] / spread**2)
        if step + 1 < _STEPS:
            change = MAX(-_LONGEST_STEP, MIN(_LONGEST_STEP, score[step] / information[step]))
            slope.put(step + 1, slope[step] + change)
    result = sheet.value("Ratio to the national rate", ratio[-1], "r at the last step", RATE, "result")

    cells = [
        IF(
            total > 0,
            (1 / total - centre[-1] * (age[row] - centre[-1]) / information[-1]) * observed.people[band],
            0,
        )
        for row, band in enumerate(fitted)
    ]
    weights = bands.add("Weight in the ratio", "w = P (1 / ΣD − c (x − c) / J)", cells)
    return result, {band: weights[row] for row, band in enumerate(fitted)}
