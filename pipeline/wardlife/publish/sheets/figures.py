"""Build the workbook's tables for the release's own period: life expectancy, other measures and life tables.

The tables of revisions, and of the wider places that hold each area, are also built here.
"""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np
import pandas as pd

from wardlife.core.columns import KEY
from wardlife.core.flags import Flag, with_flags
from wardlife.core.geography import AREA, NATION, PARENT
from wardlife.core.language import capitalised
from wardlife.core.text import join_first_few
from wardlife.estimation.models.model_runs import MODELLED
from wardlife.indicators.comparisons import COMPARISONS
from wardlife.indicators.membership import MEMBERSHIP
from wardlife.indicators.public_life_tables import PUBLIC_LIFE_TABLES
from wardlife.publish import shown, wording
from wardlife.publish.sheets.columns import ColumnBuilder, range_labels
from wardlife.publish.sheets.pivot import ShownPlaces, TableSheet
from wardlife.publish.sheets.shorthand import NOT_APPLICABLE
from wardlife.publish.shown import ShownIndicator
from wardlife.publish.xlsx.content import SheetColumn
from wardlife.release.results import Results
from wardlife.release.revision.attribution import BOUNDARY
from wardlife.release.revision.comparison import REVISIONS, with_revised_figure
from wardlife.release.revision.marks import is_marked

_PERSON_YEARS = "Person-years are the population, added up over the years used."
_MOST_NAMED = 3
_VERDICTS = ["versus_parent", "versus_nation"]
_RANKS = {
    "rank": "rank",
    "rank_lower": "best likely rank",
    "rank_upper": "worst likely rank",
    "ranked": "out of",
}
_LIFE_TABLE = {
    "death_rate": ("Death rate", 6),
    "probability_of_death": ("Chance of dying at these ages", 6),
    "survivors": ("Reach these ages, of 100,000 born", 0),
    "life_table_deaths": ("Die at these ages, of 100,000 born", 0),
    "years_lived": ("Years lived at these ages", 0),
    "years_remaining": ("Years lived at these ages and above", 0),
}


def headline_sheets(places: ShownPlaces, at_birth: ShownIndicator) -> Iterator[TableSheet]:
    """Yield the two tables of life expectancy at birth: one for the nation and wider places, and one for areas."""
    results, labels = places.results, places.labels
    compared = shown.optional_frame(results, COMPARISONS.name)
    rows = _with_comparisons(results, results.headline, compared, _VERDICTS)
    description = f"{at_birth.description} {_PERSON_YEARS}"

    def figures(cells: ColumnBuilder, wider: Sequence[str]) -> list[SheetColumn]:
        figure = cells.interval("life_expectancy", "life expectancy (years)")
        return [*figure, *_verdicts(cells, wider), *cells.counts(), cells.notes()]

    wider = places.levels[:-1]
    for pivot in places.pivot_frame(rows, across="sex", levels=wider):
        which = wording.english_list(["the nation", *map(labels.many, wider[1:])])
        columns = pivot.by_sex(partial(figures, wider=[NATION] * (len(wider) > 1)))
        yield pivot.sheet(f"{at_birth.title}, {which}", description, columns)

    rows = rows.assign(
        years=range_labels(
            rows,
            "first_year",
            "last_year",
            partial(wording.years_text, skipped=results.config.period.skip_years),
        ),
        pool=wording.pool_names(results),
    )
    if (rows["pool"] != "").any():
        description += labels.apply_to(" Areas in the same pool share its figures, deaths and person-years.")
    if MODELLED.name in results.tables:
        description += (
            " These are the official figures. A model's are in a later table, which says why they differ."
        )
    for pivot in places.pivot_frame(rows, across="sex", levels=[AREA]):
        columns = [pivot.rows.text("years", "Years used"), pivot.rows.text("pool", "Pool", _pool)]
        columns += pivot.by_sex(partial(figures, wider=[PARENT, NATION]))
        yield pivot.sheet(f"{at_birth.title}, {labels.many()}", description, columns)


