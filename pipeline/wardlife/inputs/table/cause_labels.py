"""Interpret the labels of causes of death, and choose the group under which each cause is reported."""

import re
from collections.abc import Collection, Mapping, Sequence
from itertools import combinations

from wardlife.core.causes import NOT_STATED, OTHER_CAUSES
from wardlife.core.errors import InputError, Problem, raise_if_found
from wardlife.core.icd import CHAPTERS, CodeRange, find_code_range, parse_code_range
from wardlife.inputs.findings import format_items, problem_from_examples, quote_cell
from wardlife.inputs.labels.labels import is_total, says_unknown, words
from wardlife.inputs.table.input_rows import TextColumn

MOST_CAUSES = 120
_EVERY_CAUSE = CodeRange("A000", "Y890")
_VAGUE = re.compile(
    r"(\d+ )?((all )?others?|remainder|rest|unknown|uncoded)( causes?)?|.*(ill ?defined|r00 r99).*|symptoms .*"
)
_RENAME = 'labels.cause = { "…" = "…" }'

Groups = Mapping[str, Sequence[str]]
"""A map from the name of each group of causes to its ranges of ICD-10 codes."""


def plain_causes(column: TextColumn, labels: Mapping[str, str] | None = None) -> TextColumn:
    """Apply the user's `labels` to a column of causes, and rename a range of all codes (`A00-Y89`) `All causes`."""
    column = column.renamed(labels or {})
    whole = (text for text in column.distinct if (span := find_code_range(text)) and span.holds(_EVERY_CAUSE))
    return column.renamed(dict.fromkeys(whole, "All causes"))


def is_vague(name: str) -> bool:
    """Return whether a cause's name, such as `Other` or `Ill-defined`, does not say what people died of."""
    return says_unknown(name) or bool(_VAGUE.fullmatch(words(name)))


def nested_causes(labels: Collection[str], source: str) -> Problem | None:
    """Return a problem if a range of ICD-10 codes overlaps another cause, or None if none does.

    Such a range is usually a subtotal, and would count the same deaths twice.
    """
    spans = {label: span for label in sorted(labels) if (span := find_code_range(label))}
    if all(span.is_one_code for span in spans.values()):
        return None
    pairs = (
        f"{quote_cell(first)} and {quote_cell(second)}"
        for (first, one), (second, other) in combinations(spans.items(), 2)
        if one.meets(other) and not (one.is_one_code and other.is_one_code)
    )
    fault = "two causes share some ICD-10 codes, so deaths may be counted twice"
    remedy = f'Leave out a subtotal with drop = {{ cause = "…" }} or, if it is a remainder, rename it with {_RENAME}'
    return problem_from_examples(pairs, source, fault, "pair", remedy=remedy, setting="drop")


def group_cause_labels(
    labels: Collection[str], groups: Groups, source: str
) -> tuple[dict[str, str], list[str]]:
    """Map each label of a cause to the name it is reported under, and return that with notes for the release.

    ICD-10 codes are put in the configured `groups` or, if there are none, in the chapters of ICD-10. Other labels
    keep their names, and totals are left out. Raises `InputError`.
    """
    stated = sorted(label for label in labels if label and not is_total(label))
    spans = {label: span for label in stated if (span := find_code_range(label))}
    coded = 2 * len(spans) >= len(stated) > 0
    names, notes = {}, []
    if groups:
        if not coded:
            message = f"`causes` under [mortality] groups ICD-10 codes, but its causes are {format_items(stated, 6)}"
            remedy = f"To join such labels, use {_RENAME}"
            raise InputError(Problem(source, message, remedy=remedy, setting="labels"))
        names = _in_groups(spans, groups, source)
        said = "; ".join(f"{name}, {' and '.join(ranges)}" for name, ranges in groups.items())
        notes = [f"Causes of death are these groups of ICD-10 codes: {said}."]
    elif coded and all(span.is_one_code for span in spans.values()):
        chapters = _in_groups(spans, CHAPTERS, source)
        # Labels that all fall in one chapter, as C01 to C20 do, are a list of the office's own.
        if len(set(chapters.values())) > 1:
            names, notes = chapters, ["Causes of death are the chapters of ICD-10."]
    names = {label: names.get(label, label) for label in stated} | {"": NOT_STATED}
    spelling = {name.casefold(): name for name in sorted(names.values(), reverse=True)}
    if len(spelling) > MOST_CAUSES + 1:
        message = f"has {len(spelling) - 1:,} causes that are not ICD-10 codes, and {MOST_CAUSES} is the most"
        remedy = f"Group them in the file, or with {_RENAME}"
        raise InputError(Problem(source, message, remedy=remedy, setting="labels"))
    return {label: spelling[name.casefold()] for label, name in names.items()}, notes


def _in_groups(spans: Mapping[str, CodeRange], groups: Groups, source: str) -> dict[str, str]:
    """Map each label to the group that holds its ICD-10 codes. Raises `InputError` if one is only partly in a group."""
    ranges = [(name, span) for name, texts in groups.items() for span in map(parse_code_range, texts) if span]
    names, split = {}, []
    for label, span in spans.items():
        met = [(name, each) for name, each in ranges if each.meets(span)]
        names[label] = met[0][0].strip() if met else OTHER_CAUSES
        if met and not met[0][1].holds(span):
            split.append(f"{quote_cell(label)} is partly in {names[label]}")
    message = "a cause is wider than a range of `causes` under [mortality], so its deaths cannot be placed"
    raise_if_found(problem_from_examples(split, source, message, "cause"))
    return names
