"""Read the user's extra groupings of areas (levels), such as health zones, from columns of the areas table.

They are in addition to the standard grouping by parent area, such as the district.
"""

from collections.abc import Iterator, Mapping

import pandas as pd

from wardlife.config import Config
from wardlife.config.inputs import Source
from wardlife.core.errors import Problem
from wardlife.core.geography import Geography, Level
from wardlife.core.text import LONGEST_CELL, excel_length
from wardlife.inputs.findings import Findings, format_items, format_setting, quote_cell
from wardlife.inputs.table.contract import AREAS, heading_match_rank, is_heading_for

BLANKS = ("", "NA", "N/A", "#N/A", "NAN", "NULL")


def level_headings(config: Config) -> dict[str, str]:
    """Return the column headings that are configured for extra groupings of areas, such as health zones.

    They are keyed by their settings, such as `geography.levels.zone.code`.
    """
    return {
        f"geography.levels.{key}.{part}": heading
        for key, level in config.geography.levels.items()
        for part, heading in (("code", level.code), ("name", level.name))
        if heading
    }


def with_level_columns(source: Source, config: Config) -> Source:
    """Return the settings for reading the areas table, extended to read the columns of any extra geographic levels.

    A level is a grouping of areas that the user configures, such as health zones. Its column is not also taken for a
    standard column, such as `parent_code`, just because the headings are alike. It serves as both only if its heading
    is that standard column's own name, or any recognised heading for `area_class`.
    """
    headings = level_headings(config)
    own_uses = {
        name: heading
        for heading in headings.values()
        for name in (*AREAS.columns, *config.models.covariates)
        if heading_match_rank(heading, name) == 0 or (name == "area_class" and is_heading_for(heading, name))
    }
    # Other columns are read as possible covariates only if their headings start with a letter.
    own_uses |= {name: name for name in config.models.covariates if not name[:1].isalpha()}
    return source.model_copy(update={"columns": own_uses | source.columns | headings})


def read_levels(
    columns: Mapping[str, "pd.Series[str]"], source: str, config: Config, found: Findings
) -> Iterator[Level]:
    """Yield each extra grouping of areas that the user configured, such as health zones, read from the areas table.

    A problem is recorded if a grouping's codes or names are inconsistent. `columns` has the keys that
    `level_headings` gives, and a value for each area.
    """
    for key, settings in config.geography.levels.items():
        codes = columns[f"geography.levels.{key}.code"]
        names = columns.get(f"geography.levels.{key}.name", codes)
        unnamed = names.str.upper().isin(BLANKS)
        column = f"the column {quote_cell(settings.code)} of the level {key}"
        missing = codes.str.upper().isin(BLANKS) & unnamed
        if not settings.name and _is_na_a_code(codes):
            missing &= codes != "NA"
            found.add_description(AREAS.name, f"  'NA' in {column} is read as a code, like the others")
        if marks := sorted(set(codes[missing]) - {""}):
            marked = format_items(map(quote_cell, marks))
            found.add_description(AREAS.name, f"  {marked} in {column} is read as in no place of that level")
        codes = codes.mask(missing, "")
        if (codes == "").all():
            found.refuse(Problem(source, f"{column} is blank for every area"))
            continue

        given = names[~unnamed & (codes != "")].groupby(codes).unique()
        twice = (
            f"{code}: {format_items(map(quote_cell, each))}" for code, each in given.items() if len(each) > 1
        )
        found.refuse_all(twice, source, f"a code in {column} has more than one name", "code")
        plain = codes.str.normalize("NFKC").str.casefold().str.replace(" ", "").str.rstrip(".")
        spellings = codes.groupby(plain).unique()
        alike = (format_items(map(quote_cell, each)) for each in spellings if len(each) > 1)
        message = f"codes in {column} differ only in case, spaces or a full stop, which would split a place"
        found.refuse_all(alike, source, message, "place")
        name_of = {code: each[0] for code, each in given.items()}
        yield Level.with_blanks(key, codes, codes.map(name_of).fillna(codes))


def _is_na_a_code(codes: "pd.Series[str]") -> bool:
    """Return whether `NA` is among codes that are all two capitals, and so is a place, such as Napoli, and no blank."""
    others = codes[~codes.isin(("", "NA"))]
    return bool((codes == "NA").any() and len(others) and others.str.fullmatch("[A-Z]{2}").all())


def refuse_long_names(geography: Geography, source: str, config: Config, found: Findings) -> None:
    """Refuse any place's code or name that is too long for a cell, if a workbook is to be published."""
    if "xlsx" in config.publish.formats:
        texts = dict.fromkeys(
            text for level in geography.places.levels for text in (*level.codes, *level.names)
        )
        long = (quote_cell(text) for text in texts if excel_length(text) > LONGEST_CELL)
        fault = f"a name or code has more than the {LONGEST_CELL:,} characters that Excel allows in a cell"
        others = format_setting(
            "formats", [each for each in config.publish.formats if each != "xlsx"] or ["parquet"]
        )
        remedy = f"Shorten it, or do without the workbook: set {others} under [publish]"
        found.refuse_all(long, source, fault, "name", remedy=remedy, setting="formats")
