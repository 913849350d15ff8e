"""A draft configuration: its settings, the reason for each, and the choices that are left to the user."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from string import ascii_lowercase
from typing import Any

from wardlife.config.inputs import Source
from wardlife.config.section import UNDECIDED
from wardlife.inputs.findings import format_key, format_setting

Settings = dict[str, Any]
GUESSED = "Guessed"
"""The word that starts the comment on every setting that was inferred."""


@dataclass
class Answer:
    """One way to settle a choice."""

    meaning: str
    settings: Settings
    has_gaps: bool = False
    """Whether the user must fill in some values, so that the answer cannot be tried."""
    outcome: str = ""
    """What the reader made of the input with these settings, once they have been tried."""


@dataclass
class Choice:
    """A question that the user must settle. The rest of the draft is worked out as if the first answer were right."""

    question: str
    answers: list[Answer]
    only_if_refused: bool = False
    """Whether the question is withdrawn if the reader accepts the input without an answer."""


@dataclass
class DraftSection:
    """One section of the TOML configuration that `wardlife init` is drafting, such as `[input.deaths]`."""

    name: str
    settings: Settings = field(default_factory=dict)
    reasons: dict[str, list[str]] = field(default_factory=dict)
    """The explanations to write as comments above each setting, by the setting's key."""
    choices: list[Choice] = field(default_factory=list)
    offers: dict[str, tuple[Any, str]] = field(default_factory=dict)
    """Guesses, each with its reason, that are made only if the reader refuses the input and asks for that key."""
    files: list[Settings] = field(default_factory=list)
    """The path and the own settings of each file, where files differ in a label such as the sex that they hold."""

    def set(self, key: str, value: Any, reason: str = "") -> None:
        """Set a key of this section, as `merged` does, with an optional reason to write as a comment above it."""
        self.settings = merged(self.settings, {key: value})
        if reason and reason not in self.reasons.setdefault(key, []):
            self.reasons[key].append(reason)

    def guess(self, key: str, value: Any, reason: str) -> None:
        """Set a key that was inferred and may be wrong, and mark it as a guess."""
        self.set(key, value, f"{GUESSED}: {reason}")

    def withdraw(self, key: str) -> Settings:
        """Remove a key with its reasons, and return it with its value. The result is empty if the key is not set."""
        self.reasons.pop(key, None)
        return {key: self.settings.pop(key)} if key in self.settings else {}

    def ask(self, question: str, *answers: Answer, only_if_refused: bool = False) -> None:
        """Leave a choice to the user, with the likeliest answer first."""
        self.choices.append(Choice(question, list(answers[: len(ascii_lowercase)]), only_if_refused))

    def tables(self, instead: Answer | None = None) -> list[Settings]:
        """Return the settings of each entry of the section, with the first answer to each choice or else `instead`."""
        settings = self.settings
        for choice in filter(lambda choice: choice.answers, self.choices):
            chosen = next((each for each in choice.answers if each is instead), choice.answers[0])
            settings = merged(settings, {} if chosen.has_gaps else chosen.settings)
        return [settings | own for own in self.files or [{}]]

    @property
    def sources(self) -> list[Source]:
        """The settings drafted so far, each validated as a `Source`, which says how to find and read a table."""
        return list(map(Source.model_validate, self.tables()))

    def lines(self) -> list[str]:
        """Return the section as lines of TOML, with its reasons and its choices."""
        if not self.files:
            return [f"[{self.name}]", *self._body(self.settings)]
        entries = (["", f"[[{self.name}]]", *self._body(self.settings | own)] for own in self.files)
        return [line for entry in entries for line in entry][1:]

    def _body(self, settings: Settings) -> Iterator[str]:
        """Yield the settings and then the choices, written so that any answer is valid once its `#` is removed.

        TOML cannot add to an inline table or to a list. So a table that an answer adds to is written with dotted keys,
        and a list is left to the answers, each of which gives it whole.
        """
        asked = [{key for answer in choice.answers for key in answer.settings} for choice in self.choices]
        lists = {
            k: v for k, v in settings.items() if isinstance(v, list) and any(k in keys for keys in asked)
        }
        for key, value in settings.items():
            yield from map(_comment, self.reasons.get(key, []))
            if key not in lists:
                dotted = any(key in keys for keys in asked)
                yield from _dotted_lines({key: value}) if dotted else [format_setting(key, value)]
        for number, (choice, keys) in enumerate(zip(self.choices, asked, strict=True), 1):
            carried = {key: lists.pop(key) for key in sorted(keys & lists.keys())}
            yield _comment(f"TO CHOOSE: {choice.question}")
            for letter, answer in zip(ascii_lowercase, choice.answers, strict=False):
                yield _comment(f"({letter}) {answer.meaning}. {answer.outcome}".rstrip())
                yield from map(_comment, _dotted_lines(merged(carried, answer.settings)))
            if shared := sorted(
                keys & {"sum_over", "ignore"} & {k for each in asked[: number - 1] for k in each}
            ):
                yield _comment(f"If you have set {' or '.join(shared)} above, add to that list instead.")
            how = "Remove the # from the settings of one answer" if choice.answers else "Deal with this"
            yield f'{UNDECIDED}.{number} = "{how}, and delete this line."'


def merged(settings: Mapping[str, Any], more: Mapping[str, Any]) -> Settings:
    """Return the settings with more added. Tables are merged, lists are extended, and other values are replaced."""
    result = dict(settings)
    for key, value in more.items():
        if isinstance(value, dict):
            value = merged(result.get(key, {}), value)
        elif isinstance(value, list):
            value = list(dict.fromkeys([*result.get(key, []), *value]))
        result[key] = value
    return result


def _comment(text: str) -> str:
    return "# " + re.sub(r"[\x00-\x1f\x7f]", " ", text)


def _dotted_lines(settings: Mapping[str, Any], prefix: str = "") -> Iterator[str]:
    for key, value in settings.items():
        if isinstance(value, dict):
            yield from _dotted_lines(value, f"{prefix}{format_key(key)}.")
        else:
            yield prefix + format_setting(key, value)
