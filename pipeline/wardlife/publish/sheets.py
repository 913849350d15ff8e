"""What each table of the workbook holds."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import pandas as pd

from wardlife.core.flags import Flag
from wardlife.core.geography import NATION
from wardlife.core.tables import KEY
from wardlife.indicators.comparisons import COMPARISONS
from wardlife.indicators.inequality import DECILES, INEQUALITY
from wardlife.indicators.results import Results
from wardlife.publish import wording
from wardlife.publish.method_text import plain
from wardlife.publish.shown import Indicator, frame_of, lined_up
from wardlife.release.revision.attribution import BOUNDARY
from wardlife.release.revision.comparison import REVISIONS

NOT_AVAILABLE, CONFIDENTIAL, NOT_APPLICABLE = "[x]", "[c]", "[z]"
SHORTHAND = {
    NOT_AVAILABLE: "not available",
    "[u]": "low reliability",
    "[r]": "revised",
    CONFIDENTIAL: "confidential",
    NOT_APPLICABLE: "not applicable",
}
LOW_RELIABILITY = (
    Flag.OPEN_BAND_SUBSTITUTED,
    Flag.BAND_SUBSTITUTED,
    Flag.DEATHS_EXCEED_POPULATION,
    Flag.NO_VARIATION,
    Flag.DOUBTFUL_INPUT,
    Flag.FEW_OLD_DEATHS,
    Flag.INCOMPLETE,
    Flag.SURVEY_PARTIAL,
    Flag.SURVEY_BAND_SUBSTITUTED,
    Flag.SPARSE,
)
_LEVELS = {"area": "Area", "parent": "Parent area", NATION: "Nation"}


@dataclass(frozen=True)
class Column:
    heading: str
    values: pd.Series
    decimals: int | None = None
    """None for text."""
    missing: str = NOT_AVAILABLE
    holds_flags: bool = False
    """Its labels are written as shorthand and the numbers of notes."""


@dataclass(frozen=True)
class Sheet:
    title: str
    description: str
    columns: Sequence[Column]


def sheets_of(results: Results, indicators: Sequence[Indicator]) -> list[Sheet]:
    """XlsxWriter's time goes by the cell, so the sexes share a row. Ranks and the rest are in the Parquet files."""
    at_birth, *others = indicators
    sheets = [
        *_headline_sheets(results, at_birth),
        *(_indicator_sheet(results, indicator) for indicator in others if indicator.in_workbook),
        *_inequality_sheets(results),
        *_revision_sheets(results),
    ]
    return [sheet for sheet in sheets if len(sheet.columns[0].values)]


def notes_text(labels: str, numbers: dict[Flag, int]) -> str:
    flags = [Flag[label.upper()] for label in labels.split(";") if label]
    marks = ["[u]"] * any(flag in LOW_RELIABILITY for flag in flags) + ["[r]"] * (Flag.REVISED in flags)
    marks += [CONFIDENTIAL] * (Flag.CONFIDENTIAL in flags)
    return " ".join(marks + [f"[note {numbers[flag]}]" for flag in flags]) or "None"


def _widest_first(rows: pd.DataFrame) -> pd.DataFrame:
    return pd.concat([rows[rows["level"] == level] for level in reversed(_LEVELS)])


def _by_sex(rows: pd.DataFrame) -> dict[str, pd.DataFrame]:
    return {wording.PEOPLE[sex].capitalize(): part for sex, part in rows.groupby("sex", sort=False)}


def _names(rows: pd.DataFrame) -> list[Column]:
    return [Column("Area code", rows["area_code"]), Column("Area name", rows["area_name"])]


def _level(rows: pd.DataFrame) -> Column:
    return Column("Level", rows["level"].map(_LEVELS))


def _parent(rows: pd.DataFrame) -> Column:
    return Column("Parent area", rows["parent_name"], missing=NOT_APPLICABLE)


def _interval(
    results: Results, rows: pd.DataFrame, value: str, heading: str, decimals: int = 1
) -> list[Column]:
    """A heading such as `Males: life expectancy` lends its first part to the limits."""
    start = heading[: heading.find(":") + 1]
    limits = {
        end: f"{start} {end} {wording.level(results)} limit".strip().capitalize()
        for end in ("lower", "upper")
    }
    return [Column(text, rows[name], decimals) for name, text in ({value: heading} | limits).items()]


