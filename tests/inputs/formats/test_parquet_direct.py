"""Large Parquet files are read through Arrow, with the rows, places and refusals that DuckDB would give."""

import io

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from wardlife.core.errors import InputError
from wardlife.inputs.formats import parquet_direct
from wardlife.inputs.formats.parquet_files import ParquetFiles

COLUMNS = {
    "area_code": ["A1", " A2", None, "B1", "A1", "B1", "A2", "A1"],
    "sex": ["male", "female", "male", "male", "female", None, "male", "female"],
    "year": [2000, 2000, 2001, 2002, 2003, 2003, None, 2001],
    "age": [0, 1, 5, None, 15, 20, 25, 30],
    "deaths": [1, 2, 3, 4, 5, 6, None, 8],
}
OF_2001_AND_2002 = [
    ("row 3", "", "male", "2001", "5", 3),
    ("row 4", "B1", "male", "2002", "", 4),
    ("row 7", "A2", "male", "", "25", -1),
    ("row 8", "A1", "female", "2001", "30", 8),
]
"""The row with no year is read too, so that it is reported. -1 stands for a null count."""


@pytest.fixture(autouse=True)
def small_groups_suit(monkeypatch):
    monkeypatch.setattr(parquet_direct, "FEWEST_ROWS_PER_GROUP", 1)


@pytest.fixture
def row_queries(monkeypatch):
    """The SQL queries that have asked for rows, as opposed to a summary."""
    asked, select = [], ParquetFiles.select

    def recording(self, columns, rest=""):
        asked.extend([rest] * ("file_row_number" in columns))
        return select(self, columns, rest)

    monkeypatch.setattr(ParquetFiles, "select", recording)
    return asked


def stored(types=None, columns=COLUMNS, **options):
    table = pa.table({name: pa.array(each, (types or {}).get(name)) for name, each in columns.items()})
    pq.write_table(table, content := io.BytesIO(), row_group_size=2, **options)
    return content.getvalue()


def rows_of(office, source, years=(2001, 2002)):
    table, found = office.opened(source)
    assert not found.problems
    return [
        (
            rows.place(row),
            *(rows.text[name][row] for name in ("area_code", "sex", "year", "age")),
            np.nan_to_num(rows.numbers["deaths"][row], nan=-1),
        )
        for rows in table.rows(years)
        for row in range(len(rows))
    ]


@pytest.mark.parametrize(
    ("types", "options"),
    [
        ({}, {}),
        ({}, {"write_statistics": False, "use_dictionary": False}),
        ({"area_code": pa.large_string(), "year": pa.int16(), "age": pa.int8(), "deaths": pa.float32()}, {}),
        ({"sex": pa.dictionary(pa.int8(), pa.string())}, {}),
    ],
)
def test_arrow_gives_the_rows_of_the_wanted_years_and_their_places(office, row_queries, types, options):
    assert rows_of(office, office.save("d.parquet", stored(types, **options))) == OF_2001_AND_2002
    assert not row_queries


def test_row_groups_of_other_years_are_skipped_but_counted(office, row_queries):
    dated = COLUMNS | {"year": [2000, 2000, 2001, 2002, 2003, 2003, 2004, 2000]}
    source = office.save("d.parquet", stored(columns=dated))
    assert [row[:2] for row in rows_of(office, source, [2000])] == [
        ("row 1", "A1"),
        ("row 2", "A2"),
        ("row 8", "A1"),
    ]
    assert not row_queries


@pytest.mark.parametrize(
    ("types", "options"),
    [
        ({"age": pa.float64()}, {}),
        ({"deaths": pa.decimal128(5, 1)}, {}),
        ({"area_code": pa.binary()}, {}),
        ({}, {"use_dictionary": False, "column_encoding": {"sex": "DELTA_BYTE_ARRAY"}}),
    ],
)
def test_other_types_and_encodings_give_the_same_rows(office, types, options):
    assert rows_of(office, office.save("d.parquet", stored(types, **options))) == OF_2001_AND_2002


@pytest.mark.parametrize("batches_read", [0, 1, 3, 4, 6])
def test_sql_carries_on_from_the_row_at_which_arrow_fails(office, monkeypatch, row_queries, batches_read):
    for name in ("a", "b"):
        office.save(f"in/{name}.parquet", stored())
    allowed, read = iter(range(batches_read)), pq.ParquetFile.iter_batches

    def failing(*arguments, **options):
        if next(allowed, None) is None:
            raise pa.ArrowInvalid("not understood")
        return read(*arguments, **options)

    monkeypatch.setattr(pq.ParquetFile, "iter_batches", failing)
    expected = [(f"in/{name}.parquet, {at}", *rest) for name in "ab" for at, *rest in OF_2001_AND_2002]
    assert rows_of(office, "in") == expected
    assert len(row_queries) == 1


def test_a_code_that_is_not_utf8_is_refused(office):
    content = stored(compression="none", write_statistics=False).replace(b"B1", b"\xff1")
    with pytest.raises(InputError, match="is damaged or cut off"):
        rows_of(office, office.save("d.parquet", content))


def test_a_repeated_cause_is_found_in_a_later_batch_and_only_within_its_year(office):
    causes = pd.concat([office.deaths.assign(cause=name) for name in ("Heart", "Lung")], ignore_index=True)
    settings = {"deaths": {"path": "d.parquet", "cause": "cause"}}
    office.save("d.parquet", causes.to_parquet(index=False, row_group_size=50))
    assert office.read(input=settings).counts.deaths.any()
    again = pd.concat([causes, causes[causes["year"] == 2001].head(1)])
    office.save("d.parquet", again.to_parquet(index=False, row_group_size=50))
    refusal = office.refusal(input=settings)
    assert "repeated row" in refusal
    assert f"row {len(again)}" in refusal
    assert "(1 row" in refusal
