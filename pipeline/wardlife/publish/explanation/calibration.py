"""Write the adjustments of the calibrated estimator, each in a column of its own.

The estimate and its variance come from different rates. `wardlife_kernels.calibration` gives the reasons.
"""

from dataclasses import dataclass

from wardlife.core.counts import band_names
from wardlife.publish.explanation.formulas import AND, IF, MAX, MIN, SUM, Formula
from wardlife.publish.explanation.layout import COUNT, YEARS, Book, Column, Sheet
from wardlife.publish.explanation.place import Place
from wardlife.publish.explanation.rates import Observed, Rates, band_table
from wardlife.publish.explanation.settings import Settings
from wardlife_kernels.calibration import BANDS_BELOW_OPEN, OLD_AGE


@dataclass(frozen=True)
class Calibrated:
    """One sex's calibrated rates, with the cells that the smoothing needs."""

    observed: Observed
    rate: Column
    counted: Column
    expected: Column
    adjusted_people: Column
    added_people: Formula
    """The person-years that are added to the open band."""
    deaths_below: Formula
    """The adjusted deaths in the bands just below the open band, which are the numerator of their level."""

    @property
    def bands_below(self) -> range:
        """The positions of the closed bands whose level of mortality informs the open band's rate."""
        return _bands_below(self.observed)


def _bands_below(observed: Observed) -> range:
    return range(max(observed.last - BANDS_BELOW_OPEN, 0), observed.last)


def calibration_sheet(book: Book) -> Sheet:
    """Add the worksheet of the calibrated rates."""
    return Sheet(
        book,
        "Calibration",
        "The calibrated death rates",
        "Few deaths make a plain life expectancy too high on average. Each closed band therefore leaves out the years "
        "that one death did not live (1), down to a floor (2). The open band gains deaths (3) and the years that they "
        "would take at the level of mortality just below it (4), and a correction for dividing by a count (5). A "
        "closed band with no people takes the national rate.",
        widths=(9,) + (13,) * 12,
    )


def write_calibrated(
    sheet: Sheet, place: Place, settings: Settings, sex: str, observed: Observed
) -> Calibrated:
    """Write one sex's calibrated rates, from which its life expectancy is estimated."""
    table, last, prior = band_table(sheet, place, sex), observed.last, settings["prior_deaths"]
    every, closed, below = range(last + 1), range(last), _bands_below(observed)
    n, national = observed.width, observed.national
    people = table.add("Person-years", "P", [observed.people[band] for band in every], COUNT)
    cells = [IF(people[band] > 0, observed.deaths[band], 0) for band in every]
    deaths = table.add("Deaths, where there are people", "D", cells, COUNT)
    expected = table.add(
        "Expected deaths", "E = P M", [people[band] * national[band] for band in every], COUNT
    )

    a = [observed.share[band] if observed.share else 0.5 for band in closed]
    with_a = "" if observed.share else ", a = 0.5"
    cells = [n[band] * (1 - a[band]) * MIN(deaths[band], 1) for band in closed]
    left_out = table.add("1. Person-years left out", f"n (1 − a) min(D, 1){with_a}", cells, COUNT)
    cells = [MIN(deaths[band] * n[band] * MAX(a[band], 0.01), people[band]) for band in closed]
    floor = table.add("2. Floor on person-years", "min(D n max(a, 0.01), P)", cells, COUNT)

    names = band_names(place.ages)
    ages = f"Over the bands {', '.join(names[band] for band in below)}"
    due = sheet.value(
        "Expected deaths below the open band",
        SUM(expected.span(below.start, last)) + prior,
        f"ΣE + prior_deaths. {ages}",
    )
    deaths_below = sheet.value(
        "Deaths below the open band",
        SUM(deaths.span(below.start, last)) + prior + (1 - prior / due),
        "B = ΣD + prior_deaths + ΣE / (ΣE + prior_deaths). The last term corrects for dividing by a count",
    )
    level = sheet.value(
        "Level of mortality below the open band", deaths_below / due, "R = B / (ΣE + prior_deaths)"
    )

    added_deaths = table.add("3. Deaths added", "prior_deaths", {last: prior}, COUNT)
    added = table.add(
        "4. Person-years added", "A = prior_deaths / (R M)", {last: prior / (level * national[last])}, COUNT
    )
    correction = table.add(
        "5. Correction to deaths", "P / (P + A)", {last: people[last] / (people[last] + added[last])}, YEARS
    )
    cells = [*(deaths[band] for band in closed), deaths[last] + added_deaths[last] + correction[last]]
    adjusted_deaths = table.add("Adjusted deaths", "D* = D + (3) + (5)", cells, COUNT)
    cells = [
        *(MAX(people[band] - left_out[band], floor[band]) for band in closed),
        people[last] + added[last],
    ]
    adjusted = table.add("Adjusted person-years", "P* = max(P − (1), (2)) + (4)", cells, COUNT)
    cells = [IF(adjusted[band] > 0, adjusted_deaths[band] / adjusted[band], national[band]) for band in every]
    rate = table.add("Rate used", "m = D* / P*", cells)
    cells = [IF(people[band] > 0, rate[band] - deaths[band] / people[band], "no people") for band in every]
    table.add("Change from the observed rate", "m − D / P", cells)
    return Calibrated(observed, rate, deaths, expected, adjusted, added[last], deaths_below)


