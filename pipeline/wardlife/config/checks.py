"""The `[checks]` section of the configuration: how to treat data-quality warnings."""

from collections.abc import Iterable
from dataclasses import replace
from difflib import get_close_matches
from typing import Annotated, Any

from pydantic import PlainSerializer, PlainValidator, StrictBool, field_validator

from wardlife.config.section import Section
from wardlife.core.doubts import Acceptance, DataWarning, Doubt
from wardlife.core.errors import Problem


def _read_entry(given: Any) -> str:
    """Convert an entry of `accept` to a string. A table with a reason or a name becomes an `Acceptance`."""
    if isinstance(given, str):
        return given
    if not isinstance(given, dict) or "warning" not in given:
        form = '{ warning = "stray_year", reason = "…", by = "…" }'
        raise ValueError(f"should be the name of a warning, or a table such as {form}, not {given!r}")
    for key, text in given.items():
        if key not in ("warning", "reason", "by"):
            raise ValueError(f"{key!r} is an unknown key. The keys are warning, reason and by")
        if not isinstance(text, str):
            raise ValueError(f"{key} should be text, not {text!r}")
    entry = Acceptance(**{key: " ".join(text.split()) for key, text in given.items()})
    return entry if entry.reason or entry.by else str(entry)


def _write_entry(entry: str) -> Any:
    return entry.as_table() if isinstance(entry, Acceptance) else entry


_Entry = Annotated[str, PlainValidator(_read_entry), PlainSerializer(_write_entry)]


class Checks(Section):
    """These keys say how to treat data-quality warnings, which concern well-formed input that is probably wrong."""

    warnings_fatal: StrictBool = False
    """Whether to refuse the input if it draws any warning that is not listed in `accept`."""
    accept: tuple[_Entry, ...] = ()
    """The warnings that were looked into and found harmless. The rows that they concern are not flagged
    `doubtful_input`. Each is a [name](#warnings), alone or with the code of an area or a parent, as in
    `population_jump:0211`. To record why and by whom, write `{ warning = "population_jump:0211", reason = "A new
    barracks", by = "Population unit" }`. Both go in the manifest, which is public.
    """

    @field_validator("accept")
    @classmethod
    def _check_warning_names(cls, entries: tuple[str, ...]) -> tuple[str, ...]:
        names = [doubt.label for doubt in Doubt]
        for entry in entries:
            name, colon, code = entry.partition(":")
            if name not in names:
                nearest = get_close_matches(name, names, n=1, cutoff=0)[0]
                raise ValueError(f"no warning is named {name!r}. The nearest is {nearest!r}")
            if colon and not code:
                raise ValueError(f"{entry!r} has no code after its colon")
        return entries

    def unknown_codes(self, known: Iterable[str]) -> list[str]:
        """Return, sorted, the area codes that appear in the setting `accept` but are not in `known`.

        `accept` lists the warnings that the user has found harmless. An entry may end in the code of an area or of
        its parent area, as in `population_jump:0211`.
        """
        return sorted({entry.partition(":")[2] for entry in self.accept}.difference(known, [""]))

    def fatal_warnings(self, warnings: Iterable[DataWarning]) -> list[Problem]:
        """Return the warnings that must stop the run: under `warnings_fatal`, all that are not accepted."""
        suffix = "[a warning, made fatal by warnings_fatal]"
        unaccepted = (each for each in warnings if self.warnings_fatal and not each.accepted)
        return [replace(each, fault=f"{each.fault} {suffix}") for each in unaccepted]
