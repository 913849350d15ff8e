"""Interpret wide tables, in which ages, years, sexes or areas run across the columns on one or more header rows."""

import re
from collections.abc import Collection, Mapping, Sequence

from wardlife.config.inputs import Source
from wardlife.inputs.labels import labels
from wardlife.inputs.labels.dates import split_off_date
from wardlife.inputs.labels.labelling import labels_from_context
from wardlife.inputs.table.contract import Contract, is_heading_for, measure_of

FEWEST_AGES = 5
"""The number of age labels that a row or a column needs in order to be recognised as a series of ages."""
LabelsAcross = dict[int, dict[str, str]]
"""The labels that a wide table's headings give each column of counts, as in `{3: {"age": "85+"}}`.

The keys are the positions of the columns.
"""
_YEAR = re.compile(r"(?:mid[-_ ]?)?(?<!\d)(?:19|20)\d\d(?:[-–/](?:19|20)?\d\d)?(?!\d)", re.IGNORECASE)
_WORD = re.compile(r"[^\W\d_]+")


def parse_heading(heading: str, wanted: Collection[str], contract: Contract) -> dict[str, str]:
    """Split a column heading such as `85+`, `F85` or `deaths_2019` into its labels of age, sex and year.

    Only the kinds of label in `wanted` are looked for, and the result is empty if the heading holds anything else. If
    `area_code` is wanted, whatever else the heading holds is taken as the area.
    """
    if "year" in wanted and labels.year_of(heading) > 0 and not labels.looks_like_date(heading):
        return {"year": heading}
    if "age" in wanted and _is_age(heading):
        return {"age": heading}
    found, rest = {}, heading
    # Where ages may run across, a date is more likely to be a band such as 1-4 that a spreadsheet has changed.
    may_be_dated = "year" in wanted and "age" not in wanted
    if may_be_dated and (dated := split_off_date(heading, days_only="area_code" in wanted))[0]:
        found["year"], rest = dated
    elif "year" in wanted and (year := _YEAR.search(rest)):
        may_be_age = "age" in wanted and re.search(r"[-–]\d\d$", year[0])
        is_period = labels.period_of(year[0]) and not may_be_age
        found["year"] = year[0] if is_period else re.sub(r"(?<=\d{4})\D\d+$", "", year[0])
        rest = rest.replace(found["year"], " ", 1)
    for word in _WORD.findall(rest):
        is_sex = "sex" in wanted and "sex" not in found and 0 <= labels.sex_of(word) <= labels.PERSONS
        if is_sex and not (labels.is_total(word) and "age" in wanted and not re.search(r"\d", rest)):
            found["sex"] = word
        elif not is_heading_for(word, contract.numbers[0]):
            continue
        rest = re.sub(rf"(?<![^\W\d_]){word}(?![^\W\d_])", " ", rest, count=1)
    if not (rest := rest.strip(" _.,:;()-")):
        return found
    if "age" in wanted and _is_age(rest):
        return found | {"age": rest}
    if "sex" in wanted and 0 <= labels.sex_of(rest) <= labels.PERSONS and not rest.isdigit():
        return found | {"sex": rest}
    if "area_code" in wanted:
        return found | {"area_code": rest}
    return found if "year" in found and labels.is_total(rest) and " " not in rest else {}


def _is_age(text: str) -> bool:
    return len(text) > 1 * text.isalpha() and bool(labels.words(text)) and labels.age_of(text).first >= 0


def plain_headings(headings: Mapping[int, str], wanted: Collection[str], settings: Source) -> dict[int, str]:
    """Return the headings, by position, with coded labels replaced by plain ones, such as `H` by `male`.

    A code's meaning comes from the `labels` setting, or is inferred from the other headings. `wanted` names the kinds
    of label to decode.
    """
    stated = {old: new for name in wanted for old, new in settings.labels.get(name, {}).items()}
    plain = {position: stated.get(heading, heading) for position, heading in headings.items()}
    for name in wanted:
        meanings = labels_from_context(name, set(plain.values()))
        plain = {position: meanings.get(heading, heading) for position, heading in plain.items()}
    return plain


