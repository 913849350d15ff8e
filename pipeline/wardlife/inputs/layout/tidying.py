"""The one step that interprets labels and removes totals, for rows from a file of any format or from a data frame."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import pairwise

import numpy as np

from wardlife.config.inputs import Source
from wardlife.inputs.findings import Findings
from wardlife.inputs.labels.infant_ages import completed_years, days_of
from wardlife.inputs.labels.labelling import labels_from_context
from wardlife.inputs.labels.labels import age_of, is_total
from wardlife.inputs.layout.selection import hash_labels
from wardlife.inputs.layout.subtotals import find_subtotals, subtotal_bands
from wardlife.inputs.layout.summing import drop_summed_totals
from wardlife.inputs.table.contract import RATES, Contract
from wardlife.inputs.table.input_rows import InMemoryRows, InputRows, TextColumn


def tidy_rows(
    rows: InputRows, summed: Mapping[str, TextColumn], contract: Contract, settings: Source, found: Findings
) -> InMemoryRows:
    """Give rows their standard labels, and remove those that would be counted twice when the rest are added up.

    The rows removed are totals over the `summed` columns, such as `All causes`, and subtotals of ages. Their counts are
    recorded in `found`. Totals of all areas, sexes, years or ages stay, to be compared with their parts once those
    are summed. Raises `InputError` if a total cannot be told from its parts, or differs from them.
    """
    if contract.counted:
        rows = with_standard_labels(rows, contract, label_meanings(rows.text))
    part = drop_summed_totals(rows, summed, contract, settings, found)
    if not contract.counted or contract is RATES:
        return part
    part = replace(part, held=_in_whole_years(part.held, settings.one_row_per_death))
    return part if settings.one_row_per_death else part.without(find_subtotals(part.held, contract, found))


def label_meanings(text: Mapping[str, TextColumn]) -> dict[str, dict[str, str]]:
    """Map each label that is understood only beside the others in its column to a standard one, by column."""
    return {name: labels_from_context(name, text[name].used) for name in ("sex", "age") if name in text}


def with_standard_labels(
    rows: InputRows, contract: Contract, meanings: Mapping[str, Mapping[str, str]]
) -> InputRows:
    """Return rows with their totals labelled as such, and with the `meanings` from `label_meanings`."""
    text = {name: column.renamed(meanings.get(name, {})) for name, column in rows.text.items()}
    return replace(rows, text=_with_totals_spelled_out(text, contract))


def standard_labels(name: str, column: TextColumn) -> TextColumn:
    """Return one whole column with a standard label for each that is understood only beside the others."""
    return column.renamed(label_meanings({name: column}).get(name, {}))


def has_plain_ages(ages: TextColumn) -> bool:
    """Return whether `tidy_rows` can interpret these ages without comparing one row with another."""
    texts = standard_labels("age", ages).used
    return not (subtotal_bands(texts) or any(map(days_of, texts)))


def _with_totals_spelled_out(text: dict[str, TextColumn], contract: Contract) -> dict[str, TextColumn]:
    """Write "total" in the blank label cells, such as the sex and the age, of rows that are totals of other rows.

    Such a row says `Total` as its area, or says `Total` in one label and leaves all its other labels blank.
    """
    labels = {name: column for name, column in text.items() if name in contract.labels}
    if not any(column.has_blank for name, column in labels.items() if name != "area_name"):
        return text
    blanks = {name: column.blank for name, column in labels.items() if name != "area_name"}
    says_total = {name: column.read(is_total, bool) for name, column in labels.items()}
    lone = np.logical_and.reduce([blanks.get(name, True) | total for name, total in says_total.items()])
    total = says_total.get("area_code", False) | (lone & np.logical_or.reduce(list(says_total.values())))
    return text | {name: text[name].overwritten(total & blank, "total") for name, blank in blanks.items()}


def _in_whole_years(rows: InputRows, one_row_per_death: bool) -> InputRows:
    """Convert ages in hours, days, weeks or months to whole years.

    Counts under such ages are added together, so they are converted only if they overlap neither each other nor an age
    in years. Otherwise they are left as they are, to be refused.
    """
    ages = rows.text["age"]
    if not (spans := {text: span for text in ages.used if (span := days_of(text))}):
        return rows
    years = {text: completed_years(span) for text, span in spans.items()}
    text = {**rows.text, "age": ages.renamed({label: str(year) for label, year in years.items()})}
    if one_row_per_death:
        return replace(rows, text=text)
    overlap = any(start < end - 1e-6 for (_, end), (start, _) in pairwise(sorted(spans.values())))
    if overlap or any(age_of(label).first in years.values() for label in ages.used):
        return rows
    kinds = hash_labels([ages.renamed(dict.fromkeys(set(ages.distinct) - set(spans), ""))])
    return replace(rows, text=text, kinds=kinds if rows.kinds is None else kinds + rows.kinds)
