"""Interpret the labels of causes of death, and choose the group under which each cause is reported."""

import re
from collections.abc import Collection, Mapping, Sequence

from wardlife.core.causes import NOT_STATED, OTHER_CAUSES
from wardlife.core.errors import InputError, Problem, raise_if_found
from wardlife.core.icd import CHAPTERS, CodeRange, find_codes, is_icd9_external, is_one_code, parse_code_range
from wardlife.core.language import _, joined, listed, own_text
from wardlife.inputs.findings import format_items, format_setting, problem_from_examples, quote_cell
from wardlife.inputs.labels.labels import is_total, says_unknown, words
from wardlife.inputs.table.input_rows import TextColumn

MOST_CAUSES = 120
_EVERY_CAUSE = CodeRange("A000", "R990").codes | CodeRange("V010", "Y890").codes
_INJURIES, _EXTERNAL = CodeRange("S000", "T999").codes, CodeRange("V000", "Y999").codes
"""The two ways of coding a death from injury: by the nature of the injury, and by its external cause."""
_FEWEST_INJURIES = 10
_VAGUE = re.compile(
    r"(\d+ )?((all )?others?|remainder|rest|unknown|uncoded)( causes?)?|.*(ill ?defined|r00 r99).*|symptoms .*"
)
_RENAME = 'labels.cause = { "…" = "…" }'

Groups = Mapping[str, Sequence[str]]
"""A map from the name of each group of causes to its ranges of ICD-10 codes."""


def plain_causes(column: TextColumn, labels: Mapping[str, str] | None = None) -> TextColumn:
    """Apply the user's `labels` to a column of causes, and rename a range of all codes (`A00-Y89`) `All causes`."""
    column = column.renamed(labels or {})
    whole = (text for text in column.distinct if find_codes(text) >= _EVERY_CAUSE)
    return column.renamed(dict.fromkeys(whole, "All causes"))


def is_vague(name: str) -> bool:
    """Return whether a cause's name, such as `Other` or `Ill-defined`, does not say what people died of."""
    return says_unknown(name) or bool(_VAGUE.fullmatch(words(name)))


def nested_causes(deaths: Mapping[int, Mapping[str, float]], source: str) -> Problem | None:
    """Return a problem if two causes cover the same deaths, judging by their ICD-10 codes, or None if none do.

    `deaths` holds each year's deaths by cause. A range that overlaps another cause is usually a subtotal.
    """
    codes = _coded({label for of_year in deaths.values() for label in of_year})
    ranges = [label for label, own in codes.items() if not is_one_code(own)]
    pairs = {
        (min(wide, other), max(wide, other))
        for wide in ranges
        for other in codes
        if other != wide and not codes[wide].isdisjoint(codes[other])
    }
    # Leaving out a cause loses no death only if another cause covers it whole.
    inner = {
        b if codes[b] <= codes[a] else a for a, b in pairs if codes[b] <= codes[a] or codes[a] <= codes[b]
    }
    fault = "two causes share some ICD-10 codes, so deaths may be counted twice"
    if not pairs:
        for of_year in deaths.values():
            injuries, external = (
                {
                    label: count
                    for label, count in of_year.items()
                    if label in codes and codes[label] <= chapter
                }
                for chapter in (_INJURIES, _EXTERNAL)
            )
            both = sum(injuries.values()), sum(external.values())
            many = min(both) >= _FEWEST_INJURIES and both[0] >= both[1] / 2
            if external and (many or not injuries.keys().isdisjoint(ranges)):
                pairs |= {(label, min(external)) for label in injuries}
        inner = {label for label, _ in pairs}
        fault = (
            "deaths are given both by injury (S00-T98) and by external cause (V01-Y98), so are counted twice"
        )
    listed = sorted(inner) or ["…"]
    if inner and all(codes[label] <= _INJURIES for label in inner) and len(inner) > MOST_CAUSES / 10:
        listed = sorted({f"{label[0]}*" for label in inner})
    remedy = (
        f"Leave out what the other causes include, with {format_setting('drop', {'cause': listed})}. "
        f"If one is only a remainder, rename it with {_RENAME}"
    )
    examples = (f"{quote_cell(first)} and {quote_cell(second)}" for first, second in sorted(pairs))
    return problem_from_examples(examples, source, fault, "pair", remedy=remedy, setting="drop")


