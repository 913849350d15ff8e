"""Write the deaths and the population of each area, year and age band, from which all else is calculated."""

from dataclasses import dataclass
from itertools import product

from wardlife.core.counts import band_names
from wardlife.core.windows import Window
from wardlife.publish.explanation.formulas import AND, IF, SUM, SUMPRODUCT, Formula
from wardlife.publish.explanation.layout import COUNT, PLAIN, Book, Column, Sheet
from wardlife.publish.explanation.place import DEATHS, SEX_HEADINGS, Place


@dataclass(frozen=True)
class CountRows:
    """One sex's rows of the table of deaths or population: a row for each part of the place × period."""

    place: Place
    start: int
    """The position of the first of these rows in the table."""
    used: Column
    """1 in each row that lies in the window of the figure, and otherwise 0."""
    all_ages: Column
    bands: list[Column]

    def in_band(self, band: int) -> Formula:
        """Return the formula for the count in one age band, over all parts and the window of the figure."""
        return self._sum_of_used(self.bands[band])

    def at_all_ages(self) -> Formula:
        """Return the formula for the count at all ages, over all parts and the window of the figure."""
        return self._sum_of_used(self.all_ages)

    def total(self, part: int, window: Window) -> Formula:
        """Return the formula for the count of one part of the place, at all ages, over any window."""
        periods, start = self.place.periods_in(window), self.start + part * len(self.place.periods)
        return SUM(self.all_ages.span(start + periods.start, start + periods.stop))

    def _sum_of_used(self, column: Column) -> Formula:
        rows = self.start, self.start + len(self.place.parts) * len(self.place.periods)
        return SUMPRODUCT(self.used.span(*rows), column.span(*rows))


def count_sheet(book: Book, place: Place, measure: int) -> Sheet:
    """Add the worksheet for the deaths or the population, with its notes but no tables."""
    name = "Deaths" if measure == DEATHS else "Population"
    notes = [
        "These are the counts as the release used them, after any boundary changes and any sharing out of unknown "
        "ages. Used is 1 in the rows that enter the life table."
    ]
    if not place.has_years:
        notes.append(
            "This release stores no yearly counts, so each row is the sum over a window. The windows overlap, and "
            "must not be added together."
        )
    if len(place.parts) < len(place.areas):
        notes.append("The place has too many areas to list, so their counts are added up.")
    title = f"{name} by {'year' if place.has_years else 'window'} and age"
    largest = max(part.counts[:, :, measure].max() for part in place.parts)
    width = max(len(f"{largest:,.0f}") + 1 + 3 * (_number_format(place, measure) == COUNT), 6)
    code = min(max(len(part.code) for part in place.parts) + 6, 16)
    name_width = min(max(len(part.name) for part in place.parts) + 6, 22)
    widths = (9, code, name_width, 6 if place.has_years else 11, 6, width + 3, *[width] * len(place.ages))
    return Sheet(book, name, title, *map(place.labels.apply_to, notes), widths=widths)


def write_counts(
    sheet: Sheet, place: Place, measure: int, first_year: Formula, last_year: Formula
) -> dict[str, CountRows]:
    """Write the table of deaths or population. The two years are the cells that give the figure's window."""
    rows = list(product(enumerate(place.published), place.parts, enumerate(place.periods)))
    table, number_format = sheet.table(len(rows)), _number_format(place, measure)
    table.keep_headings_in_view()
    table.labels("Sex", [SEX_HEADINGS[sex] for (_, sex), _, _ in rows])
    table.labels("Code", [part.code for _, part, _ in rows])
    table.labels("Name", [part.name for _, part, _ in rows])
    periods = [period for _, _, (_, period) in rows]
    if place.has_years:
        year = table.labels("Year", [each.first for each in periods])
        tests = [AND(cell >= first_year, cell <= last_year) for cell in year.cells.values()]
    else:
        table.labels("Window", map(str, periods))
        tests = [AND(first_year.equals(each.first), last_year.equals(each.last)) for each in periods]
    used = table.add("Used", "", [IF(test, 1, 0) for test in tests], PLAIN)
    all_ages = table.add("All ages", "", [], number_format)
    counts = [part.counts[sex, period, measure] for (sex, _), part, (period, _) in rows]
    bands = [
        table.add(name, "", [each[band] for each in counts], number_format)
        for band, name in enumerate(band_names(place.ages))
    ]
    across = range(bands[0].position, bands[-1].position + 1)
    for row, values in enumerate(counts):
        line = table.first_row + row
        all_ages.put(row, SUM(sheet.range(range(line, line + 1), across, values)))
    starts = range(0, len(rows), len(rows) // len(place.published))
    return {
        sex: CountRows(place, start, used, all_ages, bands)
        for sex, start in zip(place.published, starts, strict=True)
    }


def _number_format(place: Place, measure: int) -> str:
    """Return a format that shows decimal places only if some count is not a whole number."""
    return COUNT if any((part.counts[:, :, measure] % 1).any() for part in place.parts) else "#,##0"
