"""Boundaries as they are published."""

import json
import sqlite3
import struct
import zipfile
from contextlib import closing

import numpy as np
import pytest
import shapefile
import shapely

from wardlife.config import load_config
from wardlife.config.inputs import Boundaries
from wardlife.core.geography import Geography
from wardlife.inputs.findings import Findings
from wardlife.inputs.geography.boundaries import read_boundaries
from wardlife.inputs.geography.codes import Codes
from wardlife.release.snapshot import Snapshot

WESTS = {"B1": 500_000, "A1": 501_000, "A2": 502_000}
SQUARES = {code: shapely.box(west, 0, west + 1000, 1000, ccw=False) for code, west in WESTS.items()}
MAP = {"formats": ["html"]}


def wests(office, boundaries):
    read = office.read(input={"boundaries": boundaries}, publish=MAP).boundaries
    return {code: np.array(shape["coordinates"])[..., 0].min() for code, shape in read.items()}


def geojson(office, describe):
    features = [{"geometry": shape.__geo_interface__, **describe(code)} for code, shape in SQUARES.items()]
    return office.save("b.json", json.dumps({"features": features}))


def write_shapefile(office):
    with shapefile.Writer(office.folder / "b", encoding="cp1250") as writer:
        writer.field("NAZWA")
        writer.field("KOD")
        for code, shape in SQUARES.items():
            writer.record("Łódź", code)
            writer.shape(shape.__geo_interface__)
    return "b.shp"


def test_the_code_is_found_by_its_values(office):
    assert wests(office, geojson(office, lambda code: {"id": code, "properties": {"code": "x"}})) == WESTS
    assert wests(office, geojson(office, lambda code: {"properties": {"KOD": code, "twin": code}})) == WESTS


def test_properties_that_disagree_are_not_chosen_between(office):
    after = {"A1": "A2", "A2": "B1", "B1": "A1"}
    file = geojson(office, lambda code: {"properties": {"next": after[code], "own": code}})
    assert "next, own could each be" in office.refusal(input={"boundaries": file}, publish=MAP)
    assert wests(office, {"path": file, "columns": {"area_code": "own"}}) == WESTS


def test_row_numbers_are_not_taken_for_codes(office):
    numbers = {"A1": "1", "A2": "2", "B1": "3"}
    for name in ("deaths", "population", "areas"):
        setattr(office, name, getattr(office, name).replace({"area_code": numbers}))
    file = geojson(office, lambda code: {"properties": {"OBJECTID": list(WESTS).index(code) + 1}})
    assert "no property that is sure" in office.refusal(input={"boundaries": file}, publish=MAP)


def test_a_shapefile_loose_or_zipped(office):
    assert wests(office, write_shapefile(office)) == WESTS
    with zipfile.ZipFile(office.folder / "map.zip", "w") as archive:
        for ending in ("shp", "shx", "dbf"):
            archive.write(office.folder / f"b.{ending}", f"map/b.{ending}")
    assert wests(office, "map.zip") == WESTS
    office.save("b.shp", (office.folder / "b.shp").read_bytes()[:-40])
    assert "cut off" in office.refusal(input={"boundaries": "b.shp"}, publish=MAP)
    (office.folder / "b.dbf").unlink()
    assert "b.dbf beside it" in office.refusal(input={"boundaries": "b.shp"}, publish=MAP)


def test_side_files_are_part_of_what_a_release_is_made_from(office):
    config = load_config(office.config(input={"boundaries": write_shapefile(office)}))
    provenance = Snapshot.take(config).provenance
    assert [file.path for file in provenance.inputs["boundaries"]] == ["b.shp", "b.shx", "b.dbf"]
    assert provenance.configuration["input"]["boundaries"] == "b.shp"


def test_the_layer_of_a_geopackage_that_fits(office):
    with closing(sqlite3.connect(office.folder / "b #1.gpkg")) as database, database:
        database.execute("CREATE TABLE gpkg_geometry_columns (table_name, column_name)")
        for layer, codes in {"districts": ["P1", "P2", "P3"], "wards": WESTS}.items():
            database.execute("INSERT INTO gpkg_geometry_columns VALUES (?, 'geom')", [layer])
            database.execute(f"CREATE TABLE {layer} (geom, kod)")
            for code, shape in zip(codes, SQUARES.values(), strict=True):
                with_envelope = b"GP\0\3" + bytes(4 + 32) + shape.wkb
                database.execute(f"INSERT INTO {layer} VALUES (?, ?)", [with_envelope, code])
    assert wests(office, "b #1.gpkg") == WESTS


