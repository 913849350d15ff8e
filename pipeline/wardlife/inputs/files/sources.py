"""Open all the files that make up one input table, whatever their format."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Self

from wardlife.config.inputs import Source
from wardlife.core.disk_faults import read_with_diagnosis
from wardlife.core.doubts import Doubt
from wardlife.core.errors import Code, InputError, Problem, refuse_if_any
from wardlife.core.topics import TOPICS
from wardlife.inputs.files.listing import Listing
from wardlife.inputs.files.partitions import partition_labels, partition_of
from wardlife.inputs.files.paths import first_bytes, identity, listing_of, shown_path
from wardlife.inputs.findings import Findings, format_items, problem_from_examples
from wardlife.inputs.formats.format import FileFormat, TableFile, TableFiles
from wardlife.inputs.formats.registry import detect_format
from wardlife.inputs.layout.answers import count_answers, settings_for_answers
from wardlife.inputs.layout.summing import drop_totals_across_files
from wardlife.inputs.table.contract import ANSWERS, Contract
from wardlife.inputs.table.input_rows import InMemoryRows, InputRows, TablePart

MOST_NAMED = 8


@dataclass(frozen=True)
class InputTable:
    """One opened input table, such as the deaths, which may come from several files or worksheets."""

    contract: Contract
    source: str
    """The table's paths as they were configured, for messages."""
    settings: Source
    """The settings of the table's first file. Settings that apply to a whole table are the same for every file."""
    parts: Sequence[TablePart]
    pooled_years: int = 1
    """The length in years of the longest period whose counts were shared between its years, or 1 if none was."""
    skipped: frozenset[int] = frozenset()
    """The years that the configuration leaves out, whose rows the table does not show."""

    @classmethod
    def of(cls, contract: Contract, rows: InputRows, settings: Source | None = None) -> Self:
        """Make a table from rows that are already in memory, such as those of a data frame."""
        parts = [InMemoryRows(rows, counted=True)]
        return cls(contract, rows.source, settings or Source(path=(rows.source,)), parts)

    @property
    def heading(self) -> str:
        """The table's name, such as `deaths`, which heads its section of the report on how the inputs were read."""
        return self.contract.name

    def rows(self, years: Collection[int] | None = None) -> Iterator[InputRows]:
        """Yield the rows of every file in batches. If `years` is given, the rows of other years may be left out."""
        for part in self.parts:
            yield from part.rows(years)

    def years(self) -> frozenset[int]:
        """Return the calendar years that have any count other than zero."""
        return frozenset(year for part in self.parts for year in part.years())

    @cached_property
    def totals(self) -> dict[str, float]:
        """The sum of the counts for each label of the year column, keyed by the label as it is written."""
        totals: defaultdict[str, float] = defaultdict(float)
        for part in self.parts:
            for label, total in part.totals().items():
                totals[label] += total
        return dict(totals)


def open_table(
    contract: Contract, sources: Sequence[Source], folder: Path, found: Findings
) -> InputTable | None:
    """Open the files that `sources` name, relative to `folder`, as one input table.

    Returns None, with the problems in `found`, if any file cannot be read, since checks on the rest would mislead.
    """
    name = format_items(dict.fromkeys(path for source in sources for path in source.path), 3)
    listings = [listing_of(source, folder) for source in sources]
    parts: list[TablePart] = []
    failures = Findings()
    for source, listing in zip(sources, listings, strict=True):
        with failures.collecting():
            opener = _open_answers if source.category else _open_source
            parts += opener(contract, source, listing, folder, found)
    with failures.collecting():
        parts = drop_totals_across_files(parts, name, contract, found)
    failures.refuse(_named_twice(sources, listings, folder, name))
    _report_unread_files(listings, folder, name, contract, found)
    for problem in failures.problems:
        found.refuse(problem)
    return None if failures.problems else InputTable(contract, name, sources[0], parts)


def _open_source(
    contract: Contract, source: Source, listing: Listing, folder: Path, found: Findings
) -> list[TablePart]:
    """Open the files of one entry in the configuration, each by its own format. Raises `InputError`."""
    failures = Findings()
    for path, why in listing.unreachable.items():
        failures.problems.append(Problem(shown_path(path, folder), why, code=Code.UNREADABLE_FILE))
    name = format_items(source.path, 3)
    by_format: dict[FileFormat, list[TableFile]] = defaultdict(list)
    for path, root in listing.files.items():
        file = TableFile(path, shown_path(path, folder), partition_of(path, root, folder, contract, source))
        with failures.collecting():
            by_format[_recognise_format(file)].append(file)
    parts: list[TablePart] = []
    for form, files in by_format.items():
        for together in [files] if form.reads_together else [[file] for file in files]:
            with failures.collecting():
                parts += form.open(TableFiles(together, name, contract, source), found)
    refuse_if_any(failures.problems)
    if not parts:
        raise InputError(Problem(name, "has no rows left once keep and drop are applied"))
    return parts


def _open_answers(
    contract: Contract, source: Source, listing: Listing, folder: Path, found: Findings
) -> list[TablePart]:
    """Open the files of a survey that has a row for each answer, as rows of respondents. Raises `InputError`."""
    answers, name = ANSWERS[contract.name], format_items(source.path, 3)
    parts = _open_source(answers, settings_for_answers(source), listing, folder, found)
    parts = drop_totals_across_files(parts, name, answers, found)
    return count_answers(parts, name, source, TOPICS[contract.name], found)


def _recognise_format(file: TableFile) -> FileFormat:
    """Return the format of a file, judged by its first bytes. A disk fault is raised as an `OSError`."""
    return read_with_diagnosis([file.path], lambda: detect_format(file, first_bytes(file.path, file.name)))


def _named_twice(
    sources: Sequence[Source], listings: Sequence[Listing], folder: Path, name: str
) -> Problem | None:
    """Return a problem if two entries in the configuration read the same file with the same settings.

    In a file with one row for each death, the check for repeated rows would not catch this.
    """
    seen, repeats = set(), []
    for source, listing in zip(sources, listings, strict=True):
        settings = source.model_dump_json(exclude={"path"})
        for file in listing.files:
            if (reading := (identity(file), settings, *partition_labels(file.parent.parts).items())) in seen:
                repeats.append(shown_path(file, folder))
            seen.add(reading)
    fault = "two entries lead to the same file, which would be counted twice"
    return problem_from_examples(repeats, name, fault, "file")


def _report_unread_files(
    listings: Sequence[Listing], folder: Path, name: str, contract: Contract, found: Findings
) -> None:
    """List the files that a folder or glob turned up but that were not read, and warn of any that look like tables."""
    read = {file for listing in listings for file in listing.files}
    unread = {path: why for each in listings for path, why in each.passed_over.items() if path not in read}
    by_reason = defaultdict(list)
    for path, why in sorted(unread.items()):
        by_reason[why].append(shown_path(path, folder))
    for why, names in by_reason.items():
        in_all = f" ({len(names):,} in all)" if len(names) > MOST_NAMED else ""
        found.add_description(contract.name, f"not read ({why}): {format_items(names, MOST_NAMED)}{in_all}")
    tables = sorted({path for listing in listings for path in listing.tables} - read)
    fault = "a file looks like a table, and was not read"
    remedy = "If it belongs, unpack, rename or list it. If not, move it away"
    examples = (f"{shown_path(path, folder)}: {unread[path]}" for path in tables)
    found.warn(Doubt.UNREAD_TABLE, problem_from_examples(examples, name, fault, "file", remedy=remedy))
