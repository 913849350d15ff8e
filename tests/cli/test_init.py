import shlex
import tomllib
from pathlib import Path

import pandas as pd
import pytest

from countries import country
from wardlife.config import load_config
from wardlife.inputs import read_inputs

FOREIGN = {
    "area_code": "Település",
    "sex": "Nem",
    "year": "Év",
    "age": "Korcsoport",
    "deaths": "Fő",
    "population": "Fő",
}


@pytest.fixture
def made(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return country({"P1": {"0114": 40000, "0115": 9000}, "P2": {"2201": 20000}})


def start(cli, deaths, population, *options, encoding="utf-8"):
    """What `init` says, and what it writes."""
    deaths.to_csv("d.csv", index=False, encoding=encoding)
    population.to_csv("p.csv", index=False, encoding=encoding)
    finished = cli("init", "d.csv", "p.csv", *options)
    assert finished.status == 0, finished.err
    return finished.out, Path("wards.toml").read_text(encoding="utf-8")


def read(said, config="wards.toml"):
    """The counts of the command that it printed last."""
    *command, year = shlex.split(said.splitlines()[-1])
    assert command == ["wardlife", "run", str(config), "--year"], said
    return read_inputs(load_config(config), int(year)).counts


def assert_all_deaths(counts, made):
    expected = made.deaths[made.deaths["year"].isin(counts.years)].groupby("area_code")["deaths"].sum()
    assert counts.deaths[:, :2].sum(axis=(1, 2, 3)).tolist() == pytest.approx(expected.tolist())


def test_foreign_headings_are_known_by_their_values(made, cli):
    deaths, population = (
        each.rename(columns=FOREIGN).iloc[:, ::-1] for each in (made.deaths, made.population)
    )
    made.areas.set_axis(["Kód", "Név", "Megye", "Megyenév"], axis=1).to_csv("a.csv", index=False)
    said, text = start(cli, deaths, population, "--areas", "a.csv")
    counts = read(said)
    assert_all_deaths(counts, made)
    assert list(counts.geography.parents.codes) == ["P1", "P2"]
    assert "# Guessed: age is 'Korcsoport'" in text and tomllib.loads(text)["method"] == {
        "preset": "calibrated"
    }


def test_nothing_is_overwritten_or_written_for_a_missing_file(made, cli, tmp_path):
    assert cli("init", "d.csv", "p.csv").status == 2 and not list(tmp_path.iterdir())
    _, text = start(cli, made.deaths, made.population)
    assert cli("init", "p.csv", "d.csv").status == 2
    assert (tmp_path / "wards.toml").read_text(encoding="utf-8") == text


@pytest.mark.parametrize(("codes", "total"), [(["X1", "X2", "X3"], "X"), (["1", "10", "11"], "50")])
def test_a_total_among_the_areas_becomes_their_parent(made, cli, codes, total):
    new = {"area_code": dict(zip(made.areas["area_code"], codes, strict=True))}
    tables = [each.replace(new) for each in (made.deaths, made.population)]
    sums = [each.assign(area_code=total).groupby(list(each)[:-1], as_index=False).sum() for each in tables]
    counts = read(start(cli, *map(pd.concat, zip(tables, sums, strict=True)))[0])
    assert (list(counts.geography.areas.codes), list(counts.geography.parents.codes)) == (codes, [total])


def test_causes_are_summed_and_an_unknown_split_is_asked_about(made, cli):
    halves = made.deaths.assign(deaths=made.deaths["deaths"] / 2)
    deaths = pd.concat([halves.assign(cause="heart"), halves.assign(cause="other")])
    assert_all_deaths(read(start(cli, deaths, made.population)[0]), made)
    deaths.rename(columns={"cause": "variant"}).to_csv("d.csv", index=False)
    said = cli("init", "d.csv", "p.csv", "--out", "b.toml").out
    assert (
        '# sum_over = ["variant"]' in said and "does not run yet" in said and "wardlife check b.toml" in said
    )


def test_an_encoding_and_pooled_years(made, cli):
    names = {"0114": "Новосибирск", "0115": "Екатеринбург", "2201": "Челябинская область"}
    deaths, population = (
        each.query("1999 <= year <= 2002")
        .replace({"area_code": names})
        .assign(year="1999-2002")
        .groupby(list(each)[:-1], as_index=False)
        .sum()
        for each in (made.deaths, made.population)
    )
    counts = read(start(cli, deaths, population, encoding="cp1251")[0])
    assert set(counts.geography.areas.codes) == set(names.values())
    assert counts.deaths[:, :2].sum() == pytest.approx(deaths["deaths"].sum())


@pytest.mark.parametrize(
    ("files", "areas", "year", "males"),
    [
        ("eurostat/*magec* eurostat/*pjan* --areas eurostat/areas.csv", 3, 2018, 1_601),
        ("cdc_wonder/*10Yr* cdc_wonder/*10Yr*", 6, 2018, 1_458_360),
        ("hmd/D* hmd/P*", 1, 2014, 53_232.89),
        ("iceland/MAN05* iceland/MAN02*", 1, 2020, 1_169),
        ("statsnz/V* statsnz/D*", 1, 2021, 18_006),
    ],
)
def test_publishers_files_need_nothing_more(shared, cli, tmp_path, files, areas, year, males):
    arguments = [each if each[0] == "-" else next((shared / "as_saved").glob(each)) for each in files.split()]
    assert "wardlife run" in cli("init", *arguments, "--out", tmp_path / "w.toml").out
    config = load_config(tmp_path / "w.toml")
    counts = read_inputs(config, year).counts
    assert len(counts.geography.areas) == areas
    assert round(counts.deaths[:, 0, list(counts.years).index(year)].sum(), 2) == males
    assert config.input.population[0].counted == ("start" if "pjan" in files else None)