def labels_across(
    free: Mapping[int, str],
    above: Sequence[Sequence[str]],
    wanted: Sequence[str],
    contract: Contract,
    settings: Source,
    has_counts: bool,
) -> LabelsAcross:
    """Return the age, year, sex or area that each column of counts is for, according to its heading.

    The result is empty unless the table is wide, as when it has one column for each age. `free` holds, by position,
    the headings that are not those of label columns. `above` holds the rows above them, nearest first. `wanted` names
    the labels that no column or setting supplies. `has_counts` says that a column has already been recognised as the
    counts.
    """
    free = {i: heading for i, heading in free.items() if not _is_other_measure(heading, contract)}
    across = _areas_across(free, wanted, contract) if "area_code" in wanted and not has_counts else {}
    series = [name for name in wanted if name != "area_code"]
    across = across or _series_across(free, series, contract, settings)
    with_age = sum("age" in found for found in across.values())
    if with_age < FEWEST_AGES and (len(across) <= has_counts or with_age == len(across)):
        return {}
    for row in above:
        across = _add_upper_headings(row, across, wanted, contract, settings)
    names = {name for found in across.values() for name in found}
    return {position: dict.fromkeys(sorted(names), "total") | across[position] for position in sorted(across)}


def _is_other_measure(heading: str, contract: Contract) -> bool:
    """Return whether a column heading says "population" when reading deaths, or "deaths" when reading population."""
    said = {measure_of(word) for word in _WORD.findall(heading)} - {None}
    return bool(said) and contract.name in ("deaths", "population") and contract.name not in said


def _areas_across(free: Mapping[int, str], wanted: Sequence[str], contract: Contract) -> LabelsAcross:
    """Read the headings of a table that has one column for each area, and return each column's labels.

    The result is empty if there are fewer than two areas, or if the ages are also to be found in the headings. Part
    of a heading is taken as a sex or a year only if every heading has such a part.
    """
    across = {position: parse_heading(heading, wanted, contract) for position, heading in free.items()}
    if "age" in wanted or len({found.get("area_code") for found in across.values()} - {None}) < 2:
        return {}
    kinds = {frozenset(found) for found in across.values()}
    if len(kinds) == 1 and len(kinds.pop()) > 1:
        return across
    return {position: {"area_code": heading} for position, heading in free.items()}


def _series_across(
    free: Mapping[int, str], wanted: Sequence[str], contract: Contract, settings: Source
) -> LabelsAcross:
    """Interpret the headings as a series of ages, years or sexes, and return the labels of each column."""
    free = plain_headings(free, wanted, settings)
    across = {i: found for i, heading in free.items() if (found := parse_heading(heading, wanted, contract))}
    if not across:
        return {}
    main = next(name for name in ("age", "year", "sex") if any(name in found for found in across.values()))
    if len(across) < FEWEST_AGES and all("age" in found for found in across.values()):
        return {}
    first, last = min(across), max(across)
    for position, heading in free.items():
        # A heading that is not understood must be refused, not passed over, if it may be one of the series.
        in_series = first < position < last or (
            (position > last or (position == first - 1 and not heading[0].isalpha()))
            and re.search(r"\d{4}" if main == "year" else r"(?<!\d)\d{1,3}(?!\d)", heading)
        )
        is_coded_sex = main == "sex" and heading in ("1", "2")
        if position not in across and (in_series or is_coded_sex or labels.is_total(heading)):
            across[position] = {main: "total" if is_heading_for(heading, contract.numbers[0]) else heading}
    return across


def _add_upper_headings(
    row: Sequence[str], across: LabelsAcross, wanted: Sequence[str], contract: Contract, settings: Source
) -> LabelsAcross:
    """Add the labels from a higher header row to those that each column of counts already has.

    Each cell of that row applies to the columns from its own up to the next filled cell, as a merged cell does.
    """
    repeated = len({tuple(found.items()) for found in across.values()}) < len(across)
    start = 0 if repeated else min(across, default=0)
    spanning = {i: next(filter(None, reversed(row[start : i + 1])), "") for i in across}
    if contract.name in map(measure_of, spanning.values()):
        across = {i: found for i, found in across.items() if not _is_other_measure(spanning[i], contract)}
    held = {name for found in across.values() for name in found}
    lacking = [name for name in wanted if name != "area_code" and (repeated or name not in held)]
    plain = plain_headings(spanning, lacking, settings)
    said = {
        i: parse_heading(plain[i], [name for name in lacking if name not in found], contract)
        for i, found in across.items()
    }
    names = {name for found in said.values() for name in found}
    not_totals = {text for text in spanning.values() if not labels.is_total(text)}
    lacks_area = "area_code" in wanted and "area_code" not in held
    if repeated and lacks_area and not any(said[i] for i in said if spanning[i] in not_totals):
        if not any(not_totals):
            return across
        return {i: found | {"area_code": spanning[i]} for i, found in across.items()}
    # A heading that is not understood is kept as the label, so that it is refused later as an unreadable label.
    return {
        i: (said[i] or dict.fromkeys(names if spanning[i] else (), spanning[i])) | found
        for i, found in across.items()
    }
