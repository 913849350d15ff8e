"""Convert a survey that has a row for each answer, as a census table does, to counts of respondents and the unhealthy.

The answers are of four kinds. Totals are compared with their parts and left out. Those that `healthy` lists are
healthy. Those that say nothing of health, such as `Not stated`, are left out. The rest are unhealthy.
"""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from difflib import get_close_matches
from itertools import count

import numpy as np
import pandas as pd

from wardlife.config.inputs import Source
from wardlife.core.errors import Code, InputError, Problem, raise_if_found, refuse_if_any
from wardlife.core.language import _
from wardlife.core.topics import SurveyTopic
from wardlife.inputs.findings import (
    Findings,
    format_count,
    format_items,
    format_setting,
    problem_from_mask,
    quote_cell,
)
from wardlife.inputs.labels import labels
from wardlife.inputs.labels.vocabulary import code_and_label, words
from wardlife.inputs.layout.selection import hash_labels, label_matcher
from wardlife.inputs.table.arithmetic import cell_counts, find_totals
from wardlife.inputs.table.cells import refuse_rows, usable_counts
from wardlife.inputs.table.contract import normalise_heading
from wardlife.inputs.table.input_rows import InMemoryRows, InputRows, TablePart, TextColumn, finite_or_zero
from wardlife_kernels.arrays import Bools, Floats, Ints, Words

PERTURBATION = 5
"""How far a census office's rounding or perturbation may move one count."""
LARGEST_DRIFT = 0.01
"""The share by which the answers of a whole table may differ from its totals, beyond what perturbation explains."""
_KEYS = ("area_code", "sex", "year", "age")
_TOTAL = re.compile(r"(all|totals?)( .*)?|every(one|body)")
_NO_ANSWER = re.compile(
    r"\b(does not apply|not (applicable|stated|answered|asked|reported|available|known|specified|classifiable)"
    r"|(no|non) ?(answer|response|code required)|(do not|don t|dont) know|prefer(red)? not to \w+|refus(ed|al)"
    r"|declined|undeclared|unstated|unknown|missing|sans objet|ne sait pas|no sabe|no contesta|no aplica"
    r"|nao se aplica|keine angabe|trifft nicht zu)\b"
)
"""The phrases that say that no answer was given, as `words` writes them."""


@dataclass(frozen=True)
class AnswerRows:
    """The rows of a survey that has one for each answer, with the column of answers and the column `count`."""

    rows: InputRows
    answers: TextColumn
    """Each row's answer, after any renaming."""
    group: Words
    """A hash of each row's other labels. The rows that share one hold the answers of one group of people."""

    @property
    def counts(self) -> Floats:
        """Each row's count, with 0 in place of one that cannot be read."""
        return finite_or_zero(self.rows.numbers["count"])

    def texts(self, chosen: Bools) -> list[str]:
        """Return the different answers of the `chosen` rows, in alphabetical order."""
        return sorted(self.answers.take(chosen).used)


def settings_for_answers(settings: Source) -> Source:
    """Return the settings with which to read the column that `category` names, as written, as a field of that name."""
    renames = {name: own for name, own in settings.labels.items() if name != "category"}
    columns = settings.columns | {"category": settings.category}
    return settings.model_copy(update={"columns": columns, "labels": renames})


def count_answers(
    parts: Sequence[TablePart], source: str, settings: Source, topic: SurveyTopic, found: Findings
) -> list[TablePart]:
    """Convert files that were read with `settings_for_answers` to rows of `respondents` and `unhealthy`.

    The files are judged together, since each may hold one answer. Raises `InputError` as `classify_answers` does.
    """
    files = [part.held for part in parts if isinstance(part, InMemoryRows)]
    assert len(files) == len(parts) and settings.category
    rows = InputRows.joined([_with_every_key(each, source, len(files) > 1) for each in files])
    rows = replace(rows, text={name: _spelled_alike(name, column) for name, column in rows.text.items()})
    kinds = np.concatenate([_kinds(each) for each in files])
    group = hash_labels([rows.text[name] for name in _KEYS]) ^ kinds
    renames = settings.labels.get("category") or settings.labels.get(settings.category, {})
    given = AnswerRows(rows, rows.text["category"].renamed(renames), group)
    filtered = {normalise_heading(name) for name in (*settings.keep, *settings.drop)}
    is_selection = bool(filtered & {"category", normalise_heading(settings.category)})
    answered, unhealthy = classify_answers(given, settings.healthy, topic, found, is_selection=is_selection)

    converted: list[TablePart] = []
    starts = np.cumsum([len(each) for each in files])[:-1]
    for file, kept, ill in zip(files, np.split(answered, starts), np.split(unhealthy, starts), strict=True):
        if kept.any():
            numbers = {"respondents": file.numbers["count"], "unhealthy": file.numbers["count"] * ill}
            text = {name: column for name, column in file.text.items() if name != "count"}
            file = replace(
                file, text=text, numbers=numbers, kinds=_kinds(file) ^ hash_labels([file.text["category"]])
            )
            converted.append(InMemoryRows(file, counted=True).without(~kept))
    return converted


