"""Collect the problems, warnings and notes that arise while input is read, and format values for their messages."""

import json
import re
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import islice
from typing import Any

import numpy as np

from wardlife.core.cases import Case, joined_warnings, with_cases
from wardlife.core.doubts import Chart, DataWarning, Doubt, Scope
from wardlife.core.errors import EXAMPLES_SHOWN, InputError, Problem, refuse_if_any
from wardlife.core.language import in_context
from wardlife.core.text import TextBlock, TextTable
from wardlife_kernels.arrays import Bools, Floats

LONGEST_QUOTE = 60


@dataclass
class Findings:
    """A collector for the problems, warnings, notes and file descriptions that arise while input is read.

    Reading goes on after a problem wherever it can, so that one attempt reports every problem.
    """

    problems: list[Problem] = field(default_factory=list)
    """The faults that make the input unusable."""
    notes: list[str] = field(default_factory=list)
    """Sentences to publish with the release. Being public, they must not give deaths by age."""
    descriptions: dict[str, list[str]] = field(default_factory=dict)
    """Lines that say how each file was read, keyed by the name of its input table."""
    left_out: dict[str, dict[str, float]] = field(
        default_factory=lambda: defaultdict(partial(defaultdict, float))
    )
    """For each table, the total count that was removed before its rows were summed, keyed by the reason."""
    ledgers: dict[str, TextTable] = field(default_factory=dict)
    """For each input table, the account that says how many of its counts were used and why the rest were not."""
    configured: bool = True
    """Whether the input is described by a configuration file, whose keys and sections a remedy may then name."""
    skipped_years: frozenset[int] = frozenset()
    """The years that the configuration leaves out. A total that is wrong only in those is no fault."""
    _warnings: list[DataWarning] = field(default_factory=list)

    @property
    def warnings(self) -> tuple[DataWarning, ...]:
        """The data-quality warnings, most severe first, with the cases of one fault joined into one warning."""
        return tuple(joined_warnings(sorted(self._warnings, key=lambda warning: warning.doubt.severity_rank)))

    @property
    def account(self) -> list[TextBlock]:
        """A report on each input table for the user: how it was read, and which of its counts were used or left out."""
        return [
            TextBlock(heading.capitalize(), lines, self.ledgers.get(heading))
            for heading, lines in self.descriptions.items()
        ]

    def refuse(self, problem: Problem | None) -> None:
        """Record a problem that makes the input unusable. Does nothing if given None.

        A problem with the same source and message as an earlier one, as from the next batch of rows, is merged into
        it.
        """
        if problem is None:
            return
        for position, earlier in enumerate(self.problems):
            if (earlier.source, earlier.message) == (problem.source, problem.message):
                examples = tuple(dict.fromkeys(earlier.examples + problem.examples))[:EXAMPLES_SHOWN]
                count = earlier.count + problem.count
                self.problems[position] = replace(earlier, count=count, examples=examples)
                return
        self.problems.append(problem)

    def refuse_all(self, examples: Iterable[str], source: str, fault: str, noun: str, **details: Any) -> None:
        """Record one problem for all the occurrences of a fault, if there are any.

        `examples` describes each occurrence, and `noun` is the word for one. `details` are the problem's `code`,
        `remedy` and `setting`.
        """
        self.refuse(problem_from_examples(examples, source, fault, noun, **details))

    def warn(
        self, doubt: Doubt, problem: Problem | None, scope: Scope | None = None, evidence: Chart | None = None
    ) -> None:
        """Record a problem as a data-quality warning of the kind `doubt`. Does nothing if the problem is None.

        `scope` says which areas, sexes and years it concerns, by default all. `evidence` is a chart that illustrates
        it.
        """
        if problem is not None:
            self._warnings.append(DataWarning.of(doubt, problem, scope, evidence))

    def warn_of_cases(
        self, doubt: Doubt, source: str, fault: str, cases: Sequence[Case], **details: Any
    ) -> None:
        """Record a data-quality warning that has a case for each place it concerns. Does nothing if there are none.

        The cases give the warning its examples, scope and evidence. `details` are its `noun`, `remedy` and `setting`.
        """
        if cases:
            problem = Problem(source, fault, **{"noun": "case", **details})
            self._warnings.append(with_cases(DataWarning.of(doubt, problem), cases))

    def note_once(self, note: str) -> None:
        """Add a note for the release, unless another file or batch of rows has given the same one."""
        if note not in self.notes:
            self.notes.append(note)

    def add_warnings(self, warnings: Iterable[DataWarning]) -> None:
        """Record warnings that have already been made."""
        self._warnings += warnings

    def remove_warnings(self, names: Collection[str]) -> None:
        """Remove the warnings that have these names."""
        self._warnings = [each for each in self._warnings if each.doubt.label not in names]

    def trial(self) -> "Findings":
        """Return a new collector for an attempt that may be thrown away. Pass it to `extend` to keep what it found.

        It starts with a copy of the problems so far. The tally of counts that were left out of each table
        (`left_out`) is shared with this collector, so changes to that are kept either way.
        """
        return Findings(list(self.problems), left_out=self.left_out, configured=self.configured)

    def extend(self, trial: "Findings") -> None:
        """Keep the problems, warnings, notes and descriptions that were recorded during a tentative attempt.

        `trial` is the separate collector for that attempt, which was made by the method `Findings.trial`.
        """
        self.problems = trial.problems
        self.notes += trial.notes
        self.ledgers |= trial.ledgers
        self.add_warnings(trial._warnings)
        for heading, lines in trial.descriptions.items():
            self.add_description(heading, *lines)

    def merge(self, other: "Findings") -> None:
        """Add everything from a collector that began empty, such as one that another thread filled."""
        for problem in other.problems:
            self.refuse(problem)
        self.extend(replace(other, problems=self.problems))

    def add_description(self, heading: str, *lines: str) -> None:
        """Add lines to the description of how an input table was read, which `wardlife check` prints."""
        self.descriptions.setdefault(heading, []).extend(lines)

    @contextmanager
    def collecting(self) -> Iterator[None]:
        """Catch an `InputError` in the `with` block and record its problems, so that later steps can still run."""
        try:
            yield
        except InputError as error:
            for problem in error.problems:
                self.refuse(problem)