def _headline_sheets(results: Results, at_birth: Indicator) -> Iterator[Sheet]:
    rows = results.headline
    if (comparisons := frame_of(results, COMPARISONS.name)) is not None:
        rows = rows.join(lined_up(results, comparisons)[["versus_parent", "versus_nation"]])
    of_areas = rows["level"] == "area"
    wider, areas = _by_sex(_widest_first(rows[~of_areas])), _by_sex(rows[of_areas])

    places = next(iter(wider.values()))
    columns = [*_names(places), _level(places), *_headline_figures(results, wider, ["nation"])]
    yield Sheet(f"{at_birth.title}, the nation and parent areas", at_birth.description, columns)

    places = next(iter(areas.values()))
    first, last = places["first_year"].astype(str), places["last_year"].astype(str)
    columns = [
        *_names(places),
        _parent(places),
        Column("Years used", first.where(first == last, first + " to " + last)),
        Column("Pool", places["unit_code"].where(places["pooled_with"] != "", "Not pooled")),
        *_headline_figures(results, areas, ["parent", "nation"]),
    ]
    description = f"{at_birth.description} Areas in the same pool share its figures and its deaths."
    yield Sheet(f"{at_birth.title}, areas", description, columns)


def _headline_figures(
    results: Results, by_sex: dict[str, pd.DataFrame], wider: list[str]
) -> Iterator[Column]:
    for people, rows in by_sex.items():
        yield from _interval(results, rows, "life_expectancy", f"{people}: life expectancy (years)")
        for name in wider:
            if f"versus_{name}" in rows:
                verdicts = rows[f"versus_{name}"].mask(rows["level"] == NATION, NOT_APPLICABLE)
                yield Column(f"{people}: compared with {name}", verdicts)
        yield Column(f"{people}: deaths", rows["deaths"], 0, CONFIDENTIAL)
        yield Column(f"{people}: notes", rows["flags"], holds_flags=True)


def _indicator_sheet(results: Results, indicator: Indicator) -> Sheet:
    rows = results.headline[[*KEY, "area_name", "parent_name"]].join(indicator.figures).dropna(subset="flags")
    by_sex = _by_sex(_widest_first(rows))
    places = next(iter(by_sex.values()))
    columns = [*_names(places), _level(places), _parent(places)]
    for people, part in by_sex.items():
        heading = f"{people}: figure{indicator.unit and f' ({indicator.unit})'}"
        columns += _interval(results, part, "value", heading, indicator.decimals)
        columns.append(Column(f"{people}: notes", part["flags"], holds_flags=True))
    return Sheet(indicator.title, indicator.description, columns)


def _named(results: Results, frame: pd.DataFrame) -> pd.DataFrame:
    names = results.headline[[*KEY, "area_name"]]
    return _widest_first(frame.drop(columns="area_name", errors="ignore").merge(names, on=list(KEY)))


def _key(rows: pd.DataFrame) -> list[Column]:
    return [*_names(rows), _level(rows), Column("Sex", rows["sex"].str.capitalize())]


def _inequality_sheets(results: Results) -> Iterator[Sheet]:
    if (frame := frame_of(results, INEQUALITY.name)) is None:
        return
    rows = _named(results, frame)
    columns = [*_key(rows), *_interval(results, rows, "slope_index", "Slope index (years)")]
    description = "Years of life by which the least deprived outlive the most deprived."
    yield Sheet(
        "Slope index of inequality", description, [*columns, Column("Notes", rows["flags"], holds_flags=True)]
    )

    deciles = results.tables[DECILES.name].frame
    rows = _named(results, deciles[deciles["level"] == NATION])
    columns = [
        *_key(rows),
        Column("Decile", rows["decile"], 0),
        *_interval(results, rows, "life_expectancy", "Life expectancy (years)"),
        Column("Deaths", rows["deaths"], 0, CONFIDENTIAL),
        Column("Notes", rows["flags"], holds_flags=True),
    ]
    yield Sheet(
        "Life expectancy at birth by deprivation, the nation",
        f"Decile {plain(DECILES.columns['decile'])}",
        columns,
    )


def _revision_sheets(results: Results) -> Iterator[Sheet]:
    if (frame := frame_of(results, REVISIONS.name)) is None:
        return
    rows = _named(results, frame.merge(wording.revised_rows(results)[list(KEY)], on=list(KEY)))
    headings = {
        "old_life_expectancy": "Previous release (years)",
        "new_life_expectancy": "This release (years)",
        "change": "Change (years)",
        "from_population": "Change due to population",
        "from_deaths": "Change due to deaths",
        "from_method": "Change due to method or pooling",
    }
    headings |= {BOUNDARY: "Change due to boundaries"} if BOUNDARY in rows else {}
    description = "Figures that differ at one decimal place. Changes were worked out before rounding."
    columns = [*_key(rows), *(Column(heading, rows[name], 1) for name, heading in headings.items())]
    yield Sheet("Revisions to life expectancy at birth", description, columns)