def _with_every_key(rows: InputRows, source: str, name_file: bool) -> InputRows:
    """Return a file's rows with the same columns as any other file's, so that they can be joined."""
    blank = TextColumn.constant("", len(rows))
    text = {name: rows.text.get(name, blank) for name in (*_KEYS, "category", "count")}
    prefix = f"{rows.source}, " * name_file
    return InputRows(source, text, rows.numbers, lambda row: prefix + rows.place(row))


def _kinds(rows: InputRows) -> Words:
    """Return a hash of each row's labels in any columns that are summed over."""
    return np.zeros(len(rows), np.uint64) if rows.kinds is None else pd.util.hash_array(rows.kinds)


def _spelled_alike(name: str, column: TextColumn) -> TextColumn:
    """Return a column of sexes or ages with one spelling for each meaning. Any other column is unchanged."""
    first: dict[object, str] = {}
    if name == "sex":
        known: Mapping[str, object] = {text: sex for text in column.used if (sex := labels.sex_of(text)) >= 0}
    elif name == "age":
        known = {text: age for text in column.used if (age := labels.age_of(text)).first >= 0}
    else:
        return column
    return column.renamed({text: first.setdefault(meaning, text) for text, meaning in known.items()})


def classify_answers(
    given: AnswerRows,
    healthy: Sequence[str],
    topic: SurveyTopic,
    found: Findings,
    *,
    is_selection: bool = False,
) -> tuple[Bools, Bools]:
    """Mark the rows that count as respondents and those that count as unhealthy, and note which answers those are.

    `is_selection` says that the user has filtered the answers, so that they need not reach their total. Raises
    `InputError` if an answer cannot be classified, or if the answers do not count each person once.
    """
    answers, source = given.answers, given.rows.source
    total = answers.read(_is_total, bool)
    refuse_if_any(_absent_answers(given.texts(~total), given.texts(total), healthy, source))
    well = answers.read(_matcher(healthy), bool) & ~total
    silent = answers.read(_is_no_answer, bool) & ~well & ~total
    ill = ~(total | well | silent)

    faults = Findings(configured=found.configured)
    remedy = 'If it means no answer, say so as in labels.category = { "" = "Not stated" }'
    refuse_rows(given.rows, answers.blank, "the answer is blank", faults, remedy=remedy, setting="labels")
    usable_counts(given.rows, "count", well | ill, faults)
    faults.refuse(_unclear_answers(given.texts(~total), given.texts(ill), source))
    refuse_if_any(faults.problems)
    _refuse_one_sided(given, well, ill, is_selection)
    group = pd.factorize(given.group)[0]
    _refuse_respellings(given, group, well, ill)
    _refuse_subtotals(given, ~total, ill)
    _compare_with_totals(given, group, total, silent, is_selection)
    _refuse_percentages(given, group, ~total)

    lines = {
        topic.well: well,
        topic.unwell: ill,
        "left out as no answer": silent,
        "totals, compared with their parts and left out": total,
    }
    for meaning, rows in lines.items():
        if rows.any():
            line = f"  {meaning}: {_quoted(given.texts(rows))} ({format_count(given.counts[rows].sum())})"
            found.add_description(topic.name, line)
    if found.configured:  # A caller from Python gets each note as a warning.
        found.note_once(
            _(
                "{measure}: people who answered {answers} count as {well}, and those who answered {others} "
                "as {unwell}.",
                measure=topic.title,
                answers=_quoted(given.texts(well)),
                well=topic.well,
                others=_quoted(given.texts(ill)),
                unwell=topic.unwell,
            )
        )
    if given.counts[silent].any():
        found.note_once(
            _(
                "{measure}: people under {answers} are left out of the respondents.",
                measure=topic.title,
                answers=_quoted(given.texts(silent)),
            )
        )
    return well | ill, ill


def _quoted(answers: Sequence[str]) -> str:
    return format_items(map(quote_cell, answers), 30)


def _is_total(text: str) -> bool:
    return labels.is_total(text) or bool(_TOTAL.fullmatch(words(text)))


