"""A configuration in the making: settings, the reason for each, and the choices that are left to its owner."""

import json
import re
from dataclasses import dataclass, field
from typing import Any

from wardlife.config.inputs import Source


@dataclass
class Entry:
    """One table of the TOML file."""

    name: str
    settings: dict[str, Any] = field(default_factory=dict)
    reasons: dict[str, list[str]] = field(default_factory=dict)
    choices: list[tuple[str, list[str]]] = field(default_factory=list)
    """Each question, with the lines that would answer it."""

    def set(self, key: str, value: Any, reason: str = "") -> None:
        """A table, and any list in it, adds to what is there."""
        if isinstance(value, dict):
            held = self.settings.get(key, {})
            value = held | {k: [*held.get(k, []), *v] if isinstance(v, list) else v for k, v in value.items()}
        self.settings[key] = value
        if reason and reason not in self.reasons.setdefault(key, []):
            self.reasons[key].append(reason)

    def ask(self, question: str, *answers: dict[str, Any]) -> None:
        self.choices.append((question, [_line(*item) for answer in answers for item in answer.items()]))

    @property
    def source(self) -> Source:
        return Source.model_validate(self.settings)

    def lines(self) -> list[str]:
        lines = [f"[{self.name}]"]
        for key, value in self.settings.items():
            lines += [*map(_comment, self.reasons.get(key, [])), _line(key, value)]
        for question, answers in self.choices:
            lines += map(_comment, [f"TO CHOOSE: {question}", *answers])
        return lines


def _comment(text: str) -> str:
    return "# " + re.sub(r"[\x00-\x1f\x7f]", " ", text)


def _line(key: str, value: Any) -> str:
    return f"{key if re.fullmatch(r'[A-Za-z0-9_-]+', key) else _value(key)} = {_value(value)}"


def _value(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(_line(*item) for item in value.items()) + " }"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
