"""`wardlife explain`: its formulas are calculated by LibreOffice, and compared with the release's own tables."""

import json
import math
import re
import shutil
import subprocess
import zipfile
from itertools import chain
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from python_calamine import CalamineWorkbook

from countries import country
from published import AWKWARD_NAMES, awkward_country, lose_deaths, missing_tool
from releases import contents, listing, manifest, run, scale, table
from wardlife.cli import exit_status
from wardlife.publish.explanation.formulas import Formula
from wardlife.release.checksums import Checksum

SEXES = {"Males": "male", "Females": "female", "Persons": "persons"}
MEASURES = {
    "Life expectancy at birth": "life_expectancy",
    "Standard error": "standard_error",
    "Lower limit": "lower",
    "Upper limit": "upper",
    "Lower limit, deaths alone": "sampling_lower",
    "Upper limit, deaths alone": "sampling_upper",
    "Deaths": "deaths",
    "Person-years": "person_years",
}
EARLY_RELEASE = Path(__file__).parents[1] / "release" / "format_1" / "r002"
NO_REPLICATES = {"simulation": {"replicates": 0}}
ONE_SEX = {"sexes": ["male"]}
ALONE, FIVE_YEARS, POOLED, ODD = "A1", "A3", "A4", "B3"
METHODS = {
    "ons-2003": ({}, [ALONE, FIVE_YEARS, POOLED, ODD]),
    "ons-current": ({"preset": "ons-current"}, [FIVE_YEARS, POOLED]),
    "calibrated": ({"preset": "calibrated"}, [FIVE_YEARS, POOLED, ODD, "P1"]),
    "calibrated-silcocks": (
        {"preset": "calibrated", "life_table": "silcocks", "upper_age": 100} | ONE_SEX,
        [ODD],
    ),
    "chiang-1": (
        {"life_table": "chiang-1", "a": {0: 0.07, 1: 0.4}, "open_age": 80} | ONE_SEX,
        [POOLED, "national"],
    ),
    "scaled": (
        {"open_band_rate": "scaled", "open_band_variance": True, "zero_deaths": "two-level", "upper_age": 95}
        | {"confidence": 0.998, "sexes": ["female", "persons"]},
        [POOLED, "B1"],
    ),
    "scaled-unvaried": ({"open_band_rate": "scaled", "life_table": "silcocks"} | ONE_SEX, [ODD]),
    "national": (
        {"open_band_rate": "national", "zero_deaths": "national", "open_band_variance": True},
        [ODD],
    ),
    "constant": ({"zero_deaths": "constant", "minimum_deaths": 60} | ONE_SEX, [FIVE_YEARS]),
}
"""Settings that between them use every option of the method, each with the places to explain."""
WITH_POPULATION_ERROR = {
    "ons-2003": [FIVE_YEARS, ODD, "national"],
    "calibrated-silcocks": [POOLED],
    "national": [ALONE],
}
"""The methods that are also explained under `[population_error]`, each with the places to explain."""


def uneven_country():
    """Populations that change by year, and an area with an empty band, no old deaths and a sliver of a death."""
    land = country()
    people, deaths = land.population, land.deaths.astype({"deaths": float})
    people["population"] = (people["population"] * (1 + (people["year"] - 2001) / 50)).round()
    odd, age = deaths["area_code"] == ODD, deaths["age"]
    people.loc[odd & (age == 10), "population"] = 0
    deaths.loc[odd & ((age == 10) | (age >= 85)), "deaths"] = 0
    deaths.loc[odd & (age == 5), "deaths"] = 1e-6
    land.deaths = deaths
    return land


def release_of(land, folder, **sections):
    config = land.write(folder, **NO_REPLICATES | sections)
    assert exit_status(["run", str(config), "--year", "2001", "--out", str(folder / "out"), "--direct"]) == 0
    return max((folder / "out" / "2001").glob("r*"))