def geopackage(office, wkb):
    """An open GeoPackage, whose shapes `wkb` makes from the squares."""
    database = sqlite3.connect(office.folder / "b.gpkg", isolation_level=None)
    database.execute("CREATE TABLE gpkg_geometry_columns AS SELECT 'wards' table_name, 'geom' column_name")
    database.execute("CREATE TABLE wards (geom, kod)")
    rows = [(b"GP\0\1" + bytes(4) + wkb(shape), code) for code, shape in SQUARES.items()]
    database.executemany("INSERT INTO wards VALUES (?, ?)", rows)
    return closing(database)


def with_z_and_m(shape):
    points = np.c_[shape.exterior.coords, np.full((5, 2), -1)]
    return struct.pack(">BIII", 0, 3003, 1, 5) + points.astype(">f8").tobytes()


def curved(shape):
    points = np.array(shape.exterior.coords, "<f8")
    arc, line = (
        struct.pack("<BII", 1, kind, 3) + points[at : at + 3].tobytes() for kind, at in ((8, 0), (2, 2))
    )
    return struct.pack("<BIIBIIBII", 1, 12, 1, 1, 10, 1, 1, 9, 2) + arc + line


@pytest.mark.parametrize(
    "wkb",
    [
        with_z_and_m,
        curved,
        lambda shape: struct.pack("<BII", 1, 12, 1) + shape.wkb,
        lambda shape: shapely.force_3d(shapely.GeometryCollection([shape.centroid, shape])).wkb,
    ],
)
def test_the_kinds_of_shape_that_gdal_writes(office, wkb):
    with geopackage(office, wkb):
        read = office.read(input={"boundaries": "b.gpkg"}, publish=MAP).boundaries
    for code, shape in SQUARES.items():
        assert np.array_equal(read[code]["coordinates"], [[shape.exterior.coords]])


@pytest.mark.parametrize(
    "wkb",
    [lambda s: s.wkb[:-1], lambda s: s.exterior.wkb, lambda _: struct.pack("<BII", 1, 6, 2**32 - 1) * 2000],
)
def test_a_shape_that_is_damaged_or_no_polygon(office, wkb):
    with geopackage(office, wkb):
        assert "not a Polygon" in office.refusal(input={"boundaries": "b.gpkg"}, publish=MAP)


def test_a_geopackage_whose_schema_claims_gigabytes(office):
    with geopackage(office, shapely.to_wkb):
        content = bytearray((office.folder / "b.gpkg").read_bytes())
    (first_row,) = struct.unpack_from(">H", content, 108)
    content[first_row : first_row + 9] = b"\xff" * 9  # The row starts with its length.
    office.save("b.gpkg", bytes(content))
    assert "is damaged" in office.refusal(input={"boundaries": "b.gpkg"}, publish=MAP)


def test_an_edit_that_is_still_in_the_log_of_a_geopackage(office):
    with geopackage(office, shapely.to_wkb) as database:
        database.execute("PRAGMA journal_mode = WAL")
        database.execute("UPDATE wards SET kod = iif(kod = 'A1', 'A2', 'A1') WHERE kod != 'B1'")
        saved = {f"c.gpkg{end}": (office.folder / f"b.gpkg{end}").read_bytes() for end in ("", "-wal")}
    for name, content in saved.items():
        office.save(name, content)
    assert wests(office, "c.gpkg") == WESTS | {"A1": WESTS["A2"], "A2": WESTS["A1"]}
    assert {file.name: file.read_bytes() for file in office.folder.glob("c.gpkg*")} == saved
    provenance = Snapshot.take(load_config(office.config(input={"boundaries": "c.gpkg"}))).provenance
    assert [file.path for file in provenance.inputs["boundaries"]] == list(saved)


def test_a_shapefiles_field_names_are_in_its_encoding(office):
    write_shapefile(office)
    office.save("b.dbf", (office.folder / "b.dbf").read_bytes().replace(b"KOD", "KŐD".encode("cp1250")))
    office.save("b.cpg", "cp1250")
    assert wests(office, {"path": "b.shp", "columns": {"area_code": "KŐD"}}) == WESTS


def test_check_reads_boundaries_that_a_run_would_not(office, cli):
    config = office.config(input={"boundaries": office.save("b.kml", "<?xml version='1.0'?><kml/>")})
    finished = cli("check", config, "--year", 2001)
    assert finished.status == 2 and "is XML, which is not read as boundaries" in finished.err


@pytest.mark.parametrize(
    ("name", "features"), [("NUTS_RG_01M_2021_3035.shp", 96), ("nuts3_10M_2021.json", 401)]
)
def test_eurostats_own(shared, name, features):
    file = shared / "as_saved" / "boundaries" / name
    if file.suffix == ".shp":
        with shapefile.Reader(file) as reader:
            codes = [record["NUTS_ID"] for record in reader.records()]
    else:
        codes = [feature["id"] for feature in json.loads(file.read_bytes())["features"]]
    areas = Codes(Geography.of(sorted(codes)))
    assert len(read_boundaries(file, name, Boundaries(path=name), areas, Findings())) == features