def _coded(labels: Collection[str]) -> dict[str, frozenset[int]]:
    """Map each label that has ICD-10 codes to those codes, in sorted order."""
    return {label: codes for label in sorted(labels) if (codes := find_codes(label))}


def group_cause_labels(
    labels: Collection[str], groups: Groups, source: str
) -> tuple[dict[str, str], list[str]]:
    """Map each label of a cause to the name it is reported under, and return that with notes for the release.

    ICD-10 codes are put in the configured `groups` or, if there are none, in the chapters of ICD-10. Other labels
    keep their names, and totals are left out. Raises `InputError`.
    """
    stated = sorted(label for label in labels if label and not is_total(label))
    spans = _coded(stated)
    coded = 2 * len(spans) >= len(stated) > 0
    names: dict[str, str] = {}
    notes: list[str] = []
    if groups:
        if not coded:
            message = f"`causes` under [mortality] groups ICD-10 codes, but its causes are {format_items(stated, 6)}"
            remedy = f"To join such labels, use {_RENAME}"
            raise InputError(Problem(source, message, remedy=remedy, setting="labels"))
        names = _in_groups(spans, groups, source)
        said = joined(
            [joined([own_text(name), listed(ranges)], ", ") for name, ranges in groups.items()], "; "
        )
        notes = [_("Causes of death are these groups of ICD-10 codes: {groups}.", groups=said)]
    elif coded and all(map(is_one_code, spans.values())):
        chapters = _in_groups(spans, CHAPTERS, source)
        # Labels that all fall in one chapter, as C01 to C20 do, are a list of the office's own.
        if len(set(chapters.values())) > 1:
            names, notes = chapters, [_("Causes of death are the chapters of ICD-10.")]
    if names:
        fault = (
            "a cause is one of ICD-9's codes for external causes, which would be read as an endocrine disease"
        )
        remedy = 'Give the ICD-10 code of each from E800 to E999, as in labels.cause = { E953 = "X70" }'
        older = (quote_cell(label) for label in spans if is_icd9_external(label))
        raise_if_found(problem_from_examples(older, source, fault, "cause", remedy=remedy, setting="labels"))
    names = {label: names.get(label, label) for label in stated} | {"": NOT_STATED}
    spelling = {name.casefold(): name for name in sorted(names.values(), reverse=True)}
    if len(spelling) > MOST_CAUSES + 1:
        message = f"has {len(spelling) - 1:,} causes that are not ICD-10 codes, and {MOST_CAUSES} is the most"
        remedy = f"Group them in the file, or with {_RENAME}"
        raise InputError(Problem(source, message, remedy=remedy, setting="labels"))
    return {label: spelling[name.casefold()] for label, name in names.items()}, notes


def _in_groups(spans: Mapping[str, frozenset[int]], groups: Groups, source: str) -> dict[str, str]:
    """Map each label to the group that holds its ICD-10 codes. Raises `InputError` if one is only partly in a group."""
    of_group = {
        name.strip(): frozenset().union(*(span.codes for span in map(parse_code_range, texts) if span))
        for name, texts in groups.items()
    }
    names, split = {}, []
    for label, codes in spans.items():
        met = [name for name, each in of_group.items() if not each.isdisjoint(codes)]
        names[label] = met[0] if met else OTHER_CAUSES
        if met and not codes <= of_group[met[0]]:
            split.append(f"{quote_cell(label)} is partly in {names[label]}")
    message = "a cause is wider than a range of `causes` under [mortality], so its deaths cannot be placed"
    raise_if_found(problem_from_examples(split, source, message, "cause"))
    return names