def explained(release, code, out, *options):
    assert exit_status(["explain", str(release), code, "--out", str(out), *options]) == 0
    return out


def sheets(path):
    """Each worksheet's rows of values, without their empty cells."""
    book = CalamineWorkbook.from_path(path)
    return {
        name: [[cell for cell in row if cell != ""] for row in book.get_sheet_by_name(name).to_python()]
        for name in book.sheet_names
    }


def text_of(rows):
    return "\n".join(" | ".join(map(str, row)) for row in rows)


def results_in(path):
    """The summary's rows by sex and column of the release, each as its remaining cells."""
    rows = sheets(path)["Summary"]
    return {(SEXES[row[0]], MEASURES[row[1]]): row[2:] for row in rows if row[1:] and row[1] in MEASURES}


def assert_matches(path, release, code, name="life_expectancy"):
    rows = table(release, name).query("area_code == @code").set_index("sex").filter(list(MEASURES.values()))
    expected = {key: value for key, value in rows.stack().items() if not pd.isna(value)}
    found = {key: cells[0] for key, cells in results_in(path).items() if cells[0] != "none"}
    assert found == pytest.approx(expected, abs=1e-9, rel=0), path.name


def remove_results(source, target):
    with zipfile.ZipFile(source) as old, zipfile.ZipFile(target, "w") as new:
        for name in old.namelist():
            new.writestr(name, re.sub(rb"</f><v>[^<]*</v>", b"</f>", old.read(name)))


@pytest.fixture(scope="module")
def release(tmp_path_factory):
    return release_of(uneven_country(), tmp_path_factory.mktemp("explain"))


@pytest.mark.slow
def test_libreoffice_recalculates_every_method_to_the_published_figures(tmp_path, release):
    if not shutil.which("soffice"):
        missing_tool("LibreOffice is not installed")
    cases = {
        "early": (
            EARLY_RELEASE,
            table(EARLY_RELEASE).query("last_year - first_year == 4")["area_code"].iloc[0],
        )
    }
    for name, (method, codes) in METHODS.items():
        made = release_of(uneven_country(), tmp_path / name, method=method) if method else release
        cases |= {f"{name}-{code}": (made, code) for code in codes}
    for name, codes in WITH_POPULATION_ERROR.items():
        sections = {"method": METHODS[name][0], "population_error": {"common": 0.02, "by_age": 2.6}}
        made = release_of(
            uneven_country(), tmp_path / f"error-{name}", period={"skip_years": [2000]}, **sections
        )
        cases |= {f"error-{name}-{code}": (made, code) for code in codes}
    flags = table(release).query("sex == 'male'").set_index("area_code")["flags"]
    assert "years_extended" in flags[FIVE_YEARS] and "merged" not in flags[FIVE_YEARS]
    assert "merged" in flags[POOLED]
    assert {"open_band_substituted", "band_substituted"} <= set(flags[ODD].split(";"))

    (bare := tmp_path / "bare").mkdir()
    for name, (made, code) in cases.items():
        remove_results(explained(made, code, tmp_path / f"{name}.xlsx"), bare / f"{name}.xlsx")
    assert openpyxl.load_workbook(bare / "early.xlsx", data_only=True)["Life tables"]["I10"].value is None

    # The formulas are live: a workbook that is given another release's deaths reaches that release's figures.
    more = uneven_country()
    scale(more.deaths, ALONE, 1.25)
    other = release_of(more, tmp_path / "more")
    edited = openpyxl.load_workbook(bare / f"ons-2003-{ALONE}.xlsx")
    for row in edited["Deaths"].iter_rows(min_col=7):
        for cell in row:
            if isinstance(cell.value, int | float):
                cell.value *= 1.25
    edited.save(bare / "edited.xlsx")

    profile, done = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}", tmp_path / "done"
    command = ["soffice", profile, "--headless", "--convert-to", "xlsx", "--outdir", done, *bare.iterdir()]
    subprocess.run(command, check=True, capture_output=True, timeout=600)
    assert_matches(done / "edited.xlsx", other, ALONE)
    for name, (made, code) in cases.items():
        assert_matches(done / f"{name}.xlsx", made, code)
        stored, calculated = (sheets(folder / f"{name}.xlsx") for folder in (tmp_path, done))
        for sheet, rows in stored.items():
            for old, new in zip(chain(*rows), chain(*calculated[sheet]), strict=True):
                assert old == new or math.isclose(old, new, rel_tol=1e-7, abs_tol=1e-9), (name, sheet)

    saved_again = done / "early.xlsx"
    before = saved_again.read_bytes()
    assert exit_status(["explain", str(release), ALONE, "--out", str(saved_again)]) == 2
    assert saved_again.read_bytes() == before


