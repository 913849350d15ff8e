"""A fault of the disk or the network is an OSError that names the file, and is never called damage."""

import builtins
import errno
import io
import itertools
import json
import os
import sqlite3
import zipfile
from contextlib import closing
from pathlib import Path
from unittest.mock import MagicMock

import duckdb
import pandas as pd
import pyarrow as pa
import pyreadstat
import pytest
import rdata
import shapefile
import shapely

from wardlife.core import disk_faults
from wardlife.core.disk_faults import is_disk_fault, read_with_diagnosis, unreadable_file
from wardlife.core.errors import Code, InputError
from wardlife.guessing.proposal import propose_config
from wardlife.inputs.formats import database
from wardlife.inputs.geography.maps.registry import read_layers

DEATHS = pd.DataFrame({"area_code": "A1", "sex": "male", "year": 2001, "age": [0, 1], "deaths": [3, 4]})
SQUARE = shapely.box(0, 0, 1, 1, ccw=False)


def write_geojson(path):
    feature = {"geometry": SQUARE.__geo_interface__, "properties": {"code": "A1"}}
    path.write_text(json.dumps({"features": [feature]}))


def write_shapefile(path):
    with shapefile.Writer(path.with_suffix("")) as writer:
        writer.field("code")
        writer.record("A1")
        writer.shape(SQUARE.__geo_interface__)


def write_zipped_shapefile(path):
    write_shapefile(path)
    with zipfile.ZipFile(path, "w") as archive:
        for ending in (".shp", ".shx", ".dbf"):
            archive.write(path.with_suffix(ending), f"map{ending}")


def write_geopackage(path):
    with closing(sqlite3.connect(path)) as package, package:
        package.execute("CREATE TABLE gpkg_geometry_columns AS SELECT 't' table_name, 'shape' column_name")
        package.execute("CREATE TABLE t AS SELECT 'A1' code, ? shape", [b"GP\0\1\0\0\0\0" + SQUARE.wkb])


WRITERS = {
    "deaths.csv": lambda path: DEATHS.to_csv(path, index=False),
    "deaths.csv.gz": lambda path: DEATHS.to_csv(path, index=False),
    "deaths.zip": lambda path: DEATHS.to_csv(path, index=False),
    "deaths.zipped": lambda path: DEATHS.to_csv(path, index=False, compression="zip"),
    "deaths.parquet": DEATHS.to_parquet,
    "deaths.xlsx": lambda path: DEATHS.to_excel(path, index=False),
    "deaths.sav": lambda path: pyreadstat.write_sav(DEATHS, path),
    "deaths.rds": lambda path: rdata.write_rds(
        path, DEATHS.astype({"area_code": "category", "sex": "category"})
    ),
    "map.json": write_geojson,
    "map.shp": write_shapefile,
    "map.zip": write_zipped_shapefile,
    "map.gpkg": write_geopackage,
}


def write(office, name):
    WRITERS[name](office.folder / name)
    return office.folder / name


def read(office, name):
    if name.startswith("map"):
        assert read_layers(office.folder / name, name)[0].properties == [{"code": "A1"}]
        return
    table, found = office.opened(name)
    if found.problems:
        raise InputError(*found.problems)
    assert [count for rows in table.rows() for count in rows.numbers["deaths"]] == [3, 4]


def fail_reads(monkeypatch, path, failing=(), number=errno.EIO):
    """Make some of Python's reads of a file fail, counting from 0. Returns the counter of reads."""
    counter, real_open = itertools.count(), io.open

    class FaultyFile(io.FileIO):
        def count_read(self):
            if next(counter) in failing:
                raise OSError(number, os.strerror(number))

        def readinto(self, buffer):
            self.count_read()
            return super().readinto(buffer)

        def readall(self):
            self.count_read()
            return super().readall()

    def faulty_open(file, *arguments, **options):
        is_faulty = str(file) == str(path)
        return io.BufferedReader(FaultyFile(file)) if is_faulty else real_open(file, *arguments, **options)

    for module in (io, builtins):
        monkeypatch.setattr(module, "open", faulty_open)
    return counter


