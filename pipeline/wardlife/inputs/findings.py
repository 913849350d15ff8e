"""What reading finds on its way: problems, warnings, notes, and a description of each file."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import islice
from typing import Any

import numpy as np

from wardlife.core.doubts import Chart, DataWarning, Doubt, Scope
from wardlife.core.errors import EXAMPLES_SHOWN, InputError, Problem, refuse_if_any
from wardlife.core.text import TextBlock, TextTable
from wardlife_kernels.arrays import Bools, Floats

LONGEST_QUOTE = 60


@dataclass
class Findings:
    """Reading goes on after a problem wherever it can, so that one pass reports them all."""

    problems: list[Problem] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    """Public: they hold no deaths by age."""
    descriptions: dict[str, list[str]] = field(default_factory=dict)
    """How each file was read, under a heading."""
    left_out: dict[str, dict[str, float]] = field(
        default_factory=lambda: defaultdict(partial(defaultdict, float))
    )
    """For each table, the counts that never became rows, by reason."""
    ledgers: dict[str, TextTable] = field(default_factory=dict)
    """For each table, what became of its counts."""
    configured: bool = True
    _warnings: list[DataWarning] = field(default_factory=list)

    @property
    def warnings(self) -> tuple[DataWarning, ...]:
        return tuple(dict.fromkeys(sorted(self._warnings, key=lambda warning: warning.doubt.severity)))

    @property
    def account(self) -> list[TextBlock]:
        return [
            TextBlock(heading.capitalize(), lines, self.ledgers.get(heading))
            for heading, lines in self.descriptions.items()
        ]

    def refuse(self, problem: Problem | None) -> None:
        """A fault that is met again, in the next batch of rows, adds to the first."""
        if problem is None:
            return
        for position, earlier in enumerate(self.problems):
            if (earlier.source, earlier.message) == (problem.source, problem.message):
                examples = tuple(dict.fromkeys(earlier.examples + problem.examples))[:EXAMPLES_SHOWN]
                self.problems[position] = replace(
                    earlier, count=earlier.count + problem.count, examples=examples
                )
                return
        self.problems.append(problem)

    def warn(
        self, doubt: Doubt, problem: Problem | None, scope: Scope | None = None, evidence: Chart | None = None
    ) -> None:
        """With no `scope` it concerns every count."""
        if problem is not None:
            self._warnings.append(DataWarning.of(doubt, problem, scope, evidence))

    def keep(self, warnings: Iterable[DataWarning]) -> None:
        """Those that were made elsewhere."""
        self._warnings += warnings

    def forget(self, names: Collection[str]) -> None:
        self._warnings = [each for each in self._warnings if each.doubt.label not in names]

    def trial(self) -> "Findings":
        """For an attempt that may be thrown away. It knows what has been refused and left out so far."""
        return Findings(list(self.problems), left_out=self.left_out, configured=self.configured)

    def extend(self, trial: "Findings") -> None:
        """Take over all that a trial found."""
        self.problems = trial.problems
        self.notes += trial.notes
        self.ledgers |= trial.ledgers
        self.keep(trial._warnings)
        for heading, lines in trial.descriptions.items():
            self.tell(heading, *lines)

    def tell(self, heading: str, *lines: str) -> None:
        self.descriptions.setdefault(heading, []).extend(lines)

    @contextmanager
    def collecting(self) -> Iterator[None]:
        """Keep the problems of a step that cannot go on, and carry on with the next."""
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
    """Make a problem of the cells whose severity is above zero. Returns None if there are none.

    `describe` turns the position of each of the most severe cells into an example. `details` are the
    problem's `code`, `remedy` and `setting`.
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
    """Make a problem that counts these examples and quotes the first few. Returns None if there are none.

    `details` are the problem's `code`, `remedy` and `setting`.
    """
    found = list(examples)
    return Problem(source, fault, len(found), tuple(found[:kept]), noun, **details) if found else None


@contextmanager
def unconfigured(settings: Collection[str] = ()) -> Iterator[Findings]:
    """For input that has no configuration. Raises what is found, with advice that names only these settings."""

    def with_usable_remedy(problem: Problem) -> Problem:
        usable = not problem.setting or problem.setting.rpartition(".")[2] in settings
        return problem if usable else replace(problem, remedy="", setting="")

    found = Findings(configured=False)
    try:
        yield found
        refuse_if_any(found.problems)
    except InputError as error:
        raise InputError(*map(with_usable_remedy, error.problems)) from None


def quoted(text: str) -> str:
    return repr(text if len(text) <= LONGEST_QUOTE else text[:LONGEST_QUOTE] + "…")


def listed(items: Iterable[object], most: int = 12) -> str:
    shown = [str(item) for item in islice(items, most + 1)]
    return ", ".join(shown[:most] + ["…"] * (len(shown) > most))


def runs(numbers: Iterable[int]) -> str:
    """As in `1999-2001, 2004`."""
    held = set(numbers)
    firsts, lasts = (sorted(n for n in held if n + step not in held) for step in (-1, 1))
    return ", ".join(f"{a}" if a == b else f"{a}-{b}" for a, b in zip(firsts, lasts, strict=True)) or "none"


def figure(count: float) -> str:
    return f"{count:,.2f}".removesuffix(".00")
