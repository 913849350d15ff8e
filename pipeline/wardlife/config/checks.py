"""The `[checks]` section of the configuration: how to treat data-quality warnings."""

from collections.abc import Iterable
from dataclasses import replace
from difflib import get_close_matches

from pydantic import StrictBool, field_validator

from wardlife.config.section import Section
from wardlife.core.doubts import DataWarning, Doubt
from wardlife.core.errors import Problem


class Checks(Section):
    """These keys say how to treat data-quality warnings, which concern well-formed input that is probably wrong."""

    warnings_fatal: StrictBool = False
    """Whether to refuse the input if it draws any warning that is not listed in `accept`."""
    accept: tuple[str, ...] = ()
    """The warnings that were looked into and found harmless. The rows that they concern are not flagged
    `doubtful_input`. Each is a [name](#warnings), alone or with the code of an area or a parent, as in
    `population_jump:0211`.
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
