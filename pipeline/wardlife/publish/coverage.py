"""Say whom a release covers: in the office's words, or else by naming the filters that select its people."""

import re
from collections.abc import Mapping
from functools import reduce
from typing import Any

from wardlife.config.filters import RowFilter, filters_of, sources_of
from wardlife.core.language import _, listed, own_text
from wardlife.inputs.labels.labels import is_total
from wardlife.inputs.labels.vocabulary import code_and_label, words
from wardlife.inputs.table.contract import is_heading_for, measure_of

_SHOWN_WITH_FIGURES = ("area_code", "area_name", "parent_code", "parent_name", "sex", "year", "age")
"""A filter on one of these needs no mention: pages name each figure's place, sex and years, and it uses all ages."""
_LAYOUT_HEADING = re.compile(
    r"units?( of)?( measure(ment)?)?|measures?( name)?|freq(uency)?|indicator|statistic|variable|contents ?code"
    r"|((geo|geography|area|region) )?(level|type)|vintage|variant|version"
)
"""The headings of columns that say what kind of number a row holds, and not whom it counts."""


def coverage_text(configuration: Mapping[str, Any]) -> str:
    """Return whom a release covers, or "" if `covers` is not given and no filter may leave people out.

    `configuration` is as a manifest stores it. A filter is only quoted, since its meaning is not known.
    """
    if covers := configuration.get("publish", {}).get("covers"):
        return own_text(str(covers))
    deaths, population = (_selection(configuration, table) for table in ("deaths", "population"))
    if deaths == population:
        return deaths and _("Only deaths and population where {filters}", filters=deaths)
    if deaths and population:
        return _("Only deaths where {first}; population where {second}", first=deaths, second=population)
    if deaths:
        return _("Only deaths where {filters}", filters=deaths)
    return _("Only population where {filters}", filters=population)


def _selection(configuration: Mapping[str, Any], table: str) -> str:
    """Describe the filters of one input that may leave people out, or return "" if it has none."""
    each_file = [
        listed([each.description for each in filters_of(source) if _may_leave_people_out(each, source)])
        for source in sources_of(configuration, table)
    ]
    distinct = [text for text in dict.fromkeys(each_file) if text]
    if not distinct:
        return ""
    either = reduce(lambda first, second: _("{first}, or {second}", first=first, second=second), distinct)
    return _("{filters} (in some of the files)", filters=either) if "" in each_file else either


def _may_leave_people_out(row_filter: RowFilter, source: Mapping[str, Any]) -> bool:
    """Return whether a filter may select some of the people, as opposed to finding the counts in a table's layout."""
    column = row_filter.column
    fields = [
        field for field, heading in source.get("columns", {}).items() if words(heading) == words(column)
    ]
    if any(is_heading_for(name, *_SHOWN_WITH_FIGURES) for name in (column, *fields)):
        return False
    if any(_LAYOUT_HEADING.fullmatch(words(part)) for part in code_and_label(column)):
        return False
    values = [value.strip("* ") for value in row_filter.values]
    if row_filter.keeps:
        return "*" not in row_filter.values and not any(is_total(each) or measure_of(each) for each in values)
    return not all(is_total(each) or measure_of(each) for each in values)
