"""Write the simulated country as the input files and configurations of a pipeline run."""

import json
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from pyarrow import csv, parquet

from wardlife.core.runner import Progress
from wardlife.studies.demo import YEARS, levels, texts
from wardlife.studies.demo.causes import CAUSES, deaths_by_cause
from wardlife.studies.demo.country import SimulatedCountry, SimulatedYear
from wardlife.studies.demo.demography import AGES, SEXES
from wardlife.studies.demo.folder import staged_files
from wardlife.studies.demo.revision import revise, revision_factors
from wardlife.studies.demo.survey import SURVEY_AGES, simulate_survey
from wardlife_kernels.arrays import Ints, Texts

FILES = (
    "README.md",
    "areas.csv",
    "boundaries.geojson",
    "health.csv",
    "deaths.parquet",
    "deaths-by-cause.parquet",
    "population.parquet",
    "population-revised.parquet",
    "truth.csv",
    "wards-revised.toml",
    "wards.toml",
    "everything.toml",
)
"""The demonstration's files, in the order in which they are moved into place.

The Makefile takes the presence of the last as the sign that all are there.
"""

_TRUTH = pa.field("life_expectancy", pa.float64())
_UNQUOTED = csv.WriteOptions(quoting_style="none", quoting_header="none")


def write_demo(country: SimulatedCountry, folder: Path, progress: Progress) -> None:
    """Write the simulated country's data, configurations and README to `folder`.

    Raises `InputError`, and writes nothing, if the folder holds data that the demonstration did not make.
    """
    with staged_files(folder, FILES) as staging:
        for name, text in {
            "README.md": texts.readme(country),
            "boundaries.geojson": _boundaries(country),
            "wards.toml": texts.wards_toml(country, "population.parquet"),
            "wards-revised.toml": texts.wards_toml(country, "population-revised.parquet"),
            "everything.toml": texts.everything_toml(country),
        }.items():
            (staging / name).write_bytes(text.encode())
        csv.write_csv(_areas(country), staging / "areas.csv", _UNQUOTED)
        csv.write_csv(_health(country), staging / "health.csv", _UNQUOTED)
        _write_years(country, staging, progress)


def _write_years(country: SimulatedCountry, folder: Path, progress: Progress) -> None:
    """Simulate every year, and write the files of deaths, populations and true life expectancies.

    Writing a year at a time bounds the memory used, and gives Parquet row groups that a reader can skip by year.
    """
    cells = _keys(country.codes, AGES)
    wards = _keys(country.codes, AGES[:1]).drop_columns("age")
    factors = revision_factors(country)
    no_rows = np.zeros(0, np.int64)
    cause_cells = _with_causes(cells, no_rows, no_rows)
    with (
        _counts_writer(folder / "deaths.parquet", cells, "deaths") as deaths,
        _counts_writer(folder / "deaths-by-cause.parquet", cause_cells, "deaths") as causes,
        _counts_writer(folder / "population.parquet", cells, "population") as population,
        _counts_writer(folder / "population-revised.parquet", cells, "population") as revised,
        _truth_writer(folder / "truth.csv", wards) as truth,
        ThreadPoolExecutor(3) as pool,
    ):
        writing: list[Future[None]] = []
        for done, year in enumerate(map(country.in_year, YEARS)):
            keys = _with_year(cells, year.year)
            expectancy = year.life_expectancy().ravel().round(4)
            tables = [
                (population, _with_counts(keys, "population", year.population)),
                (revised, _with_counts(keys, "population", revise(year.population, factors))),
                (deaths, _with_counts(keys, "deaths", year.deaths).filter(year.deaths.ravel() > 0)),
                (truth, _with_year(wards, year.year).append_column(_TRUTH, [expectancy])),
            ]
            # The previous year was being written while this one was simulated. It must reach each file first.
            _wait_for(writing)
            writing = [pool.submit(_write_causes, causes, keys, country, year)]
            writing += [pool.submit(writer.write, table) for writer, table in tables]
            progress.advance(done, len(YEARS))
        _wait_for(writing)


def _write_causes(writer: Any, keys: Any, country: SimulatedCountry, year: SimulatedYear) -> None:
    """Split one year's deaths by cause, and append them to the Parquet file of deaths by cause."""
    cells, causes, deaths = deaths_by_cause(country, year)
    writer.write(_with_counts(_with_causes(keys, cells, causes), "deaths", deaths))


