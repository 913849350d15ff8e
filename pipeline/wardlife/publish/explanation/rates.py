"""Sum the counts over the window, and turn them into death rates by the rules of the plain estimator."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from wardlife.core.counts import band_names
from wardlife.estimation.rates import bands_of
from wardlife.publish.explanation.counts import CountRows
from wardlife.publish.explanation.formulas import AND, IF, SUM, Formula, Operand
from wardlife.publish.explanation.layout import COUNT, PLAIN, YEARS, Book, Column, Sheet, Table
from wardlife.publish.explanation.place import DEATHS, PEOPLE, SEX_HEADINGS, Place
from wardlife.publish.explanation.settings import Settings

_OPEN_BAND_RULES = {
    "observed": "The open band takes the national rate if it has no deaths or no people.",
    "national": "The open band always takes the national rate.",
    "scaled": "The open band takes the national rate, times the ratio from the worksheet Open band.",
}
_IMPUTED = {"national": "M P", "constant": "imputed_deaths", "two-level": "imputed_level"}


@dataclass(frozen=True)
class Observed:
    """The columns of one sex's age bands, its counts in the window, and the national rates."""

    table: Table
    width: Column
    """The width of each band in years. The open band has none, unless the table has an upper age."""
    share: Column | None
    """The share of each closed band lived by those who die in it. None for a table with constant hazards."""
    deaths: Column
    people: Column
    national: Column

    @property
    def last(self) -> int:
        """The position of the open band, which is also the number of closed bands."""
        return self.table.rows - 1


@dataclass(frozen=True)
class Rates:
    """The death rates of one life table, with what their sampling errors depend on."""

    rate: Column
    exposure: Mapping[int, Formula]
    """The person-years behind each band's rate. The open band has none if its own deaths are not used."""
    open_weights: Mapping[int, Formula]
    """The derivative of the open band's log rate with respect to each closed band's rate that it depends on."""


def band_table(sheet: Sheet, place: Place, sex: str, subject: str = "") -> Table:
    """Start one sex's section, on a page of its own, with a table that has a row for each age band."""
    sheet.section(SEX_HEADINGS[sex] + f": {subject}" * bool(subject), own_page=True)
    table = sheet.table(len(place.ages))
    table.labels("Age band", band_names(place.ages))
    return table


def write_observed(
    book: Book,
    place: Place,
    settings: Settings,
    deaths: Mapping[str, CountRows],
    people: Mapping[str, CountRows],
) -> dict[str, Observed]:
    """Write each sex's counts in the window beside the nation's."""
    method = place.method
    rule = "The worksheet Calibration adjusts these rates."
    if method.estimator == "plain":
        rule = (
            f"A closed band with no people takes the national rate. {_OPEN_BAND_RULES[method.open_band_rate]}"
        )
    if method.zero_deaths == "two-level":
        rule += " The imputed level is the small one if ΣP is under imputed_threshold, and otherwise the large one."
    sheet = Sheet(
        book,
        "Rates",
        f"Counts and death rates in {place.window.description}",
        "D and P add up the rows that are used in Deaths and Population. The nation's counts are for the same years. "
        f"The last age band is called open, and the others closed. {rule}",
    )
    bands, every = bands_of(place.ages, method), range(len(place.ages))
    widths: list[Operand] = list(np.diff(place.ages))
    if method.upper_age:
        widths.append(settings["upper_age"] - place.ages[-1])
    observed = {}
    for sex, nation in zip(place.published, place.nation, strict=True):
        table = band_table(sheet, place, sex)
        width, share = table.add("Width in years", "n", widths, PLAIN), None
        if not bands.constant_hazard:
            share = table.add("Share lived by those who die", "a", bands.a[:-1], YEARS)
        died = table.add("Deaths", "D", map(deaths[sex].in_band, every), COUNT)
        lived = table.add("Person-years", "P", map(people[sex].in_band, every), COUNT)
        all_died = table.add("National deaths", "", nation[DEATHS], COUNT)
        all_lived = table.add("National person-years", "", nation[PEOPLE], "#,##0")
        national = table.add("National rate", "M", _rates(all_died, all_lived))
        table.add("Observed rate", "D / P", _rates(died, lived))
        observed[sex] = Observed(table, width, share, died, lived, national)
    return observed


def _rates(deaths: Column, people: Column) -> list[Formula]:
    return [IF(people[band] > 0, deaths[band] / people[band], "no people") for band in people.cells]


def write_plain_rates(
    place: Place,
    settings: Settings,
    observed: Observed,
    modelled: tuple[Formula, Mapping[int, Formula]] | None,
) -> Rates:
    """Add the rates that the life table uses to one sex's table of counts.

    `modelled` is the open band's ratio to the national rate and its weights, if the method scales that rate.
    """
    table, last, rule = observed.table, observed.last, place.method.zero_deaths
    deaths, people, national = observed.deaths, observed.people, observed.national
    counted = [deaths[band] for band in range(last)]
    if rule != "none":
        cells = [
            IF(AND(deaths[band].equals(0), people[band] > 0), _imputed(rule, settings, observed, band), 0)
            for band in range(last)
        ]
        imputed = table.add("Deaths imputed where there are none", f"I = {_IMPUTED[rule]}", cells, YEARS)
        counted = [deaths[band] + imputed[band] for band in range(last)]
    rates = [IF(people[band] > 0, counted[band] / people[band], national[band]) for band in range(last)]
    exposure = {band: people[band] for band in range(last)}
    weights: Mapping[int, Formula] = {}
    if modelled:
        ratio, weights = modelled
        rates.append(national[last] * ratio)
    elif place.method.open_band_rate == "national":
        rates.append(national[last])
    else:
        rates.append(IF(AND(deaths[last] > 0, people[last] > 0), deaths[last] / people[last], national[last]))
        exposure[last] = people[last]
    symbol = "m" if rule == "none" else "m = (D + I) / P"
    return Rates(table.add("Rate used", symbol, rates), exposure, weights)


def _imputed(rule: str, settings: Settings, observed: Observed, band: int) -> Formula:
    """Return the formula for the deaths that a closed band with none is given."""
    if rule == "national":
        return observed.national[band] * observed.people[band]
    if rule == "constant":
        return settings["imputed_deaths"]
    is_small = SUM(observed.people.span()) < settings["imputed_threshold"]
    return IF(is_small, settings["imputed_level_small"], settings["imputed_level_large"])