def test_a_pool_lists_each_year_of_each_area_and_tests_each_window(release, tmp_path):
    land, book = uneven_country(), sheets(explained(release, POOLED, tmp_path / "pool.xlsx"))
    for name, counts in (("Deaths", land.deaths), ("Population", land.population)):
        rows = counts.query("area_code in ['A4', 'A5']").assign(age=lambda rows: rows["age"].clip(upper=85))
        expected = rows.groupby(["sex", "area_code", "year", "age"]).sum().iloc[:, 0].unstack()
        found = {(SEXES[row[0]], row[1], row[3]): row[6:] for row in book[name] if row and row[0] in SEXES}
        assert found == {key: list(values) for key, values in expected.iterrows()}
    sizes = {(row[0], row[2]): row[3:] for row in book["Window"] if len(row) == 8}
    males = land.population.query("sex == 'male'").groupby(["area_code", "year"])["population"].sum()
    assert sizes["A5", "2000-2002"][::4] == [males["A5"].loc[2000:2002].sum(), "no"]
    assert sizes["A4", "1999-2003"][::4] == [males["A4"].sum(), "no"]
    assert sizes["Total", "1999-2003"][::4] == [males[["A4", "A5"]].sum(), "yes"]
    assert "The pool is A4, A5." in text_of(book["Summary"])
    assert all(rows[0][0].startswith("Confidential") for rows in book.values())


def test_a_wider_place_with_many_areas_has_their_sum(release, tmp_path, monkeypatch):
    monkeypatch.setattr("wardlife.publish.explanation.place.MOST_AREAS_LISTED", 4)
    rows = [
        row for row in sheets(explained(release, "P1", tmp_path / "p.xlsx"))["Deaths"] if row[:1] == ["Males"]
    ]
    deaths = (
        uneven_country().deaths.query("sex == 'male' and area_code < 'B'").groupby("year")["deaths"].sum()
    )
    assert [row[2:6] for row in rows] == [["5 areas", year, 1, deaths[year]] for year in (2000, 2001, 2002)]


def test_an_early_release_is_worked_from_its_windows(cli, tmp_path):
    done = cli("explain", EARLY_RELEASE, "national", "--out", tmp_path / "n.xlsx")
    assert "stores no yearly counts" in done.out
    assert "stores no yearly counts" in text_of(sheets(tmp_path / "n.xlsx")["Summary"])
    assert_matches(tmp_path / "n.xlsx", EARLY_RELEASE, "national")


