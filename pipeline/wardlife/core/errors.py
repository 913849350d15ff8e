"""Bad input: what is wrong and where. It ends a command with exit status 2."""

from collections.abc import Iterable
from dataclasses import dataclass

EXAMPLES_SHOWN = 5


@dataclass(frozen=True)
class Problem:
    source: str
    """The file, or the argument, that holds the fault."""
    message: str
    """What is wrong and, where one exists, the setting that resolves it."""
    count: int = 0
    """How many rows (or other `noun`s) have the fault; 0 where that has no meaning."""
    examples: tuple[str, ...] = ()
    """The first few places."""
    noun: str = "row"

    @property
    def cause(self) -> str:
        """The name that `message` has in programs written for 1.0.0."""
        return self.message

    def __str__(self) -> str:
        how_many = f" ({self.count:,} {self.noun}{'' if self.count == 1 else 's'})" if self.count else ""
        shown = self.examples[:EXAMPLES_SHOWN]
        lines = [f"{self.source}: {self.message}{how_many}", *(f"    {example}" for example in shown)]
        if shown and self.count > len(shown):
            lines.append(f"    and {self.count - len(shown):,} more")
        return "\n".join(lines)


class InputError(ValueError):
    """The input or the configuration cannot be used. `problems` holds every fault that was found."""

    def __init__(self, *problems: Problem) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        return "\n".join(str(problem) for problem in self.problems)


def refuse_if_any(problems: Iterable[Problem]) -> None:
    if found := tuple(problems):
        raise InputError(*found)
