"""Build the workbook's tables for the release's own period: life expectancy, other measures and life tables.

The tables of revisions, and of the wider places that hold each area, are also built here.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from wardlife.core.columns import KEY
from wardlife.core.flags import Flag, with_flags
from wardlife.core.geography import AREA, NATION, PARENT
from wardlife.core.language import _, in_context, joined, listed, message, plural, translated
from wardlife.estimation.models.model_runs import MODELLED
from wardlife.indicators.comparisons import COMPARISONS
from wardlife.indicators.membership import MEMBERSHIP
from wardlife.indicators.public_life_tables import PUBLIC_LIFE_TABLES
from wardlife.publish import shown, wording
from wardlife.publish.revision_counts import changed_verdicts, verdict_words
from wardlife.publish.sheets.columns import HIDES_COUNTS, ColumnBuilder, is_short, labels_of
from wardlife.publish.sheets.pivot import ShownPlaces, TableSheet, code_heading
from wardlife.publish.sheets.shorthand import NOT_APPLICABLE
from wardlife.publish.shown import ShownIndicator
from wardlife.publish.xlsx.content import SheetColumn
from wardlife.release.results import Results
from wardlife.release.revision.attribution import BOUNDARY
from wardlife.release.revision.comparison import REVISIONS, with_revised_figure
from wardlife.release.revision.marks import is_marked

_PERSON_YEARS = message("Person-years are the population, added up over the years used.")
_MOST_NAMED = 3
_VERDICTS = ["versus_parent", "versus_nation"]
_RANKS = {
    "rank": message("rank"),
    "rank_lower": message("best likely rank"),
    "rank_upper": message("worst likely rank"),
    # Translators: the heading of a column that says how many places were ranked.
    "ranked": message("out of"),
}
_LIFE_TABLE = {
    "death_rate": (message("Death rate"), 6),
    "probability_of_death": (message("Chance of dying at these ages"), 6),
    "survivors": (message("Reach these ages, of 100,000 born"), 0),
    "life_table_deaths": (message("Die at these ages, of 100,000 born"), 0),
    "years_lived": (message("Years lived at these ages"), 0),
    "years_remaining": (message("Years lived at these ages and above"), 0),
}
_SURVEYS = {"health": message("survey of health"), "disability": message("survey of disability")}


def headline_sheets(places: ShownPlaces, at_birth: ShownIndicator) -> Iterator[TableSheet]:
    """Yield the two tables of life expectancy at birth: one for the nation and wider places, and one for areas."""
    results, is_full = places.results, not is_short(places.results)
    compared = shown.optional_frame(results, COMPARISONS.name)
    rows = _with_comparisons(results, results.headline, compared, _VERDICTS)
    sentences = [at_birth.description, *[_PERSON_YEARS] * is_full]

    def figures(cells: ColumnBuilder, wider: Sequence[str]) -> list[SheetColumn]:
        figure = cells.interval("life_expectancy", _("life expectancy (years)"))
        return [*figure, *_verdicts(places, cells, wider), *cells.counts(), cells.notes()]

    def title(which: str) -> str:
        return _("Life expectancy at birth, {places}", places=which)

    wider = places.levels[:-1]
    for pivot in places.pivot_frame(rows, across="sex", levels=wider):
        columns = pivot.by_sex(partial(figures, wider=[NATION] * (len(wider) > 1)))
        yield pivot.sheet(title(places.nation_and(wider[1:])), joined(sentences), columns)

    rows = rows.assign(years=period_labels(results, rows), pool=wording.pool_names(results))
    if (rows["pool"] != "").any():
        sentences.append(
            _("{Area:plural} in the same pool share its figures, deaths and person-years.")
            if is_full
            else _("{Area:plural} in the same pool are counted together, and share one figure.")
        )
    if MODELLED.name in results.tables and is_full:
        sentences.append(
            _("These are the official figures. A model's are in a later table, which says why they differ.")
        )
    for pivot in places.pivot_frame(rows, across="sex", levels=[AREA]):
        # Translators: a pool is a group of small areas that are counted together.
        columns = [pivot.rows.text("years", _("Years used")), pivot.rows.text("pool", _("Pool"), _pool)]
        columns += pivot.by_sex(partial(figures, wider=[PARENT, NATION]))
        yield pivot.sheet(title(places.labels.many()), joined(sentences), columns)


def period_labels(results: Results, rows: pd.DataFrame) -> pd.Series:
    """Return the period of each row of a frame that has `first_year` and `last_year`, such as `2016 to 2018`."""
    words = partial(wording.years_text, skipped=results.config.period.skip_years)
    return labels_of(rows[["first_year", "last_year"]], words)


def indicator_sheets(places: ShownPlaces, indicators: Sequence[ShownIndicator]) -> Iterator[TableSheet]:
    """Yield a table for each of the given measures that belongs in the workbook, such as life expectancy at 65."""
    results = places.results
    for indicator in indicators:
        if not indicator.in_workbook:
            continue
        rows, sentences = results.headline[list(KEY)].join(indicator.figures), [indicator.description]
        if indicator.model:
            sentences += wording.model_advice(results, indicator.model).values()
            rows[["official", "official_flags"]] = results.headline[["life_expectancy", "flags"]]
            compared = shown.companion_table(results, indicator, COMPARISONS.name)
            rows = _with_comparisons(results, rows, compared, [*_VERDICTS, *_RANKS])
            if "rank" in rows:
                sentences += _ranks_explained(results)
        for pivot in places.pivot_frame(rows.dropna(subset="flags"), across="sex"):
            borrowed = Flag.SURVEY_OF_PARENT in wording.flags_in([rows["flags"]])
            columns = pivot.by_sex(partial(_indicator_columns, places, indicator, borrowed))
            yield pivot.sheet(indicator.title, joined(sentences), columns)


def _ranks_explained(results: Results) -> Iterator[str]:
    """Yield the sentences that tell readers what rank 1 means, and what modelled figures are compared with."""
    if shown.has_parents(results):
        yield _("Rank 1 is the highest in the {parent}.")
    else:
        yield _("Rank 1 is the highest in {nation}.")
    yield _("Comparisons are with wider places' official figures.")


def _indicator_columns(
    places: ShownPlaces, indicator: ShownIndicator, borrows_survey: bool, cells: ColumnBuilder
) -> Iterator[SheetColumn]:
    """Yield one sex's worksheet columns for a measure, such as life expectancy at 65.

    They hold the figure, its confidence limits, any comparisons and ranks, and its notes. For healthy life
    expectancy, `borrows_survey` adds a column that says whether the survey data is the place's own or a wider area's.
    """
    yield from cells.interval("value", figure_heading(indicator.unit), indicator.decimals)
    if borrows_survey:
        yield cells.text("flags", translated(_SURVEYS.get(indicator.survey, _("survey"))), _whose_survey)
    if "official" in cells:
        yield replace(cells, flags=["official_flags"]).number("official", _("official figure (years)"))
    yield from _verdicts(places, cells, [PARENT, NATION])
    yield from (cells.number(name, translated(each), 0) for name, each in _RANKS.items() if name in cells)
    yield cells.notes()


def figure_heading(unit: str) -> str:
    """Return the heading of a column of figures, with their unit if they have one."""
    # Translators: a figure is a number, such as a life expectancy.
    return _("figure ({unit})", unit=unit) if unit else _("figure")


def _whose_survey(labels: str) -> str:
    """Say whether a healthy life expectancy uses survey data from the place itself or from a wider area.

    `labels` holds the flags of the figure's row.
    """
    if Flag.NO_SURVEY.label in labels:
        return NOT_APPLICABLE
    # Translators: whose survey a place's figure uses.
    return _("A wider area's") if Flag.SURVEY_OF_PARENT.label in labels else _("Its own")


def _with_comparisons(
    results: Results, rows: pd.DataFrame, comparisons: pd.DataFrame | None, columns: list[str]
) -> pd.DataFrame:
    """Add `columns` from a table that ranks places and compares them with their district and the nation.

    `rows` must be in the order of the main table of life expectancy at birth, and is returned unchanged if
    `comparisons` is None. In the nation's own rows, the comparisons are marked as not applicable. A row whose
    verdict was revised is flagged so, as is one whose rank was, if ranks are among the columns.
    """
    if comparisons is None:
        return rows
    compared = shown.align_rows(results, comparisons)
    rows = rows.join(compared[columns])
    revised = is_marked(compared)
    if (
        "rank" not in columns and results.comparison
    ):  # A reader could not see why a new rank had marked the row.
        changed = results.comparison.rows.loc[changed_verdicts(results.comparison).index]
        revised = revised & np.isin(np.arange(len(rows)), shown.headline_positions(results, changed))
    if revised.any():
        marked = with_flags(rows[revised & rows["flags"].notna()], np.array(Flag.REVISED.bit))
        rows.loc[marked.index, "flags"] = marked["flags"]
    is_nation = rows["level"] == NATION
    return rows.assign(**{name: rows[name].mask(is_nation, NOT_APPLICABLE) for name in _VERDICTS})


def _verdicts(places: ShownPlaces, cells: ColumnBuilder, wider: Sequence[str]) -> Iterator[SheetColumn]:
    """Yield the columns that say how each place's figure compares with its district's and with the nation's.

    `wider` lists which of those two geographic levels (`PARENT` and `NATION`) to compare with.
    """
    headings = {
        PARENT: "compared with parent" if places.says_parent_area else _("compared with {parent}"),
        NATION: _("compared with {nation}") if is_short(places.results) else _("compared with nation"),
    }
    words = verdict_words() | {NOT_APPLICABLE: NOT_APPLICABLE}
    for (level, heading), name in zip(headings.items(), _VERDICTS, strict=True):
        if name in cells and level in wider and (level == NATION or shown.has_parents(places.results)):
            yield cells.text(name, heading, words.__getitem__)


def _pool(others: str) -> str:
    """Return the text that says which areas an area is pooled with, such as `Pooled with Abbey`, or `Not pooled`.

    `others` has the names of those areas, separated by semicolons.
    """
    if not others:
        return _("Not pooled")
    names = others.split("; ")
    first, more = ", ".join(names[:_MOST_NAMED]), len(names) - _MOST_NAMED
    if more <= 0:
        return _("Pooled with {names}", names=first)
    return plural(
        "Pooled with {names} and {count} more", "Pooled with {names} and {count} more", more, names=first
    )


def revision_sheets(places: ShownPlaces) -> Iterator[TableSheet]:
    """Yield the table of the life expectancies that were revised, if any were.

    It shows how much of each change is due to population, deaths, method and boundaries.
    """
    if (frame := shown.optional_frame(places.results, REVISIONS.name)) is None:
        return
    old, new = "old_flags", "new_flags"
    headings = {
        "old_life_expectancy": _("Previous release (years)"),
        "new_life_expectancy": _("This release (years)"),
        "change": _("change (years)"),
        "from_population": _("Change due to population"),
        "from_deaths": _("Change due to deaths"),
        "from_method": _("Change due to method or pooling"),
        BOUNDARY: _("Change due to boundaries"),
    }
    flags = {"old_life_expectancy": [old], "new_life_expectancy": [new]}
    description = _("Figures that differ at one decimal place. Changes were worked out before rounding.")
    rows = with_revised_figure(frame)[[*KEY, *(name for name in (*headings, old, new) if name in frame)]]
    for pivot in places.pivot_frame(rows, "sex"):
        columns = [
            replace(pivot.rows, flags=flags.get(name, [old, new])).number(name, heading)
            for name, heading in headings.items()
            if name in rows
        ]
        yield pivot.sheet(_("Revisions to life expectancy at birth"), description, columns)


def ages_text(age: int, end_age: int | None) -> str:
    """Word a range of ages for a cell under the heading `Ages`, such as `15 to 44` or `Under 1`."""
    if end_age is None:
        return _("{age} and over", age=age) if age else _("All ages")
    if age:
        return in_context("ages", "{first} to {last}", first=age, last=end_age - 1)
    return _("Under {age}", age=end_age)


def life_table_sheets(places: ShownPlaces) -> Iterator[TableSheet]:
    """Yield the workbook's table of full life tables, with a row for each age band, if any are to be published.

    The setting `[publish] life_tables` says which are published.
    """
    ages = places.results.ages
    end_of = dict(zip(ages, (*ages[1:], None), strict=True))
    meaning = _(
        "What would become of 100,000 babies who lived out their lives at the place's death rates in these years."
    )
    for pivot in places.pivot_table(PUBLIC_LIFE_TABLES.name, "sex", "age"):
        cells = pivot.rows
        columns = [
            *cells.counts(),
            *(
                cells.number(name, translated(heading), decimals, HIDES_COUNTS)
                for name, (heading, decimals) in _LIFE_TABLE.items()
            ),
            *cells.interval("life_expectancy", _("Life expectancy at the first of these ages (years)")),
            cells.notes(),
        ]
        keys = [cells.text("age", _("Ages"), lambda age: ages_text(age, end_of[age]))]
        yield pivot.sheet(_("Life tables"), joined([meaning, _PERSON_YEARS]), columns, keys=keys)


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
        for part, heading in (("code", code_heading(labels.word(level))), ("name", places.level_name(level))):
            rows[f"{level} {part}"] = held[f"place_{part}"].array
            headings[f"{level} {part}"] = heading
    for pivot in places.pivot_frame(rows, levels=[AREA]):
        columns = [
            pivot.rows.text(name, heading, missing=NOT_APPLICABLE) for name, heading in headings.items()
        ]
        title = _("Each {area}'s {levels}", levels=listed([labels.one(level) for level in places.added]))
        description = _("The places that hold each {area}. Their figures are in Table 1.")
        yield pivot.sheet(title, description, columns)
