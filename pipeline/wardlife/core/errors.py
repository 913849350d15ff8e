"""Describe bad input: what is wrong, where it is, and how to put it right."""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import StrEnum

EXAMPLES_SHOWN = 5


class Code(StrEnum):
    """The kind of a problem. Programs test the code rather than the message, so that messages can be reworded."""

    INVALID_INPUT = "invalid_input"
    """A value, row or column of an input cannot be used. This is the default."""
    INVALID_SETTING = "invalid_setting"
    """A configuration key or an argument has a value that cannot be used."""
    MISSING_FILE = "missing_file"
    """A path names no file."""
    UNREADABLE_FILE = "unreadable_file"
    """A file is damaged, forbidden to this user, or of a kind that cannot be read."""
    MISSING_COLUMN = "missing_column"
    """A table lacks a column that is needed."""
    NO_CAUSES_IN_PERIOD = "no_causes_in_period"
    """Figures by cause are asked for, but whole years of the period have no causes of death."""
    NO_SURVEY_IN_PERIOD = "no_survey_in_period"
    """The survey of health does not cover the period."""
    NO_DISABILITY_SURVEY_IN_PERIOD = "no_disability_survey_in_period"
    """The survey of disability does not cover the period."""
    UNBALANCED_ACCOUNT = "unbalanced_account"
    """Some counts of an input were lost or invented: those used and those set aside do not add up to its total."""
    INPUT_CHANGED = "input_changed"
    """An input or the configuration is not what it was when the run began, or when the release was made."""
    DAMAGED_RELEASE = "damaged_release"
    """The files of a stored release are missing, unreadable or altered."""
    UNUSABLE_FOLDER = "unusable_folder"
    """Output cannot be written to the folder that was asked for."""
    DOUBTFUL_INPUT = "doubtful_input"
    """The input is well formed but probably wrong. Every warning has this code."""


@dataclass(frozen=True)
class Problem:
    """One fault in an input, with where it is and how to put it right."""

    source: str
    """The name of the file, or of the function's argument, in which the fault was found."""
    fault: str
    """A sentence that says what is wrong with the input, with no full stop at the end."""
    count: int = 0
    """The number of rows (or other `noun`s) that have the fault, or 0 if the fault cannot be counted."""
    examples: tuple[str, ...] = ()
    """Descriptions of the first few rows, or other items, that have the fault."""
    noun: str = "row"
    """The singular word for the things that `count` counts."""
    code: Code = Code.INVALID_INPUT
    remedy: str = ""
    """Advice on how to put the fault right, with no full stop at the end. Empty if there is none."""
    setting: str = ""
    """The configuration key that the remedy asks the user to set, if it names one."""

    @property
    def message(self) -> str:
        """The text to show to the user: the fault, followed by the remedy if there is one."""
        return f"{self.fault}. {self.remedy}" if self.remedy else self.fault

    @property
    def cause(self) -> str:
        """The same text as `message`, under the name that version 1.0.0 gave it."""
        return self.message

    def __str__(self) -> str:
        how_many = f" ({self.count:,} {self.noun}{'' if self.count == 1 else 's'})" if self.count else ""
        shown = self.examples[:EXAMPLES_SHOWN]
        lines = [f"{self.source}: {self.message}{how_many}", *(f"    {example}" for example in shown)]
        if shown and self.count > len(shown):
            lines.append(f"    and {self.count - len(shown):,} more")
        return "\n".join(lines)


class InputError(ValueError):
    """An error raised when the input or the configuration cannot be used. `problems` holds every fault found.

    A command that meets this error ends with exit status 2.
    """

    def __init__(self, *problems: Problem) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        return "\n".join(str(problem) for problem in self.problems)


def refuse_if_any(problems: Iterable[Problem]) -> None:
    """Raise one `InputError` that holds all these problems, unless there are none."""
    if found := tuple(problems):
        raise InputError(*found)


def raise_if_found(problem: Problem | None) -> None:
    """Raise `InputError` with this problem, unless it is None."""
    if problem:
        raise InputError(problem)