def indicator_sheets(places: ShownPlaces, indicators: Sequence[ShownIndicator]) -> Iterator[TableSheet]:
    """Yield a table for each of the given measures that belongs in the workbook, such as life expectancy at 65."""
    results = places.results
    for indicator in indicators:
        if not indicator.in_workbook:
            continue
        rows, description = results.headline[list(KEY)].join(indicator.figures), indicator.description
        if indicator.model:
            description = " ".join([description, *wording.model_advice(results, indicator.model).values()])
            rows["official"] = results.headline["life_expectancy"]
            compared = shown.companion_table(results, indicator, COMPARISONS.name)
            rows = _with_comparisons(results, rows, compared, [*_VERDICTS, *_RANKS])
            description += _ranks_explained(places) * ("rank" in rows)
        for pivot in places.pivot_frame(rows.dropna(subset="flags"), across="sex"):
            borrowed = Flag.SURVEY_OF_PARENT in wording.flags_in([rows["flags"]])
            columns = pivot.by_sex(partial(_indicator_columns, indicator=indicator, borrows_survey=borrowed))
            yield pivot.sheet(indicator.title, description, columns)


def _ranks_explained(places: ShownPlaces) -> str:
    """Return the sentences that tell readers what rank 1 means, and what modelled figures are compared with.

    They are appended to the description of a table of a statistical model's estimates.
    """
    within = places.labels.one(PARENT if shown.has_parents(places.results) else NATION)
    return f" Rank 1 is the highest in the {within}. Comparisons are with wider places' official figures."


def _indicator_columns(
    cells: ColumnBuilder, indicator: ShownIndicator, borrows_survey: bool
) -> Iterator[SheetColumn]:
    """Yield one sex's worksheet columns for a measure, such as life expectancy at 65.

    They hold the figure, its confidence limits, any comparisons and ranks, and its notes. For healthy life
    expectancy, `borrows_survey` adds a column that says whether the survey data is the place's own or a wider area's.
    """
    heading = f"figure ({indicator.unit})" if indicator.unit else "figure"
    yield from cells.interval("value", heading, indicator.decimals)
    if borrows_survey:
        yield cells.text("flags", f"survey of {indicator.survey}", _whose_survey)
    if "official" in cells:
        yield cells.number("official", "official figure (years)")
    yield from _verdicts(cells, [PARENT, NATION])
    yield from (cells.number(name, heading, 0) for name, heading in _RANKS.items() if name in cells)
    yield cells.notes()


def _whose_survey(labels: str) -> str:
    """Say whether a healthy life expectancy uses survey data from the place itself or from a wider area.

    `labels` holds the flags of the figure's row.
    """
    if Flag.NO_SURVEY.label in labels:
        return NOT_APPLICABLE
    return "A wider area's" if Flag.SURVEY_OF_PARENT.label in labels else "Its own"


def _with_comparisons(
    results: Results, rows: pd.DataFrame, comparisons: pd.DataFrame | None, columns: list[str]
) -> pd.DataFrame:
    """Add `columns` from a table that ranks places and compares them with their district and the nation.

    `rows` must be in the order of the main table of life expectancy at birth, and is returned unchanged if
    `comparisons` is None. In the nation's own rows, the comparisons are marked as not applicable. A row whose
    verdict or rank was revised is flagged so.
    """
    if comparisons is None:
        return rows
    compared = shown.align_rows(results, comparisons)
    rows = rows.join(compared[columns])
    if (revised := is_marked(compared)).any():
        marked = with_flags(rows[revised & rows["flags"].notna()], np.array(Flag.REVISED.bit))
        rows.loc[marked.index, "flags"] = marked["flags"]
    is_nation = rows["level"] == NATION
    return rows.assign(**{name: rows[name].mask(is_nation, NOT_APPLICABLE) for name in _VERDICTS})


def _verdicts(cells: ColumnBuilder, wider: Sequence[str]) -> Iterator[SheetColumn]:
    """Yield the columns that say how each place's figure compares with its district's and with the nation's.

    `wider` lists which of those two geographic levels (`PARENT` and `NATION`) to compare with.
    """
    for level, name in zip((PARENT, NATION), _VERDICTS, strict=True):
        if name in cells and level in wider and (level == NATION or shown.has_parents(cells.results)):
            place = wording.office_labels(cells.results).in_heading(level, "parent")
            yield cells.text(name, f"compared with {place}")


