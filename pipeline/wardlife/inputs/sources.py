"""Open the files behind one input, whatever their form."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Self

from wardlife.config.inputs import Source
from wardlife.inputs.contract import Contract
from wardlife.inputs.findings import Findings, listed
from wardlife.inputs.formats.format import Files, Format
from wardlife.inputs.formats.registry import format_of
from wardlife.inputs.input_rows import HeldRows, InputRows, Part
from wardlife.inputs.paths import files_of, first_bytes, shown_path


@dataclass(frozen=True)
class InputTable:
    contract: Contract
    source: str
    settings: Source
    """The first file's. Those that apply to a whole table are the same for all."""
    parts: Sequence[Part]

    @classmethod
    def of(cls, contract: Contract, rows: InputRows, settings: Source | None = None) -> Self:
        """From rows that are in memory already."""
        return cls(
            contract, rows.source, settings or Source(path=(rows.source,)), [HeldRows(rows, counted=True)]
        )

    @property
    def heading(self) -> str:
        """What its description is filed under."""
        return self.contract.name

    def rows(self, years: Collection[int] | None = None) -> Iterator[InputRows]:
        for part in self.parts:
            yield from part.rows(years)

    def years(self) -> frozenset[int]:
        """Those with any count that is not zero."""
        return frozenset(year for part in self.parts for year in part.years())

    @cached_property
    def totals(self) -> dict[str, float]:
        """The sum of the counts under each label of a year, as it is written."""
        totals: defaultdict[str, float] = defaultdict(float)
        for part in self.parts:
            for label, total in part.totals().items():
                totals[label] += total
        return dict(totals)


def open_table(
    contract: Contract, sources: Sequence[Source], folder: Path, found: Findings
) -> InputTable | None:
    """None if any file cannot be read, since checks on the rest would mislead."""
    parts: list[Part] = []
    failures = Findings()
    for source in sources:
        together: dict[Format, list[Path]] = {}
        for file in files_of(source, folder):
            with failures.collecting():
                name = shown_path(file, folder)
                if (form := format_of(file, first_bytes(file, name))).reads_together:
                    together.setdefault(form, []).append(file)
                else:
                    parts += form.open(Files([file], name, contract, source), found)
        for form, files in together.items():
            with failures.collecting():
                name = shown_path(files[0], folder) if len(files) == 1 else listed(source.path, 3)
                parts += form.open(Files(files, name, contract, source), found)
    for problem in failures.problems:
        found.refuse(problem)
    name = listed(dict.fromkeys(path for source in sources for path in source.path), 3)
    return None if failures.problems else InputTable(contract, name, sources[0], parts)
