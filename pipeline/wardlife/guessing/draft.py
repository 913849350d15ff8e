"""A draft configuration: its settings, the reason for each, and the choices that are left to the user."""

import json
import re
from dataclasses import dataclass, field
from typing import Any

from wardlife.config.inputs import Source


@dataclass
class DraftSection:
    """One section of the TOML configuration that `wardlife init` is drafting, such as `[input.deaths]`."""

    name: str
    settings: dict[str, Any] = field(default_factory=dict)
    reasons: dict[str, list[str]] = field(default_factory=dict)
    """The explanations to write as comments above each setting, by the setting's key."""
    choices: list[tuple[str, list[str]]] = field(default_factory=list)
    """The questions that the user must decide, each with the lines of TOML that could answer it."""

    def set(self, key: str, value: Any, reason: str = "") -> None:
        """Set a key of this section, with an optional reason to write as a comment above it.

        A dictionary is merged with the key's existing value, and a list inside the dictionary extends the existing
        list.
        """
        if isinstance(value, dict):
            held = self.settings.get(key, {})
            value = held | {k: [*held.get(k, []), *v] if isinstance(v, list) else v for k, v in value.items()}
        self.settings[key] = value
        if reason and reason not in self.reasons.setdefault(key, []):
            self.reasons[key].append(reason)

    def ask(self, question: str, *answers: dict[str, Any]) -> None:
        """Add a question for the user, with the alternative settings that could answer it, as comments."""
        self.choices.append((question, [_toml_line(*item) for answer in answers for item in answer.items()]))

    @property
    def source(self) -> Source:
        """The settings drafted so far, validated as a `Source`, which says how to find and read a table."""
        return Source.model_validate(self.settings)

    def lines(self) -> list[str]:
        """Return the section as lines of TOML, with its reasons and questions as comments."""
        lines = [f"[{self.name}]"]
        for key, value in self.settings.items():
            lines += [*map(_toml_comment, self.reasons.get(key, [])), _toml_line(key, value)]
        for question, answers in self.choices:
            lines += map(_toml_comment, [f"TO CHOOSE: {question}", *answers])
        return lines


def _toml_comment(text: str) -> str:
    return "# " + re.sub(r"[\x00-\x1f\x7f]", " ", text)


def _toml_line(key: str, value: Any) -> str:
    return f"{key if re.fullmatch(r'[A-Za-z0-9_-]+', key) else _toml_value(key)} = {_toml_value(value)}"


def _toml_value(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(_toml_line(*item) for item in value.items()) + " }"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