def _with_causes(keys: Any, cells: Ints, causes: Ints) -> Any:
    """Return the rows of the Arrow table `keys` at the indices `cells`, with an added column for the cause of death."""
    column = pa.DictionaryArray.from_arrays(causes.astype(np.int32), list(CAUSES))
    return keys.take(cells).append_column(_field("cause", column.type), [column])


def _wait_for(writing: list[Future[None]]) -> None:
    """Wait for the writes to finish, and raise the error of any that failed, which `futures.wait` would not."""
    for write in writing:
        write.result()


def _keys(codes: Texts, ages: Ints) -> Any:
    """Build an Arrow table with a row for every combination of area code, sex and age band.

    The rows are in the order of the elements of an area × sex × age band array.
    """
    area, sex, band = np.indices((len(codes), len(SEXES), len(ages)), dtype=np.int32).reshape(3, -1)
    columns = {
        "area_code": pa.DictionaryArray.from_arrays(area, codes),
        "sex": pa.DictionaryArray.from_arrays(sex, SEXES),
        "age": pa.array(ages[band], pa.int32()),
    }
    return pa.table(columns, pa.schema(_field(name, column.type) for name, column in columns.items()))


def _field(name: str, kind: Any = "int32") -> Any:
    """Declare an Arrow column that cannot be null, which makes it quicker to write to Parquet."""
    return pa.field(name, kind, nullable=False)


def _with_year(keys: Any, year: int) -> Any:
    return keys.add_column(2, _field("year"), [np.full(len(keys), year, dtype=np.int32)])


def _with_counts(keys: Any, name: str, counts: Ints) -> Any:
    return keys.append_column(_field(name), [counts.ravel().astype(np.int32)])


def _truth_writer(path: Path, wards: Any) -> Any:
    return csv.CSVWriter(path, _with_year(wards[:0], 0).schema.append(_TRUTH), write_options=_UNQUOTED)


def _counts_writer(path: Path, cells: Any, name: str) -> Any:
    schema = _with_year(cells[:0], 0).schema.append(_field(name))
    # Without Arrow's own schema in the file, readers see codes as plain text and not as categories.
    return parquet.ParquetWriter(
        path, schema, compression="zstd", store_schema=False, write_statistics=["year"]
    )


def _areas(country: SimulatedCountry) -> Any:
    """Build the table for areas.csv, which describes each simulated ward.

    It gives the ward's name, district, type (such as "Suburb"), share of people in care homes, deprivation score,
    region and health board.
    """
    parent, regions, boards = country.ward_map.parent, levels.regions(country), levels.health_boards(country)
    return pa.table(
        {
            "area_code": country.codes,
            "area_name": country.names,
            "parent_code": country.parent_codes[parent],
            "parent_name": country.parent_names[parent],
            "area_class": country.area_class,
            "care_home_share": country.care_home_share,
            "deprivation": country.deprivation,
            "region_code": regions.codes,
            "region_name": regions.names,
            "health_board_code": boards.codes,
            "health_board_name": boards.names,
        }
    )


def _health(country: SimulatedCountry) -> Any:
    """Build the table for health.csv: a simulated survey's respondents, and those in poor health."""
    survey = simulate_survey(country)
    table = _with_counts(_keys(country.parent_codes, SURVEY_AGES), "respondents", survey.respondents)
    return _with_counts(table, "unhealthy", survey.unhealthy)


def _boundaries(country: SimulatedCountry) -> str:
    """Return the wards' outlines as GeoJSON text, with one ward to a line and positions to about ten metres."""
    ward_map = country.ward_map
    corners = ward_map.corners.round(4)
    rings = np.split(corners[ward_map.rings], ward_map.ring_starts[1:-1])
    encode = json.JSONEncoder(separators=(",", ":")).encode
    features = (
        {
            "type": "Feature",
            "properties": {"area_code": code},
            "geometry": {"type": "Polygon", "coordinates": [[*ring.tolist(), ring[0].tolist()]]},
        }
        for code, ring in zip(country.codes, rings, strict=True)
    )
    lines = ",\n".join(map(encode, features))
    return f'{{"type":"FeatureCollection","name":"Simulated country","features":[\n{lines}\n]}}\n'
