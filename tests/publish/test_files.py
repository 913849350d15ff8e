import csv
import json
import re
import subprocess
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

from countries import country
from published import AWKWARD_NAMES, awkward_country, missing_tool, results_of
from wardlife.core import memory
from wardlife.core.doubts import DataWarning, Doubt
from wardlife.publish.files import write_files

EVERY_FORMAT = {"formats": ["csv", "xlsx", "html"]}


def written(results, folder):
    folder.mkdir()
    write_files(results, folder)
    return {str(path.relative_to(folder)): path.read_bytes() for path in folder.rglob("*.*")}


def test_the_csv_matches_the_parquet_and_holds_no_formula(release):
    parquet = pd.read_parquet(release / "life_expectancy.parquet")
    assert set(AWKWARD_NAMES.values()) < set(parquet["area_name"])
    assert (release / "life_expectancy.csv").read_bytes().startswith(b"\xef\xbb\xbfarea_code,")
    with (release / "life_expectancy.csv").open(encoding="utf-8-sig", newline="") as file:
        text = pd.DataFrame(csv.DictReader(file))
    names = dict(zip(text["area_code"], text["area_name"], strict=True))
    assert [names[code] for code in ("H1", "H2", "H3")] == ["'=SUM(1,2)", "</script><i>", 'Ynys Môn & "Tŵr"']
    assert (names["0114"], names["'-5"]) == ("Østerby", "'@a;'+1")
    assert not text.stack().str.match(r"[=+\-@]").any()
    for column in parquet.select_dtypes("number"):
        assert [float(cell) for cell in text[column] if cell] == parquet[column].dropna().tolist()


def test_the_metadata_describes_every_column(release):
    metadata = json.loads((release / "life_expectancy.csv-metadata.json").read_text(encoding="utf-8"))
    columns = {column["name"]: column for column in metadata["tableSchema"]["columns"]}
    assert list(columns) == list(pd.read_csv(release / metadata["url"]))
    kinds = [columns[name]["datatype"] for name in ("area_code", "first_year", "lower")]
    assert kinds == ["string", "integer", "double"]
    assert "simulated" in metadata["rdfs:comment"][0]


def test_no_public_table_gives_deaths_by_age(release):
    public = {path.name: set(pd.read_parquet(path)) for path in release.glob("*.parquet")}
    assert {name for name, columns in public.items() if "deaths" in columns} == {
        "life_expectancy.parquet",
        "deciles.parquet",
        "quintiles.parquet",
    }
    assert (
        "age"
        not in public["life_expectancy.parquet"] | public["deciles.parquet"] | public["quintiles.parquet"]
    )


def test_the_report_embeds_no_withheld_count(release):
    page = (release / "report.html").read_text(encoding="utf-8")
    data = json.loads(re.search(r'id="data">(.*?)</script>', page)[1])
    deaths = pd.read_parquet(release / "life_expectancy.parquet")["deaths"]
    assert deaths.isna().any()
    assert data["deaths"] == [None if pd.isna(count) else count for count in deaths]
    assert str(release.parents[1]) not in page


def test_awkward_names_reach_the_terminal_as_they_are(cli, tmp_path):
    finished = cli("run", awkward_country().write(tmp_path), "--year", 2001, "--out", tmp_path, "--direct")
    assert "=SUM(1,2)" in finished.out
    assert "</script><i>" in finished.out


def test_warnings_stay_internal_and_the_same_results_give_the_same_bytes(tmp_path):
    warning = DataWarning(
        "deaths", "looks odd", 7, tuple(f"secret {n}" for n in range(7)), doubt=Doubt.LOST_ROWS
    )
    results = replace(results_of(country(), tmp_path, publish=EVERY_FORMAT), warnings=(warning,))
    files = written(results, tmp_path / "first")
    assert {name for name, content in files.items() if b"secret 6" in content} == {
        "internal/warnings.txt",
        "internal/checks.html",
    }
    assert written(results, tmp_path / "second") == files


def test_a_large_country_gets_the_same_files_and_hears_of_one_that_fails(tmp_path, monkeypatch):
    results = results_of(country(), tmp_path, publish=EVERY_FORMAT)
    files = written(results, tmp_path / "small")
    monkeypatch.setattr(memory, "_MANY_AREAS", 0)
    assert written(results, tmp_path / "large") == files
    for name in ("life_expectancy.csv", "internal/life_tables.parquet", "internal/checks.html"):
        folder = tmp_path / Path(name).name
        (folder / name).mkdir(parents=True)
        with pytest.raises(OSError, match=Path(name).name):
            write_files(results, folder)


def test_only_the_formats_asked_for_are_written(tmp_path):
    files = written(results_of(country(), tmp_path, publish={"formats": ["html"]}), tmp_path / "out")
    assert {Path(name).suffix for name in files} == {".parquet", ".txt", ".html"}


@pytest.mark.parametrize(
    ("method", "words"),
    [
        (
            {"preset": "ons-current", "confidence": 0.9},
            ["90 and over", "90% interval", "1.64 standard errors"],
        ),
        (
            {"life_table": "chiang-1", "sexes": ["persons"]},
            ["(Chiang I)", "years for persons", "85 and over"],
        ),
        (
            {"minimum_population": 1e9},
            ["1,000,000,000 person-years", "Figures are withheld for 8"],
        ),
    ],
)
def test_the_words_follow_the_configuration(tmp_path, method, words):
    land = country()
    land.areas["deprivation"] = range(8)
    files = written(results_of(land, tmp_path, method=method, publish=EVERY_FORMAT), tmp_path / "out")
    page = files["report.html"].decode().partition("<script")[0]
    assert [phrase for phrase in words if phrase not in page] == []
    assert not re.search(r"\bnan\b|simulated data", page, re.IGNORECASE)


def test_the_script_and_styles_pass_the_linter():
    root = Path(__file__).resolve().parents[2]
    if not (root / "node_modules" / ".bin" / "biome").exists():
        missing_tool("the report's linter is not installed: it needs Node.js, and then `npm ci`")
    linted = subprocess.run(["npm", "run", "lint"], cwd=root, capture_output=True, text=True, check=False)
    assert linted.returncode == 0, linted.stdout + linted.stderr