def _is_no_answer(text: str) -> bool:
    """Return whether a label says only that there was no answer, as `Don't know or refused` does."""
    rest, phrases = _NO_ANSWER.subn("", words(code_and_label(text)[1]))
    return labels.says_unknown(text) or (phrases > 0 and set(rest.split()) <= {"or", "and"})


def _matcher(listed: Collection[str]) -> Callable[[str], bool]:
    """Return a test of whether an answer is one of those listed, as for `keep`, and whatever its spacing."""
    matches, spaced = label_matcher(listed), {" ".join(each.casefold().split()) for each in listed}
    return lambda text: matches(text) or " ".join(text.casefold().split()) in spaced


def _absent_answers(
    answers: Sequence[str], totals: Sequence[str], healthy: Sequence[str], source: str
) -> list[Problem]:
    """Return a problem for each entry of `healthy` that matches none of the table's answers."""
    by_words: Mapping[str, str] = {words(each): each for each in answers if not _matcher(healthy)(each)}
    problems = []
    for entry in (each for each in healthy if not any(map(_matcher([each]), answers))):
        why = "a total" if any(map(_matcher([entry]), totals)) else "not among the answers"
        alike = get_close_matches(words(entry), by_words, n=2) or [
            each for each in by_words if words(entry) in each
        ]
        nearest = " or ".join(quote_cell(by_words[each]) for each in alike[:2])
        remedy = f"Did you mean {nearest}? " if nearest else ""
        fault = f"healthy names {quote_cell(entry)}, which is {why}"
        remedy += f"The answers are {_quoted(answers) or 'all totals'}"
        problems.append(Problem(source, fault, code=Code.INVALID_SETTING, remedy=remedy))
    return problems


def _unclear_answers(answers: Sequence[str], unhealthy: Sequence[str], source: str) -> Problem | None:
    """Return a problem if an answer that would count as unhealthy may mean that there was none.

    Examples are `Disability status not stated`, and a number apart from the others, as -8 or 9 is from 1 to 5.
    """
    codes = {text: int(text) for text in answers if re.fullmatch(r"-?\d{1,9}", text)}
    lowest = min((code for code in codes.values() if code >= 0), default=0)
    end = next(code for code in count(lowest) if code not in codes.values())
    stray = {text for text, code in codes.items() if not lowest <= code < end}
    if not (unclear := [text for text in unhealthy if text in stray or _NO_ANSWER.search(words(text))]):
        return None
    fault = f"{_quoted(unclear)} would count as unhealthy, but may mean that there was no answer"
    remedy = (
        f"To leave it out, set labels.category = {{ {format_setting(unclear[0], 'Not stated')} }}. "
        'To count it, put "Unhealthy" there, or list it in healthy'
    )
    return Problem(source, fault, remedy=remedy, setting="labels")


def _refuse_one_sided(given: AnswerRows, well: Bools, ill: Bools, is_selection: bool) -> None:
    """Raise `InputError` if no answer is unhealthy, or if some year or sex has no healthy answer."""
    source = given.rows.source
    if not ill.any():
        fault = f"every answer counts as healthy: {_quoted(given.texts(well))}"
        remedy = (
            "The table needs rows for the other answers" + ", which keep and drop must leave" * is_selection
        )
        raise InputError(Problem(source, fault, code=Code.INVALID_SETTING, remedy=remedy))
    for name in ("year", "sex"):
        if column := given.rows.text.get(name):
            for label in sorted(set(column.take(ill).used) - set(column.take(well).used)):
                if labels.says_unknown(label):
                    continue
                fault = f"healthy names none of the answers of the {name} {quote_cell(label)}"
                remedy = f"They are {_quoted(given.texts(ill & column.equals(label)))}"
                raise InputError(Problem(source, fault, remedy=remedy))


def _refuse_respellings(given: AnswerRows, group: Ints, well: Bools, ill: Bools) -> None:
    """Raise `InputError` if an unhealthy answer seems to be a healthy one under another spelling.

    The sign is that every group has either the healthy answer or such another, and no group has both.
    """

    def groups_with(rows: Bools) -> Bools:
        return np.bincount(group, rows) > 0

    several = np.bincount(group, well | ill) > 1
    healthy, others = (
        {text: groups_with(given.answers.equals(text)) for text in given.texts(rows)} for rows in (well, ill)
    )
    for answer, listed in healthy.items():
        # `healthy` may list two spellings of one answer, as for two censuses.
        held = np.logical_or.reduce([listed, *(own for own in healthy.values() if not (own & listed).any())])
        instead = [text for text, own in others.items() if not (own & (held | ~several)).any()]
        if instead and np.logical_or.reduce([held, ~several, *map(others.__getitem__, instead)]).all():
            fault = (
                f"{_quoted(instead)} stands in place of {quote_cell(answer)}, but would count as unhealthy"
            )
            renaming = format_setting(instead[0], answer)
            remedy = f"If they are the same, say so as in labels.category = {{ {renaming} }}"
            raise InputError(Problem(given.rows.source, fault, remedy=remedy, setting="labels"))