def problem_from_mask(
    severity: Floats | Bools,
    source: str,
    fault: str,
    describe: Callable[..., str],
    noun: str = "row",
    **details: Any,
) -> Problem | None:
    """Build one `Problem` that counts the non-zero elements of `severity`, or return None if there are none.

    The most severe elements are quoted as examples: `describe` is called with an element's indices and returns its
    text. `details` are the problem's `code`, `remedy` and `setting`.
    """
    faulty = np.flatnonzero(severity)
    if not len(faulty):
        return None
    first = faulty[np.argsort(-1.0 * severity.ravel()[faulty], kind="stable")[:EXAMPLES_SHOWN]]
    examples = tuple(describe(*map(int, np.unravel_index(each, severity.shape))) for each in first)
    return Problem(source, fault, len(faulty), examples, noun, **details)


def problem_from_examples(
    examples: Iterable[str], source: str, fault: str, noun: str, kept: int = EXAMPLES_SHOWN, **details: Any
) -> Problem | None:
    """Build one `Problem` for all the occurrences of a fault in the input, or return None if there are none.

    `examples` describes each occurrence. The problem gives their number and quotes the first `kept`. `details` are
    the problem's `code`, `remedy` and `setting`.
    """
    found = list(examples)
    return Problem(source, fault, len(found), tuple(found[:kept]), noun, **details) if found else None


@contextmanager
def unconfigured(settings: Collection[str] = ()) -> Iterator[Findings]:
    """Yield a collector of input problems and warnings, and raise `InputError` at the end if there are problems.

    This is for input that has no configuration file, such as a data frame. `settings` are the configuration keys that
    the caller can pass as arguments. Advice to change any other setting is removed from the problems.
    """

    def with_usable_remedy(problem: Problem) -> Problem:
        usable = not problem.setting or problem.setting.rpartition(".")[2] in settings
        return problem if usable else replace(problem, remedy="", setting="")

    found = Findings(configured=False)
    try:
        yield found
        refuse_if_any(found.problems)
    except InputError as error:
        raise InputError(*map(with_usable_remedy, error.problems)) from None


def quote_cell(text: str) -> str:
    """Return text in quotation marks for a message, cut short if it is long."""
    return repr(text if len(text) <= LONGEST_QUOTE else text[:LONGEST_QUOTE] + "…")


def format_setting(key: str, value: object) -> str:
    """Format a key and its value as a line of a configuration, such as `drop = { age = ["65+"] }`.

    The value `...` stands for a number that the user must fill in.
    """
    if isinstance(value, dict):
        return f"{format_key(key)} = {{ {', '.join(format_setting(*item) for item in value.items())} }}"
    return f"{format_key(key)} = {'…' if value is ... else _as_toml(value)}"


def format_key(key: str) -> str:
    """Format a key of a configuration, in quotation marks unless it is a plain word."""
    return key if re.fullmatch(r"[A-Za-z0-9_]+", key) else _as_toml(key)


def _as_toml(value: object) -> str:
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def format_items(items: Iterable[object], most: int = 12) -> str:
    """Join items with commas for a message, with an ellipsis in place of any after the first `most`."""
    shown = [str(item) for item in islice(items, most + 1)]
    return ", ".join(shown[:most] + ["…"] * (len(shown) > most))


def table_name(name: str) -> str:
    """Return the name of an input table, such as `deaths`, as a translatable value for a public note."""
    names = {
        "deaths": in_context("name of an input table", "deaths"),
        "population": in_context("name of an input table", "population"),
        "health": in_context("name of an input table", "health"),
        "disability": in_context("name of an input table", "disability"),
    }
    return names.get(name, name)


def format_ranges(numbers: Iterable[int]) -> str:
    """Format whole numbers as ranges for a message, such as `1999-2001, 2004`, or as `none` if there are none."""
    held = set(numbers)
    firsts, lasts = (sorted(n for n in held if n + step not in held) for step in (-1, 1))
    return ", ".join(f"{a}" if a == b else f"{a}-{b}" for a, b in zip(firsts, lasts, strict=True)) or "none"


def format_count(count: float) -> str:
    """Format a count for a message, with commas between thousands, and with two decimals unless it is whole."""
    return f"{count:,.2f}".removesuffix(".00")
