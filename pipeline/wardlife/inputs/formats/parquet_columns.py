"""Fetch enough rows of streamed Parquet files to judge the columns that are not used, without loading the files."""

from collections.abc import Iterator, Sequence

import numpy as np

from wardlife.config.inputs import Source
from wardlife.inputs.formats.database import sql_literal
from wardlife.inputs.formats.parquet_files import ParquetFiles
from wardlife.inputs.layout.column_account import ACCOUNTED
from wardlife.inputs.layout.other_column import OtherColumn
from wardlife.inputs.table.contract import Contract
from wardlife.inputs.table.input_rows import TextColumn

MOST_NUMBERS, MOST_TEXTS = 100, 50_000
"""The most values that a numeric column, and any other, may have for all of them to be examined."""
SAMPLE_ROWS = 100_000


def other_parquet_columns(
    files: ParquetFiles, headings: Sequence[str], contract: Contract, settings: Source
) -> Iterator[OtherColumn]:
    """Yield each of the columns `headings`, with one row for each value in each area and year, and in each sex and age.

    Those rows show what the column follows from, and which areas and years a value touches. A column with very many
    values, such as a rate, is judged by its first rows.
    """
    held = [*files.types, *files.files[0].partition]
    labels = {name: files.as_label(name) for name in contract.labels if name in held}
    if settings.cause:
        labels["cause"] = files.as_label(settings.cause)
    for heading in headings if contract in ACCOUNTED else ():
        if heading in held:
            value = files.as_label(heading)
        else:  # A folder's key that the files have as a column too.
            labels_of_files = (
                sql_literal(file.partition[heading.removesuffix(" (folder)")]) for file in files.files
            )
            value = f"[{', '.join(labels_of_files)}][CAST(file_index AS BIGINT) + 1]"
        selection = ", ".join([*labels.values(), value])
        (distinct,) = (batch[0][0].as_py() for batch in files.select(f"approx_count_distinct({value})"))
        ignored = heading in settings.ignore
        complete = distinct <= (MOST_NUMBERS if files.is_numeric(heading) else MOST_TEXTS) and not ignored
        if complete:
            groups = ("area_code", "year"), ("sex", "age", "cause")
            keys = [
                ", ".join([*(labels[name] for name in group if name in labels), value]) for group in groups
            ]
            batches = [batch for key in keys for batch in files.select(f"DISTINCT ON ({key}) {selection}")]
        else:
            batches = list(files.select(selection, f"LIMIT {SAMPLE_ROWS}"))
        columns = {
            name: TextColumn.joined([TextColumn.of(batch[position]) for batch in batches])
            for position, name in enumerate([*labels, "other"])
        }
        if len(cells := columns.pop("other")):
            counts = np.ones(len(cells))
            yield OtherColumn(heading, cells, columns, counts, ignored=ignored, complete=complete)
