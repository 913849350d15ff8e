"""Read all the input with a draft configuration before it is written, and improve the draft by what the reader says."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from wardlife.config import Config
from wardlife.config.loading import validated
from wardlife.core.counts import Inputs
from wardlife.core.errors import InputError, Problem
from wardlife.core.text import counted
from wardlife.guessing.draft import Answer, Choice, DraftSection
from wardlife.inputs.findings import Findings
from wardlife.inputs.read import examine_inputs


@dataclass(frozen=True)
class Trial:
    """A draft configuration, with what is needed to read the input by it."""

    entries: Sequence[DraftSection]
    config: Path
    """The path that the configuration is taken to have. Nothing need be there."""
    year: int

    def read(self, instead: Answer | None = None) -> Inputs | tuple[Problem, ...]:
        """Return the checked input, or the reasons for which it is refused.

        Each choice has its first answer, except the one that `instead` answers.
        """
        given: dict[str, Any] = {"input": {}, "path": self.config}
        for entry in self.entries:
            tables, (section, _, name) = entry.tables(instead), entry.name.partition(".")
            (given[section] if name else given)[name or section] = tables if entry.files else tables[0]
        try:
            return examine_inputs(validated(Config, given, self.config.name), self.year, Findings())
        except InputError as error:
            return error.problems

    def improve(self) -> None:
        """Take up each offered guess that the reader asks for, and then try every answer to every choice."""
        while any(entry.offers for entry in self.entries) and self._take_up_offers():
            pass
        for entry in self.entries:
            for choice in list(entry.choices):
                self._try_answers(entry, choice)

    def _take_up_offers(self) -> bool:
        """Make the offered guesses whose keys the reader's refusals name. Returns whether there were any."""
        result = self.read()
        asked = {problem.setting for problem in result} if isinstance(result, tuple) else set()
        wanted = [(entry, key) for entry in self.entries for key in entry.offers if key in asked]
        for entry, key in wanted:
            entry.guess(key, *entry.offers.pop(key))
        return bool(wanted)

    def _try_answers(self, entry: DraftSection, choice: Choice) -> None:
        """Record what each answer leads to.

        A refused answer stays on offer. The column of residence, say, may be refused only for its foreign residents.
        """
        if choice.only_if_refused:
            others = [each for each in entry.choices if each is not choice]
            entries = [replace(each, choices=others) if each is entry else each for each in self.entries]
            if isinstance(replace(self, entries=entries).read(), Inputs):
                entry.choices = others
                return
        if len(choice.answers) < 2:
            return
        outcomes = [(answer, self.read(answer)) for answer in choice.answers]
        accepted = any(isinstance(result, Inputs) for _, result in outcomes)
        for answer, result in outcomes:
            if isinstance(result, Inputs):
                answer.outcome = _describe(result)
            elif accepted:  # Otherwise the fault may lie in another choice.
                answer.outcome = f"This is refused: {'; '.join(each.fault for each in result[:3])}."


def _describe(inputs: Inputs) -> str:
    """Return a sentence with the deaths and people that were read, to compare with the publisher's totals."""
    window = inputs.windows.standard
    counts = inputs.counts.within(window)
    deaths, people = (each.sum(axis=(0, 2, 3)) for each in (counts.deaths, counts.population))
    deaths, people = (max(by_sex[:2].sum(), by_sex.max()) for by_sex in (deaths, people))
    warned = counted(len(inputs.warnings), "warning") if inputs.warnings else "no warnings"
    return f"In {window} this gives {deaths:,.0f} deaths in {people:,.0f} person-years, with {warned}."
