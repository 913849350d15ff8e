"""Open the files behind one input, whatever their form."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from wardlife.config.inputs import Source
from wardlife.core.errors import InputError, Problem
from wardlife.inputs.contract import Contract
from wardlife.inputs.findings import Findings, listed
from wardlife.inputs.formats.files import read_other_parquet, read_text_file, read_workbook
from wardlife.inputs.formats.parquet import ParquetFiles, ParquetPart
from wardlife.inputs.formats.workbook import SIGNATURES
from wardlife.inputs.input_rows import InputRows, Part


@dataclass(frozen=True)
class InputTable:
    contract: Contract
    source: str
    settings: Source
    """The first file's. Those that apply to a whole table are the same for all."""
    parts: Sequence[Part]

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


def open_table(
    contract: Contract, sources: Sequence[Source], folder: Path, found: Findings
) -> InputTable | None:
    """None if any file cannot be read, since checks on the rest would mislead."""
    parts: list[Part] = []
    failures = Findings()
    for source in sources:
        parquet = []
        for file in source.files(folder):
            with failures.collecting():
                name = shown_path(file, folder)
                if (start := first_bytes(file, name)) == b"PAR1" or file.suffix.lower() in (
                    ".parquet",
                    ".pq",
                ):
                    parquet.append(file)
                elif start in SIGNATURES:
                    parts += read_workbook(file, name, contract, source, found)
                else:
                    parts.append(read_text_file(file, name, contract, source, found))
        if parquet:
            with failures.collecting():
                name = shown_path(parquet[0], folder) if len(parquet) == 1 else listed(source.path, 3)
                parts.append(
                    _open_parquet(ParquetFiles.open(name, parquet, contract), contract, source, found)
                )
    for problem in failures.problems:
        found.refuse(problem)
    name = listed(dict.fromkeys(path for source in sources for path in source.path), 3)
    return None if failures.problems else InputTable(contract, name, sources[0], parts)


def shown_path(file: Path, folder: Path) -> str:
    return str(file.relative_to(folder) if file.is_relative_to(folder) else file)


def first_bytes(file: Path, name: str) -> bytes:
    """Raises `InputError` for a file that is missing, unreadable or empty."""
    try:
        with file.open("rb") as stream:
            start = stream.read(4)
    except FileNotFoundError:
        raise InputError(Problem(name, f"file not found: nothing matches {file}")) from None
    except IsADirectoryError:
        raise InputError(Problem(name, "is a folder with no file that can be read in it")) from None
    except OSError as error:
        raise InputError(Problem(name, f"cannot be read: {error.strerror}")) from None
    if not start:
        raise InputError(Problem(name, "is empty"))
    return start


def _open_parquet(files: ParquetFiles, contract: Contract, settings: Source, found: Findings) -> Part:
    reshaping = settings.model_dump(exclude_defaults=True).keys() - _NO_RESHAPING
    columns = {name: name for name in contract.columns if name in files.types}
    follows_contract = columns.keys() >= {*contract.required, *contract.numbers, "year"} and contract.counted
    if reshaping or not follows_contract or not all(map(files.is_numeric, contract.numbers)):
        return read_other_parquet(files, contract, settings, found)
    count = len(files.files)
    form = "Parquet" if count == 1 else f"{count:,} Parquet files"
    found.tell(contract.name, f"{files.source}: {form}", f"  columns: {', '.join(columns)}")
    return ParquetPart(files, contract, columns)


_NO_RESHAPING = {"path", "bands", "unknown_age", "unknown_sex", "unknown_area"}