def _pool(others: str) -> str:
    """Return the text that says which areas an area is pooled with, such as `Pooled with Abbey`, or `Not pooled`.

    `others` has the names of those areas, separated by semicolons.
    """
    return f"Pooled with {join_first_few(others.split('; '), _MOST_NAMED)}" if others else "Not pooled"


def revision_sheets(places: ShownPlaces) -> Iterator[TableSheet]:
    """Yield the table of the life expectancies that were revised, if any were.

    It shows how much of each change is due to population, deaths, method and boundaries.
    """
    if (frame := shown.optional_frame(places.results, REVISIONS.name)) is None:
        return
    headings = {
        "old_life_expectancy": "Previous release (years)",
        "new_life_expectancy": "This release (years)",
        "change": "Change (years)",
        "from_population": "Change due to population",
        "from_deaths": "Change due to deaths",
        "from_method": "Change due to method or pooling",
        BOUNDARY: "Change due to boundaries",
    }
    description = "Figures that differ at one decimal place. Changes were worked out before rounding."
    rows = with_revised_figure(frame)[[*KEY, *(name for name in headings if name in frame)]]
    for pivot in places.pivot_frame(rows, "sex"):
        columns = [pivot.rows.number(name, heading) for name, heading in headings.items() if name in rows]
        yield pivot.sheet("Revisions to life expectancy at birth", description, columns)


def ages_text(age: int, end_age: int | None) -> str:
    """Word a range of ages for a cell under the heading `Ages`, such as `15 to 44` or `Under 1`."""
    return capitalised(shown.age_range(age, end_age).removeprefix("ages "))


def life_table_sheets(places: ShownPlaces) -> Iterator[TableSheet]:
    """Yield the workbook's table of full life tables, with a row for each age band, if any are to be published.

    The setting `[publish] life_tables` says which are published.
    """
    ages = places.results.ages
    end_of = dict(zip(ages, (*ages[1:], None), strict=True))
    description = (
        "What would become of 100,000 babies who lived out their lives at the place's death rates in these years. "
        f"{_PERSON_YEARS}"
    )
    for pivot in places.pivot_table(PUBLIC_LIFE_TABLES.name, "sex", "age"):
        cells = pivot.rows
        columns = [
            *cells.counts(),
            *(cells.number(name, *how) for name, how in _LIFE_TABLE.items()),
            *cells.interval("life_expectancy", "Life expectancy at the first of these ages (years)"),
            cells.notes(),
        ]
        keys = [cells.text("age", "Ages", lambda age: ages_text(age, end_of[age]))]
        yield pivot.sheet("Life tables", description, columns, keys=keys)


def membership_sheets(places: ShownPlaces) -> Iterator[TableSheet]:
    """Yield the table that says which wider places, such as a region, each area belongs to.

    It covers the extra geographic levels that the user configured, beyond areas, their districts and the nation.
    Yields nothing if there are none.
    """
    if (frame := shown.optional_frame(places.results, MEMBERSHIP.name)) is None:
        return
    areas, labels = places.results.geography.areas.codes, places.labels
    rows = pd.DataFrame({"level": np.full(len(areas), AREA), "area_code": areas})
    headings = {}
    for level in places.added:
        held = frame[frame["level"] == level].set_index("area_code").reindex(areas)
        for part, ending in (("code", " code"), ("name", "")):
            rows[f"{level} {part}"] = held[f"place_{part}"].array
            headings[f"{level} {part}"] = capitalised(labels.one(level)) + ending
    for pivot in places.pivot_frame(rows, levels=[AREA]):
        columns = [
            pivot.rows.text(name, heading, missing=NOT_APPLICABLE) for name, heading in headings.items()
        ]
        levels = wording.english_list([labels.one(level) for level in places.added])
        description = f"The places that hold each {labels.one()}. Their figures are in Table 1."
        yield pivot.sheet(f"Each {labels.one()}'s {levels}", description, columns)