def fail_queries(monkeypatch, error, times):
    """Make DuckDB's next few queries raise an error."""
    real, broken = database._database(os.getpid()), MagicMock()
    broken.cursor().__enter__().sql.side_effect = error
    databases = itertools.chain([broken] * times, itertools.repeat(real))
    monkeypatch.setattr(database, "_database", lambda _: next(databases))


def test_which_errors_are_disk_faults():
    assert all(is_disk_fault(OSError(number, "")) for number in (errno.EIO, errno.ESTALE, errno.ETIMEDOUT))
    assert not any(
        is_disk_fault(OSError(number, "")) for number in (errno.ENOENT, errno.EACCES, errno.ENOSPC)
    )
    assert not any(map(is_disk_fault, (OSError("Not a gzipped file"), ValueError(), KeyboardInterrupt())))


@pytest.mark.parametrize(
    ("length", "number"), [(1, errno.EIO), (1000, errno.ESTALE)], ids=["once", "lasting"]
)
@pytest.mark.parametrize("name", WRITERS)
def test_whichever_read_fails_the_error_names_the_file(office, monkeypatch, name, length, number):
    path = write(office, name)
    with monkeypatch.context() as patch:
        counter = fail_reads(patch, path)
        read(office, name)
    reads = next(counter)
    errors = []
    for first in range(reads):
        with monkeypatch.context() as patch:
            fail_reads(patch, path, range(first, first + length), number)
            try:
                read(office, name)  # A fault that does no harm may go unreported: `read` checks the result.
            except OSError as error:
                errors.append((error.errno, error.filename))
    assert set(errors) == {(number, str(path))}


@pytest.mark.parametrize("name", ["deaths.csv", "deaths.parquet"])
@pytest.mark.parametrize(
    ("error", "times", "number"),
    [
        (duckdb.InvalidInputException("No magic bytes found at end of file"), 1, errno.EIO),
        (duckdb.IOException(f"Could not read from file: {os.strerror(errno.ESTALE)}"), 9, errno.ESTALE),
    ],
    ids=["hidden and passed", "described and lasting"],
)
def test_a_fault_inside_duckdb(office, monkeypatch, name, error, times, number):
    path = write(office, name)
    fail_queries(monkeypatch, error, times)
    with pytest.raises(OSError) as caught:
        read(office, name)
    assert (caught.value.errno, caught.value.filename) == (number, str(path))


def test_a_fault_while_parquet_is_streamed_names_the_one_file(office, monkeypatch):
    for name in ("a", "b"):
        office.save(f"parts/{name}.parquet", DEATHS.assign(area_code=name).to_parquet())
    table, _ = office.opened("parts")
    path = office.folder / "parts" / "b.parquet"
    fail_queries(monkeypatch, OSError(f'Could not read from file "{path}": {os.strerror(errno.EIO)}'), 1)
    with pytest.raises(OSError) as caught:
        list(table.rows())
    assert (caught.value.errno, caught.value.filename) == (errno.EIO, str(path))


def test_a_bad_sector_that_a_library_calls_damage_is_found_by_reading_the_whole_file(office, monkeypatch):
    path = office.folder / office.save("large", bytes(3 << 20))
    fail_reads(monkeypatch, path, [2], errno.ETIMEDOUT)
    with pytest.raises(OSError) as caught:
        read_with_diagnosis([path], MagicMock(side_effect=unreadable_file("large", "is damaged")))
    assert (caught.value.errno, caught.value.filename) == (errno.ETIMEDOUT, str(path))


def test_a_path_that_cannot_be_opened_keeps_the_readers_own_refusal(office):
    path, refusal = (
        office.folder / office.save("file", "text") / "inside",
        unreadable_file("inside", "cannot be read"),
    )
    with pytest.raises(InputError) as caught:
        read_with_diagnosis([path], MagicMock(side_effect=refusal))
    assert caught.value is refusal


def test_readstat_is_given_bytes_since_it_ignores_some_failed_reads(office, monkeypatch):
    path, read_sav = write(office, "deaths.sav"), pyreadstat.read_sav
    monkeypatch.setattr(
        pyreadstat,
        "read_sav",
        lambda file, **options: path.unlink(missing_ok=True) or read_sav(file, **options),
    )
    read(office, "deaths.sav")