@pytest.mark.slow
def test_a_protected_revision_with_a_trend_an_added_level_and_a_skipped_year(cli, tmp_path):
    land = country(years=range(1997, 2004))
    land.areas["board"] = ["A1", "", "A1", "", "", "A1", "South", "South"]
    settings = {
        "publish": {"smallest_count": 5},
        "period": {"skip_years": [1999]},
        "trend": {"first_year": 2000},
        "geography": {"area_label": "ward", "levels": {"board": "board"}},
    }
    release_of(land, tmp_path, **settings)
    scale(land.population, FIVE_YEARS, 1.4)
    revised = run(cli, land.write(tmp_path, **NO_REPLICATES | settings), "--reason", "More people")

    out = explained(revised, FIVE_YEARS, tmp_path / "kept.xlsx")
    assert_matches(out, revised, FIVE_YEARS, "internal/unprotected/life_expectancy")
    ours, stored, difference, published, rounding = results_in(out)["female", "upper"]
    assert published == round(stored, 1) != stored
    assert (difference, rounding) == pytest.approx((0, ours - published), abs=1e-12)
    book = sheets(out)
    assert [row[3] for row in book["Deaths"] if row[:1] == ["Males"]] == [2000, 2001, 2002, 2003]
    window = text_of(book["Window"])
    assert (
        "ward stands alone, and uses 1999-2003 (without 1999). The shortest that would do is 2000-2002"
        in window
    )
    assert "had in r001" in window
    assert "Males | revised" in text_of(book["Summary"])
    assert "superseded" in text_of(sheets(explained(revised.with_name("r001"), FIVE_YEARS, out))["Summary"])

    ambiguous = cli("explain", revised, "A1", "--out", out)
    assert ambiguous.status == 2 and "--level area or --level board" in ambiguous.err
    rows = sheets(explained(revised, "A1", out, "--level", "board"))["Deaths"]
    assert {row[1] for row in rows if row[:1] == ["Males"]} == {"A1", "A3", "B1"}


@pytest.mark.slow
def test_a_withheld_figure_has_its_reason_and_no_result(tmp_path):
    land = lose_deaths(country(), "B1")
    scale(land.deaths, "A2", 0.15)
    scale(land.deaths, "A1", 0.3)
    settings = {
        "aggregation": {"strategy": "none", "exclude": ["B2"]},
        "method": {"plausible_range": [40, 85], "sexes": ["female"]},
        "publish": {"smallest_count": 25},
    }
    made = release_of(land, tmp_path, **settings)
    reasons = {"A1": "implausible", "A2": "confidential", "A4": "below_minimum", "B1": "deaths_missing"}
    for code, reason in (reasons | {"B2": "excluded"}).items():
        out = explained(made, code, tmp_path / "w.xlsx")
        assert results_in(out)["female", "life_expectancy"] == ["none", "withheld", "withheld"]
        book = sheets(out)
        assert f"Females | {reason} | The figure is withheld." in text_of(book["Summary"])
        assert ("Life tables" in book) == (reason == "implausible")
        if reason == "implausible":
            assert book["Limits"][-1][:2] == ["Plausible", "no"]
    assert "Deaths are missing in B1." in text_of(sheets(explained(made, "P2", out))["Summary"])


@pytest.mark.slow
def test_the_users_text_stays_text(tmp_path):
    land = awkward_country()
    names = AWKWARD_NAMES | {"-5": "https://example.org/", "P1": "{=1+1}" + "long " * 9000}
    land.areas["area_name"] = land.areas["area_code"].map(names).fillna("Other")
    made = release_of(land, tmp_path, method=ONE_SEX)
    out = explained(made, "P2", tmp_path / "names.xlsx")
    deaths = openpyxl.load_workbook(out)["Deaths"]
    cells = {row[1].value: row[2] for row in deaths.iter_rows() if row[0].value == "Males"}
    assert all(cell.data_type == "s" and not cell.hyperlink for cell in cells.values())
    assert {code: cell.value for code, cell in cells.items()} == names | {"P1": names["P1"][:254] + "…"}
    assert ["Name", "=SUM(1,2)"] in sheets(explained(made, "H1", out))["Summary"]
    assert ["Code", "0114"] in sheets(explained(made, "0114", out))["Summary"]


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        (["nowhere"], "has no place with the code 'nowhere'"),
        (["ward a2"], "Did you mean A2?"),
        (["U-A4"], "Did you mean A4 or A5?"),
        (["A1", "--level", "parent"], "Try --level area"),
        (["A1", "--level", "ward"], "Give one of area, parent, national"),
    ],
)
def test_an_unknown_place_is_refused(cli, release, tmp_path, arguments, expected):
    done = cli("explain", release, *arguments, "--out", tmp_path / "new" / "a.xlsx")
    assert done.status == 2 and expected in done.err
    assert listing(tmp_path) == []