def smoothing_sheet(book: Book) -> Sheet:
    """Add the worksheet of the smoothed rates."""
    return Sheet(
        book,
        "Smoothing",
        "The smoothed rates behind the calibrated variance",
        "These rates affect only the limits. Each band's own rate is drawn towards a usual rate: the nation's, times "
        "the level of mortality at young or at old ages. Chance hardly moves the result, so a place that happened to "
        "have few deaths does not get narrow limits. The open band's own rate and person-years are m and P* from "
        "Calibration, which also has A and B.",
        widths=(9,) + (17,) * 8,
    )


def write_smoothed(sheet: Sheet, place: Place, settings: Settings, sex: str, calibrated: Calibrated) -> Rates:
    """Write one sex's smoothed rates, from which the variance of its life expectancy is calculated."""
    observed, table = calibrated.observed, band_table(sheet, place, sex)
    last, national = observed.last, observed.national
    every, closed = range(last + 1), range(last)
    first_old = sum(age < OLD_AGE for age in place.ages[:-1])
    deaths, expected = calibrated.counted, calibrated.expected
    old_prior, young_prior = settings["old_prior_deaths"], settings["young_prior_deaths"]
    old = sheet.value(
        "Old level",
        (SUM(deaths.span(first_old, last)) + old_prior) / (SUM(expected.span(first_old, last)) + old_prior),
        f"O = (ΣD + old_prior_deaths) / (ΣE + old_prior_deaths), over the closed bands from {OLD_AGE}",
    )
    young = sheet.value(
        "Young level",
        (SUM(deaths.span(0, first_old)) + young_prior)
        / (SUM(expected.span(0, first_old)) + young_prior / old),
        f"Y = (ΣD + young_prior_deaths) / (ΣE + young_prior_deaths / O), over the bands that start under {OLD_AGE}",
    )

    cells = [*(observed.people[band] for band in closed), calibrated.adjusted_people[last]]
    people = table.add("Person-years", "P", cells, COUNT)
    cells = [IF(people[band] > 0, deaths[band] / people[band], national[band]) for band in closed]
    own = table.add("Own rate", "r = D / P", [*cells, calibrated.rate[last]])
    level = table.add(
        "6. Level of mortality", "Y or O", [young if band < first_old else old for band in every], YEARS
    )
    usual = table.add("7. Usual rate", "u = M × level", [national[band] * level[band] for band in every])
    cells = []
    for band in every:
        predicted = usual[band] * people[band]
        share = predicted / (predicted + settings["band_prior_deaths"])
        cells.append(IF(AND(people[band] > 0, usual[band] > 0), share, 1))
    weight = table.add("8. Weight of the own rate", "k = u P / (u P + band_prior_deaths)", cells)
    cells = [weight[band] * own[band] + (1 - weight[band]) * usual[band] for band in every]
    rate = table.add("Smoothed rate", "m = k r + (1 − k) u", cells)

    borrowed = calibrated.added_people / people[last]
    open_exposure = table.add(
        "9. Person-years for the open band's variance",
        "P* / (1 − A / (2 P*))",
        {last: people[last] / (1 - borrowed / 2)},
        COUNT,
    )
    weights = table.add(
        "10. Weight in the open band's rate",
        "w = (A / P*) P / B",
        {band: borrowed * people[band] / calibrated.deaths_below for band in calibrated.bands_below},
    )
    return Rates(rate, {band: people[band] for band in closed} | open_exposure.cells, weights.cells)