def test_init_reports_a_fault_too(office, monkeypatch):
    path = write(office, "deaths.xlsx")
    fail_reads(monkeypatch, path, [0])
    with pytest.raises(OSError) as caught:
        propose_config(path, path, None, None, office.folder / "new.toml")
    assert caught.value.filename == str(path)


@pytest.mark.parametrize("name", [name for name in WRITERS if name != "deaths.csv"])
def test_a_file_that_is_really_cut_off_is_bad_input(office, name):
    path = write(office, name)
    path.write_bytes(path.read_bytes()[:50])
    with pytest.raises(InputError) as caught:
        read(office, name)
    assert [(each.source, each.code) for each in caught.value.problems] == [(name, Code.UNREADABLE_FILE)]


@pytest.mark.parametrize("name", ["deaths.zip", "deaths.xlsx", "map.zip"])
def test_a_zip_archive_with_a_damaged_offset_is_bad_input(office, name):
    path = write(office, name)
    content = bytearray(path.read_bytes())
    content[-3] = 0x7F  # The highest byte of the offset of the central directory.
    path.write_bytes(content)
    with pytest.raises(InputError) as caught:
        read(office, name)
    assert caught.value.problems[0].code is Code.UNREADABLE_FILE


@pytest.mark.parametrize(
    ("number", "code"), [(errno.EACCES, Code.UNREADABLE_FILE), (errno.ENOENT, Code.MISSING_FILE)]
)
def test_a_forbidden_or_vanished_part_of_a_shapefile_is_bad_input(office, monkeypatch, number, code):
    table, read_bytes = write(office, "map.shp").with_suffix(".dbf"), Path.read_bytes

    def refuse_table(path):
        if path == table:
            raise OSError(number, os.strerror(number), str(path))
        return read_bytes(path)

    monkeypatch.setattr(Path, "read_bytes", refuse_table)
    with pytest.raises(InputError) as caught:
        read(office, "map.shp")
    assert [(each.source, each.code) for each in caught.value.problems] == [(str(table), code)]


def test_damage_found_while_an_earlier_fault_is_being_handled_is_still_damage(office):
    office.save("deaths.parquet", b"PAR1 and no more")
    try:
        raise OSError(errno.EIO, "an earlier attempt")
    except OSError:
        with pytest.raises(InputError):
            read(office, "deaths.parquet")


@pytest.mark.parametrize("name", ["deaths.csv", "deaths.parquet"])
@pytest.mark.parametrize(
    ("error", "expected"),
    [
        (RuntimeError("Query interrupted"), RuntimeError),
        (duckdb.InterruptException("INTERRUPT Error: Interrupted!"), duckdb.InterruptException),
        (OSError("INTERRUPT Error: Interrupted!"), duckdb.InterruptException),
        (KeyboardInterrupt(), KeyboardInterrupt),
        (OSError("Out of Memory Error: failed to allocate"), MemoryError),
        (pa.ArrowMemoryError("malloc failed"), MemoryError),
    ],
)
def test_an_interrupted_query_or_a_lack_of_memory_is_not_damage(office, monkeypatch, name, error, expected):
    write(office, name)
    fail_queries(monkeypatch, error, 1)
    with pytest.raises(expected):
        read(office, name)


@pytest.mark.parametrize("error", [KeyboardInterrupt, MemoryError])
def test_an_interruption_that_a_library_wraps_is_not_damage(office, monkeypatch, error):
    def read_sav(*_, **__):
        try:
            raise error
        except error as cause:
            raise pyreadstat.ReadstatError("Unable to read from file") from cause

    write(office, "deaths.sav")
    monkeypatch.setattr(pyreadstat, "read_sav", read_sav)
    with pytest.raises(error):
        read(office, "deaths.sav")


def test_nothing_is_read_again_after_a_request_to_stop(tmp_path, monkeypatch):
    monkeypatch.setattr(disk_faults, "raise_if_stopped", MagicMock(side_effect=SystemExit(143)))
    reader = MagicMock(side_effect=unreadable_file("f", "is damaged"))
    with pytest.raises(SystemExit):
        read_with_diagnosis([tmp_path / "f"], reader)
    assert reader.call_count == 1