def test_a_public_copy_and_a_damaged_release_are_refused(cli, release, tmp_path):
    cli("export", release, tmp_path / "public")
    damaged = shutil.copytree(release, tmp_path / "damaged")
    (damaged / "comparisons.parquet").write_bytes(b"")
    for folder, expected in (("public", "has no counts"), ("damaged", "was altered")):
        done = cli("explain", tmp_path / folder, ALONE, "--out", tmp_path / "a.xlsx")
        assert done.status == 2 and expected in done.err
    assert listing(tmp_path) == ["damaged", "public"]


@pytest.mark.parametrize(("column", "value"), [("life_expectancy", 1e-8), ("upper", 1e-8), ("lower", np.nan)])
def test_a_figure_that_the_formulas_do_not_give_is_refused(cli, release, tmp_path, column, value):
    copy = shutil.copytree(release, tmp_path / "copy")
    rows, record = table(copy), manifest(copy)
    rows.loc[(rows["area_code"] == ALONE) & (rows["sex"] == "female"), column] += value
    rows.to_parquet(copy / "life_expectancy.parquet")
    record["outputs"]["life_expectancy.parquet"] = Checksum.of(copy / "life_expectancy.parquet").model_dump()
    (copy / "manifest.json").write_text(json.dumps(record), encoding="utf-8")
    done = cli("explain", copy, ALONE, "--out", tmp_path / "a.xlsx")
    assert done.status == 2 and f"female {column}" in done.err
    assert listing(tmp_path) == ["copy"]


def test_the_workbook_goes_into_no_release_and_over_no_other_file(cli, release, tmp_path):
    cli("export", release, tmp_path / "public")
    openpyxl.Workbook().save(tmp_path / "own.xlsx")
    (tmp_path / "text.xlsx").write_text("notes")
    (tmp_path / "folder.xlsx").mkdir()
    (tmp_path / "link.xlsx").symlink_to(release / "a.xlsx")
    before = contents(tmp_path), contents(release.parent)
    names = (
        "public/a.xlsx",
        "own.xlsx",
        "text.xlsx",
        "folder.xlsx",
        "link.xlsx",
        "text.xlsx/a.xlsx",
        "a.csv",
    )
    for out in (
        release / "internal" / "a.xlsx",
        release.with_name("r002") / "a.xlsx",
        *map(tmp_path.joinpath, names),
    ):
        assert cli("explain", release, ALONE, "--out", out).status == 2, out
    assert (contents(tmp_path), contents(release.parent)) == before


def test_an_earlier_workbook_is_replaced_whole_or_not_at_all(cli, release, tmp_path, monkeypatch):
    out = explained(release, ALONE, tmp_path / "a.xlsx")
    assert_matches(explained(release, "A2", out), release, "A2")
    before = contents(tmp_path)

    def fail(path):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("wardlife.release.staging.flush", fail)
    assert cli("explain", release, ALONE, "--out", out).status == 1
    assert contents(tmp_path) == before and listing(tmp_path) == ["a.xlsx"]


def test_formulas_have_the_brackets_that_a_spreadsheet_needs():
    a, b, c = (Formula(name, np.float64(value)) for name, value in (("A1", 8), ("B1", 4), ("C1", 2)))
    built = [a - (b - c), a / (b * c), (a + b) * c - 1, -(c**2), (-c) ** 2, a * -3]
    assert [(each.text, each.value) for each in built] == [
        ("A1-(B1-C1)", 6),
        ("A1/(B1*C1)", 1),
        ("(A1+B1)*C1-1", 23),
        ("-(C1^2)", -4),
        ("(-C1)^2", 4),
        ("A1*(-3)", -24),
    ]
