"""Read and check the areas table, which gives each area's code, name, parent area and any covariates."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from wardlife.config import Config
from wardlife.config.inputs import Source
from wardlife.core.doubts import Doubt
from wardlife.core.errors import Code, InputError, Problem
from wardlife.core.geography import NATION, Geography
from wardlife.inputs.files.cache import InputCache
from wardlife.inputs.files.sources import InputTable
from wardlife.inputs.findings import Findings, format_items, format_setting, problem_from_examples, quote_cell
from wardlife.inputs.geography.codes import names_a_total
from wardlife.inputs.geography.levels import level_headings, read_levels, with_level_columns
from wardlife.inputs.labels.labels import words
from wardlife.inputs.labels.vocabulary import code_and_label
from wardlife.inputs.table.cells import refuse_rows, refuse_unreadable
from wardlife.inputs.table.contract import AREAS
from wardlife.inputs.table.input_rows import InputRows, TextColumn
from wardlife_kernels.arrays import Floats

MOST_AREAS = 500_000
NO_AREAS = Geography.of([])
"""An empty geography, used when the areas table cannot be read so that the other files can still be checked."""
_LIKELY_HEADINGS = {
    "deprivation": r"depriv|\b[sw]?imd|townsend|carstairs",
    "care_home_share": r"(care|nursing) ?home",
}
"""For each optional column, a pattern for headings that suggest an unused column was meant to be that one."""
_IF_RANKS = ', with most_deprived = "lowest" if 1 is the most deprived'


def open_areas(
    config: Config, counts: Iterable[InputTable | None], cache: InputCache, found: Findings
) -> InputTable | None:
    """Open the areas table, or return None if it cannot be read.

    The configuration may take the list of areas from the deaths or population file, whose opened tables are `counts`.
    If that file has no column of area codes, as when each area has a column of its own, the list is made from the
    codes that were found when its counts were read.
    """
    (settings, *others), trial = config.input.areas, found.trial()
    sources = [with_level_columns(each, config) for each in config.input.areas]
    table = cache.open_table(AREAS, sources, config.folder, trial)
    if table is None and settings.distinct and settings.parent and not (others or config.geography.levels):
        for each in filter(None, counts):
            if each.settings.path == settings.path and (areas := _areas_among(each, settings)):
                found.add_description(AREAS.name, f"those of {each.source}")
                return areas
    found.extend(trial)
    return table


def _areas_among(counts: InputTable, settings: Source) -> InputTable | None:
    """Make an areas table from the area codes in a table of counts, all under the parent that `settings` names.

    Returns None if the table has no codes other than totals.
    """
    cells = dict.fromkeys(text for rows in counts.rows() for text in rows.text["area_code"].used)
    codes = [text for text in cells if not names_a_total(text)]
    if not codes:
        return None
    parents = [settings.parent or ""] * len(codes)
    names = [code_and_label(code)[1] for code in codes]
    columns = dict(zip(AREAS.labels, (codes, names, parents, parents), strict=False))
    text = {name: TextColumn.of(pa.array(texts, pa.string())) for name, texts in columns.items()}
    return InputTable.of(AREAS, InputRows(counts.source, text, {}, lambda row: "its areas"), settings)


def read_areas(table: InputTable, config: Config, found: Findings) -> Geography:
    """Build the geography from the areas table, and record the table's faults in `found`.

    A geography is returned in spite of faults, so that the other files can still be checked. Raises `InputError`
    only if there are no areas, or too many.
    """
    frames, of_levels = [], level_headings(config)
    for rows in table.rows():
        own = {name: each for name, each in rows.numbers.items() if name not in of_levels}
        frame = _checked(replace(rows, numbers=own), config.models.covariates, table.settings.distinct, found)
        frames.append(frame.assign(**{name: rows.text[name].texts for name in of_levels}))
        _report_unused_columns(rows, config.models.covariates, table.settings.ignore, found)
    frame = pd.concat(frames, ignore_index=True)
    frame = frame[frame["area_code"] != ""]
    if table.settings.distinct:
        frame = frame.drop_duplicates()
    repeated = frame.loc[frame["area_code"].duplicated(), "area_code"].unique()
    refuse_repeats = partial(found.refuse_all, map(quote_cell, repeated), table.source, noun="code")
    if table.settings.distinct:
        refuse_repeats("an area_code is repeated, with a different name or parent")
    else:
        remedy = "To take areas from a table of counts, set distinct = true"
        refuse_repeats("an area_code is repeated", remedy=remedy, setting="distinct")
    frame = frame.drop_duplicates("area_code").sort_values("area_code")
    if not 0 < len(frame) <= MOST_AREAS:
        raise InputError(Problem(table.source, f"has {len(frame):,} areas. The limit is 1 to {MOST_AREAS:,}"))

    if table.settings.most_deprived == "lowest":
        if "deprivation" in frame:  # Every later step takes a higher value to be more deprived.
            frame["deprivation"] = -frame["deprivation"]
        else:
            fault, remedy = (
                "has no column deprivation, which most_deprived describes",
                'Name it, as in columns = { deprivation = "Heading" }',
            )
            found.refuse(
                Problem(table.source, fault, code=Code.MISSING_COLUMN, remedy=remedy, setting="columns")
            )

    parents = frame[["parent_code", "parent_name"]].drop_duplicates()
    twice = parents[parents["parent_code"].duplicated(keep=False)].groupby("parent_code")["parent_name"]
    named_twice = (f"{code}: {format_items(map(quote_cell, names))}" for code, names in twice if code)
    found.refuse_all(named_twice, table.source, "a parent_code has more than one parent_name", "parent")

    geography = Geography.of(
        codes=frame["area_code"].to_numpy(object),
        names=frame["area_name"].to_numpy(object),
        parent_codes=frame["parent_code"].to_numpy(object),
        parent_names=frame["parent_name"].to_numpy(object),
        classes=frame["area_class"].fillna("").to_numpy(object) if "area_class" in frame else None,
        covariates={
            name: frame[name].to_numpy(float) for name in frame if name not in (*AREAS.labels, *of_levels)
        },
    )
    _check_settings(geography, table.source, config, found)
    levels = read_levels({name: frame[name] for name in of_levels}, table.source, config, found)
    return geography.with_added(*levels)


def _checked(rows: InputRows, covariates: Sequence[str], distinct: bool, found: Findings) -> pd.DataFrame:
    """Check one batch of rows of the areas table, and return its usable columns as a data frame.

    An extra column, which is neither standard nor one of `covariates`, is kept only if it is numeric. `distinct`
    means that the areas are being taken from a table of counts, in which case no extra column is kept.
    """
    for name in ("area_code", "parent_code"):
        refuse_rows(rows, rows.text[name].blank, f"{name} is blank", found)
    reserved = rows.text["area_code"].read(NATION.__eq__, bool)
    refuse_rows(rows, reserved, f"the code {NATION!r} is kept for the nation", found)
    columns: dict[str, Any] = {name: rows.text[name].texts for name in AREAS.labels if name in rows.text}
    for name, values in rows.numbers.items():
        filled = ~rows.text[name].read(lambda text: text.upper() in ("", "NA", "N/A", "NAN", "NULL"), bool)
        if name in (*AREAS.numbers, *covariates):
            refuse_unreadable(rows, name, filled, found)
            refuse_rows(rows, np.isinf(values), f"{name} is infinite", found, name)
        elif distinct or not filled.any() or not np.isfinite(values[filled]).all():
            continue
        columns[name] = values
    if (share := rows.numbers.get("care_home_share")) is not None:
        message = "care_home_share is outside 0 to 1: it is a share, not a percentage"
        refuse_rows(rows, (share < 0) | (share > 1), message, found, "care_home_share")
    return pd.DataFrame(columns)


def _report_unused_columns(
    rows: InputRows, covariates: Sequence[str], ignored: Sequence[str], found: Findings
) -> None:
    """List the unused columns of the areas table, and warn of any that look like deprivation or care-home data.

    If such a column was meant to be used, flags or whole output tables would otherwise be absent without
    explanation.
    """
    if not (unused := [heading for heading in rows.unread if heading not in covariates]):
        return
    found.add_description(AREAS.name, f"  not used: {format_items(map(quote_cell, unused), 40)}")
    advice = [
        f"{quote_cell(heading)}: {format_setting('columns', {name: heading})}"
        + _IF_RANKS * (name == "deprivation" and _are_ranks(rows.numbers.get(heading)))
        for name, sign in _LIKELY_HEADINGS.items()
        for heading in unused
        if name not in rows.text and heading not in ignored and re.search(sign, words(heading))
    ]
    fault, remedy = "a column is not used, and looks like one that could be", "Name it in a setting"
    problem = problem_from_examples(advice, rows.source, fault, "column", remedy=remedy, setting="columns")
    found.warn(Doubt.UNUSED_COLUMN, problem)


def _are_ranks(values: Floats | None) -> bool:
    """Return whether a column holds whole numbers from 1 up, as ranks and deciles do, which may run either way."""
    known = np.empty(0) if values is None else values[np.isfinite(values)]
    return bool(len(known) and known.min() >= 1 and (known == known.round()).all())


def _check_settings(geography: Geography, source: str, config: Config, found: Findings) -> None:
    """Refuse any setting that names an area code or a column that the areas table does not have."""

    def refuse(names: Iterable[str], fault: str, noun: str) -> None:
        found.refuse_all(map(quote_cell, names), config.path.name, fault, noun, code=Code.INVALID_SETTING)

    unknown = f"names a code that is neither an area nor a parent in {source}"
    excluded = set(config.aggregation.exclude).difference(geography.areas.codes, geography.parents.codes)
    refuse(sorted(excluded), f"aggregation.exclude {unknown}", "code")
    refuse(config.checks.unknown_codes(geography.places.codes), f"checks.accept {unknown}", "code")
    if config.aggregation.strategy == "class" and (geography.classes is None or not any(geography.classes)):
        fault = 'has no area_class, which strategy = "class" needs'
        found.refuse(Problem(source, fault, code=Code.MISSING_COLUMN))
    absent = [name for name in config.models.covariates if name not in geography.covariates]
    refuse(absent, f"models.covariates names what is not a numeric column of {source}", "column")
