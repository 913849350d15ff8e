"""Build the workbook of one place's working, a step at a time."""

from collections.abc import Mapping

from wardlife.core.flags import Flag
from wardlife.core.text import banners_in
from wardlife.publish.explanation import calibration, summary
from wardlife.publish.explanation.counts import count_sheet, write_counts
from wardlife.publish.explanation.flags import write_flags
from wardlife.publish.explanation.layout import Book
from wardlife.publish.explanation.life_table import LifeTable, life_table_sheet, write_life_table
from wardlife.publish.explanation.limits import Results, limits_sheet, write_limits
from wardlife.publish.explanation.open_band import write_modelled_ratios
from wardlife.publish.explanation.place import DEATHS, PEOPLE, Place
from wardlife.publish.explanation.rates import Observed, Rates, write_observed, write_plain_rates
from wardlife.publish.explanation.settings import Settings, write_settings
from wardlife.publish.explanation.window import window_sheet, write_choice

_Estimates = tuple[dict[str, LifeTable], dict[str, Rates], dict[str, LifeTable]]
"""Each sex's life table, followed by the rates and the life table from which its variance is calculated."""
_LIFE_TABLES = "Life tables", "The life tables", "Life expectancy at birth is the first e."


def build_workbook(place: Place) -> bytes:
    """Return the content of the workbook's file. Raises `InputError` if its results differ from the release's."""
    book = Book(f"{place.title}, in release {place.release.name}.", banners_in(place.release.manifest.notes))
    front = summary.summary_sheet(book, place)
    settings = write_settings(book, place)
    count_sheets = {measure: count_sheet(book, place, measure) for measure in (DEATHS, PEOPLE)}
    window, *years = window_sheet(book, place)
    deaths, people = (write_counts(sheet, place, measure, *years) for measure, sheet in count_sheets.items())
    write_choice(window, place, settings, deaths, people)
    observed = write_observed(book, place, settings, deaths, people)

    # A withheld figure is worked out only if the reason for withholding it lies in its life table.
    wanted = {
        sex: each for sex, each in observed.items() if place.is_shown(sex) or place.has(Flag.IMPLAUSIBLE, sex)
    }
    figures = _write_figures(book, place, settings, wanted) if wanted else {}
    results = {
        sex: figures.get(sex, {})
        | {"deaths": deaths[sex].at_all_ages(), "person_years": people[sex].at_all_ages()}
        for sex in observed
    }
    summary.refuse_unless_reproduced(place, results)
    summary.write_results(front, place, results)
    write_flags(front, place, observed)
    summary.write_contents(front)
    summary.write_provenance(front, place)
    return book.finish()


def _write_figures(
    book: Book, place: Place, settings: Settings, observed: Mapping[str, Observed]
) -> dict[str, Results]:
    """Write the rates, the life tables and the limits of these sexes."""
    estimate = _calibrated if place.method.estimator == "calibrated" else _plain
    tables, rates, variance_tables = estimate(book, place, settings, observed)
    sheet = limits_sheet(book, place)
    return {
        sex: write_limits(
            sheet, place, settings, sex, each, rates[sex], variance_tables[sex], tables[sex].expectancy[0]
        )
        for sex, each in observed.items()
    }


def _plain(book: Book, place: Place, settings: Settings, observed: Mapping[str, Observed]) -> _Estimates:
    """Write the plain estimator, whose one life table gives both the figure and its variance."""
    is_scaled = place.method.open_band_rate == "scaled"
    modelled = write_modelled_ratios(book, place, settings, observed) if is_scaled else {}
    rates = {
        sex: write_plain_rates(place, settings, each, modelled.get(sex)) for sex, each in observed.items()
    }
    sheet = life_table_sheet(book, place, *_LIFE_TABLES)
    tables = {
        sex: write_life_table(sheet, place, sex, each, rates[sex].rate) for sex, each in observed.items()
    }
    return tables, rates, tables


def _calibrated(book: Book, place: Place, settings: Settings, observed: Mapping[str, Observed]) -> _Estimates:
    """Write the calibrated estimator, which takes its variance from a second life table, of smoothed rates."""
    adjusting, estimating = calibration.calibration_sheet(book), life_table_sheet(book, place, *_LIFE_TABLES)
    smoothing = calibration.smoothing_sheet(book)
    purpose = "These tables serve only the variance. Their life expectancy is not the published figure."
    smoothed = life_table_sheet(
        book, place, "Smoothed tables", "The life tables of the smoothed rates", purpose
    )
    tables, rates, variance_tables = {}, {}, {}
    for sex, each in observed.items():
        calibrated = calibration.write_calibrated(adjusting, place, settings, sex, each)
        tables[sex] = write_life_table(estimating, place, sex, each, calibrated.rate)
        rates[sex] = calibration.write_smoothed(smoothing, place, settings, sex, calibrated)
        variance_tables[sex] = write_life_table(smoothed, place, sex, each, rates[sex].rate)
    return tables, rates, variance_tables