def _refuse_subtotals(given: AnswerRows, among: Bools, ill: Bools) -> None:
    """Raise `InputError` if the counts show that one answer is the sum of others, though its label does not say so."""
    answers = TextColumn.joined([given.answers.take(among)]).compacted()
    texts, counts = answers.distinct, given.counts[among].clip(min=0)
    by_cell = cell_counts(answers.codes, len(texts), given.group[among], counts)
    parts = {at: each.parts.tolist() for at, each in find_totals(by_cell, [np.arange(len(texts))]).items()}
    # Answers in fixed proportions prove nothing, but no real unhealthy answer is half of every group.
    for at in map(texts.index, given.texts(ill) if by_cell.any(axis=1).sum() > 2 else ()):
        if np.allclose(2 * by_cell[at], by_cell.sum(axis=0)):
            parts[at] = [other for other in range(len(texts)) if other != at]
    if parts:
        examples = tuple(
            f"{quote_cell(texts[at])} = {' + '.join(quote_cell(texts[part]) for part in own)}"
            for at, own in parts.items()
        )
        fault = "an answer equals the sum of others, so its people would be counted twice"
        dropping = format_setting("drop", {"category": [texts[at] for at in parts]})
        remedy = f"Leave it out with {dropping}, or leave out its parts"
        problem = Problem(
            given.rows.source, fault, len(parts), examples, "answer", remedy=remedy, setting="drop"
        )
        raise InputError(problem)


def _compare_with_totals(
    given: AnswerRows, group: Ints, total: Bools, silent: Bools, is_selection: bool
) -> None:
    """Raise `InputError` if a group's answers differ from its total by more than perturbation explains.

    A total may or may not include those who gave no answer. A group's largest total is the one that is compared, since
    the others are subtotals.
    """
    counts, stated = given.counts, np.zeros(group.max() + 1)
    compared = total & np.isfinite(given.rows.numbers["count"])
    # A grand total, as of all areas, may have no answers of its own.
    grand = np.logical_or.reduce(
        [given.rows.text[name].read(labels.is_total, bool) for name in _KEYS if name in given.rows.text]
    )
    compared &= ~grand | (np.bincount(group, ~total) > 0)[group]
    np.maximum.at(stated, group[compared], counts[compared])
    least, most = (np.bincount(group, counts * rows) for rows in (~total & ~silent, ~total))
    gap = (np.clip(stated, least, np.inf if is_selection else most) - stated) * (
        np.bincount(group, compared) > 0
    )
    allowed = PERTURBATION * np.sqrt(len(given.answers.used))
    # Perturbation cancels out over many groups, whereas an answer that is missing or repeated does not.
    drifts = abs(gap.sum()) > LARGEST_DRIFT * stated.sum() + allowed * np.sqrt(np.count_nonzero(gap))
    faulty = np.where(abs(gap) > (0 if drifts else 2 * allowed + LARGEST_DRIFT * stated), abs(gap), 0)

    def describe(row: int) -> str:
        parts = format_count(most[group[row]])
        return f"{given.rows.describe(row)}: total {format_count(counts[row])}, answers {parts}"

    severity = faulty[group] * (compared & (counts == stated[group]))
    fault = f"the answers do not add up to {_quoted(given.texts(severity > 0))}"
    remedy = (
        "Every person must be under exactly one answer. "
        'Leave out an answer that overlaps others, or a total that is wrong, with drop = { category = "…" }'
    )
    raise_if_found(
        problem_from_mask(severity, given.rows.source, fault, describe, remedy=remedy, setting="drop")
    )


def _refuse_percentages(given: AnswerRows, group: Ints, parts: Bools) -> None:
    """Raise `InputError` if the counts are fractions that add up to 1 or 100 in every group."""
    sums = np.bincount(group, given.counts * parts)
    if (given.counts % 1).any() and any(np.allclose(sums[sums > 0], whole, rtol=0.02) for whole in (1, 100)):
        fault = "count holds percentages or shares, which do not say how many people answered"
        raise InputError(Problem(given.rows.source, fault, remedy="Give the numbers of people"))
