"""Write the variance that error in the population adds to life expectancy at birth."""

from collections.abc import Sequence

from wardlife.publish.explanation.formulas import IF, SUM, Formula
from wardlife.publish.explanation.layout import COUNT, PLAIN, RATE, SMALL, Column, Sheet
from wardlife.publish.explanation.life_table import LifeTable
from wardlife.publish.explanation.place import Place
from wardlife.publish.explanation.rates import Observed, band_table
from wardlife.publish.explanation.settings import Settings


def write_population_variances(
    sheet: Sheet,
    place: Place,
    settings: Settings,
    sex: str,
    observed: Observed,
    life_table: LifeTable,
    rate: Column,
    falls: Sequence[Formula],
) -> tuple[Formula, Formula]:
    """Write the working of one sex's variances from the common error and from the bands' own, and return them.

    `falls` has each band's fall in life expectancy for each unit of rise in its death `rate`.
    """
    bands = range(observed.last + (place.method.open_band_rate != "national"))
    table = band_table(sheet, place, sex, "error in the population")
    years = sheet.value("Years counted", len(place.window.years), "The years of the window", PLAIN)
    people = table.add(
        "One year's people", "N = P / years", [observed.people[band] / years for band in bands], COUNT
    )
    slopes = [-(falls[band] * rate[band]) for band in bands]
    if observed.share:  # Where everyone dies in a band, a higher rate changes nothing.
        slopes[: observed.last] = [
            IF(life_table.dying[band] < 1, slopes[band], 0) for band in range(observed.last)
        ]
    slope = table.add(
        "Change with the log of the rate",
        "s = −(l / l₀) (y' + q' e') m",
        [IF(people[band] > 0, slopes[band], 0) for band in bands],
    )
    own = table.add(
        "Variance from the band's own error",
        "by_age s² / N",
        [IF(people[band] > 0, settings["by_age"] * slope[band] ** 2 / people[band], 0) for band in bands],
        SMALL,
    )
    total = sheet.value("Change with the log of every rate", SUM(slope.span()), "Σs", RATE)
    return settings["common"] ** 2 * total**2 * _write_concentration(sheet, place, sex), SUM(own.span())


def _write_concentration(sheet: Sheet, place: Place, sex: str) -> Formula:
    """Write the share of the common error's variance that is left once it is averaged over the place's parents."""
    by_parent, words = place.people_by_parent[sex], place.labels
    label = "Share of the common variance left"
    if len(by_parent) == 1:
        return sheet.value(label, 1, words.apply_to("H: the place lies in one parent area"), RATE)
    table = sheet.table(len(by_parent))
    table.labels("Code", by_parent.index)
    people = table.add("Person-years", words.apply_to("in the parent area"), by_parent.tolist(), COUNT)
    everyone = sheet.value("Person-years in all", SUM(people.span()), "", COUNT)
    squares = table.add(
        "Square of its share", "", [(people[row] / everyone) ** 2 for row in people.cells], SMALL
    )
    note = words.apply_to("H: the sum of the squares, since each parent area's error is independent")
    return sheet.value(label, SUM(squares.span()), note, RATE)
