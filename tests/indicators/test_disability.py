"""Disability-free life expectancy, beside healthy life expectancy or alone."""

import openpyxl
import pandas as pd
import pytest

import reference
import wardlife
from countries import country
from releases import QUICK, run, table
from workbooks import titled

FIGURE = "disability_free_life_expectancy"
ANSWERS = {"category": "limitation", "healthy": "Not limited"}
DISABILITY = {"disability": {"path": "disability.csv", **ANSWERS}}
BANDS = [0, 1, *range(5, 90, 5)]


def census(land):
    """The share with a disability differs by area, sex and age. Returns the table, and those shares."""
    cells = land.population.query("year == 2001 and age in (0, 50, 65)")[["area_code", "sex", "age"]]
    place = pd.factorize(cells["area_code"])[0] + 7 * (cells["sex"] == "female")
    a_lot, a_little = 11 + 2 * cells["age"] + place, 43 + cells["age"] + place**2 // 5
    counts = {"Limited a lot": a_lot, "Limited a little": a_little, "Not limited": 800 - 3 * place}
    answered = sum(counts.values())
    counts |= {"Not stated": 30, "All categories": answered + 30}
    rows = pd.concat(cells.assign(limitation=name, count=each) for name, each in counts.items())
    return rows, cells.assign(share=(a_lot + a_little) / answered)


def by_sullivan(land, shares, code, sex, age):
    own = f"area_code == '{code}' and sex == '{sex}'"
    deaths, people = (
        each.query(f"{own} and 2000 <= year <= 2002")
        .pipe(lambda f: f.groupby(f["age"].clip(upper=85)).sum())
        .iloc[:, -1]
        for each in (land.deaths, land.population)
    )
    well = 1 - shares.query(own).set_index("age")["share"].reindex(BANDS).ffill()
    first = BANDS.index(age)
    return reference.expectancy(BANDS[first:], (deaths / people).tolist()[first:], well.tolist()[first:])


@pytest.mark.slow
@pytest.mark.parametrize("with_health", [False, True])
def test_a_release_has_sullivans_figure_in_its_table_and_its_workbook(cli, tmp_path, with_health):
    land = country()
    rows, shares = census(land)
    rows.to_csv(tmp_path / "disability.csv", index=False)
    shares.drop(columns="share").assign(respondents=90, unhealthy=30).to_csv(tmp_path / "h.csv", index=False)
    inputs = DISABILITY | ({"health": "h.csv"} if with_health else {})
    release = run(cli, land.write(tmp_path, input=inputs, publish={"formats": ["parquet", "xlsx"]}, **QUICK))

    figures = table(release, FIGURE).set_index(["area_code", "sex", "age"])[FIGURE]
    for key in [("A1", "male", 0), ("B2", "female", 0), ("B1", "female", 65)]:
        assert figures[key] == pytest.approx(by_sullivan(land, shares, *key))
    book = openpyxl.load_workbook(release / "tables.xlsx")
    shown = titled(book, "Disability-free").loc["A1", "Males: figure (years)"]
    assert shown == pytest.approx(by_sullivan(land, shares, "A1", "male", 0), abs=0.05)
    assert (release / "healthy_life_expectancy.parquet").exists() == with_health
    if with_health:
        healthy = table(release, "healthy_life_expectancy").query("age == 0")["healthy_life_expectancy"]
        assert healthy.tolist() == pytest.approx((table(release)["life_expectancy"] * 2 / 3).tolist())


@pytest.mark.slow
def test_a_changed_answer_makes_a_protected_revision_that_is_marked_and_verified(cli, tmp_path):
    land = country()
    rows, _ = census(land)
    rows.to_csv(tmp_path / "disability.csv", index=False)
    config = land.write(tmp_path, input=DISABILITY, publish={"smallest_count": 5}, **QUICK)
    first = run(cli, config)
    rows.iloc[::-1].to_csv(tmp_path / "disability.csv", index=False)
    assert run(cli, config) == first

    changed = rows.eval("area_code == 'B2' and limitation in ('Limited a lot', 'All categories')")
    rows.assign(count=rows["count"] + 90 * changed).to_csv(tmp_path / "disability.csv", index=False)
    second = run(cli, config)
    areas = table(second, FIGURE).query("level == 'area'")
    assert set(areas["area_code"][areas["flags"].str.contains("revised")]) == {"B2"}
    assert set(areas.query("area_code == 'B2'")["age"]) == {0, 65}
    assert areas[FIGURE].equals(areas[FIGURE].round(1))
    for release, source in ((second, "The inputs"), (first, "The stored counts")):
        done = cli("verify", release, "--recompute")
        assert (done.status, f"{source} give the same" in done.out) == (0, True)


def test_the_python_functions_read_a_row_for_each_answer():
    land = country({"P": {"A1": 9000, "B1": 12000}}, years=range(2000, 2003))
    rows, shares = census(land)
    rows["code"] = pd.factorize(rows["limitation"])[0]
    frame, by = land.deaths.assign(population=land.population["population"]), ["area_code", "sex"]
    options = {"replicates": 0, "open_age": 85, **ANSWERS}
    with pytest.warns(UserWarning, match="'Not stated' are left out"):
        free = wardlife.disability_free_life_expectancy(frame, by, disability=rows, **options)
        healthy = wardlife.healthy_life_expectancy(frame, by, health=rows, **options)
    for key in [("A1", "male", 0), ("B1", "female", 65)]:
        assert free.set_index([*by, "age"])[FIGURE][key] == pytest.approx(by_sullivan(land, shares, *key))
    assert healthy["healthy_life_expectancy"].tolist() == free[FIGURE].tolist()

    for faulty, message in (
        ({"disability": pd.concat([rows, rows[:1]])}, "repeated row"),
        ({"disability": rows, "healthy": "Not limted"}, "Did you mean 'Not limited'"),
        ({"disability": rows, "healthy": None}, "are needed together"),
    ):
        with pytest.raises(wardlife.InputError, match=message):
            wardlife.disability_free_life_expectancy(frame, by, **options | faulty)
