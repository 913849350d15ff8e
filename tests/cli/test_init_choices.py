"""`init` gives columns the roles that their values allow, and leaves to the user what two readings fit."""

import re
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from countries import country
from wardlife.config import load_config
from wardlife.core.errors import InputError
from wardlife.guessing.draft import Answer, DraftSection
from wardlife.guessing.proposal import areas_file, propose_config
from wardlife.inputs import read_inputs

CONFIG = Path("wards.toml")
KEYS = ["area_code", "sex", "year", "age"]


@pytest.fixture
def made(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    sizes = {"P1": {"A1": 9000, "A2": 14000}, "P2": {"B1": 20000, "B2": 6000}}
    return country(sizes, years=range(2000, 2003))


def propose(deaths, population, areas=None):
    """Write the frames, and return the text of the proposal. A string is a path that is written already."""
    paths = []
    for table, name in ((deaths, "d.csv"), (population, "p.csv"), (areas, "a.csv")):
        if isinstance(table, pd.DataFrame):
            table.to_csv(name, index=False)
        paths.append(None if table is None else Path(table if isinstance(table, str) else name))
    proposal = propose_config(*paths, None, CONFIG)
    proposal.write_areas(areas_file(CONFIG))
    return proposal.text


def read(text, answers="", gap="…"):
    """Settle each choice by the next letter of `answers`, as its comments say, and read the input."""
    letters, lines, chosen = list(answers), [], False
    for line in text.splitlines():
        if letters and (answer := re.match(r"# \((\w)\) ", line)):
            chosen = answer[1] == letters[0]
        elif letters and line.startswith("undecided"):
            chosen, letters = False, letters[1:]
        else:
            lines.append(line[2:].replace("…", gap) if chosen else line)
    assert not letters, text
    CONFIG.write_text("\n".join(lines), encoding="utf-8")
    return read_inputs(load_config(CONFIG), 2001)


def by_area_and_sex(deaths):
    return deaths.groupby(["area_code", "sex"])["deaths"].sum().unstack()[["male", "female"]].to_numpy()


def assert_deaths(inputs, deaths):
    assert inputs.counts.deaths[:, :2].sum(axis=(2, 3)) == pytest.approx(by_area_and_sex(deaths))


def summed(table, **labels):
    return table.assign(**labels).groupby(KEYS, as_index=False).sum()


def national(table):
    return summed(table, area_code="X").drop(columns="area_code")


def records(deaths):
    return deaths.loc[deaths.index.repeat(deaths["deaths"]), KEYS].reset_index(drop=True)


@pytest.mark.parametrize(
    ("died_in", "lived_in"), [("municipality", "municipality_of_residence"), ("Hely", "Lakhely")]
)
def test_two_places_are_a_choice_that_stops_the_run(made, died_in, lived_in):
    away = made.deaths["deaths"] // 3
    parts = [
        made.deaths.assign(deaths=made.deaths["deaths"] - away, place=made.deaths["area_code"]),
        made.deaths.assign(deaths=away, place="B1"),
    ]
    deaths = pd.concat(parts).groupby(["place", *KEYS], as_index=False).sum()
    text = propose(deaths.rename(columns={"place": died_in, "area_code": lived_in}), made.population)
    with pytest.raises(InputError, match="a choice is still open"):
        read(text)
    letter = {name: each for each, name in re.findall(r"# \((\w)\) '(\w+)'", text)}
    assert_deaths(read(text, letter[lived_in]), made.deaths)
    assert_deaths(read(text, letter[died_in]), deaths.assign(area_code=deaths["place"]))


def test_residence_stays_on_offer_when_it_is_refused(made):
    deaths = records(made.deaths).rename(columns={"area_code": "Hely"})
    deaths["Lakhely"] = deaths["Hely"].mask(deaths.index % 9 == 0, "B1").mask(deaths.index == 7, "abroad")
    text = propose(deaths, made.population)
    assert re.search(r"# \(b\) 'Lakhely'.* This is refused: unknown area", text), text
    with pytest.raises(InputError, match="a choice is still open"):
        read(text)


def test_a_guessed_area_does_not_hide_a_second_place(made):
    deaths = records(made.deaths).rename(columns={"area_code": "Hely"})
    deaths["region"] = deaths["Hely"].str[0].mask(deaths.index % 9 == 0, "B")
    text = propose(deaths, made.population)
    assert re.findall(r"# \(\w\) '(\w+)'", text) == ["Hely", "region"]
    assert_deaths(read(text, "a"), made.deaths)


def test_two_years_are_a_choice(made):
    deaths = records(made.deaths)
    late = (deaths.index % 5 == 0) & (deaths["year"] < 2002)
    text = propose(
        deaths.assign(Bejegyezve=deaths["year"] + late).rename(columns={"year": "Év"}), made.population
    )
    for letter, years in zip("ab", (deaths["year"], deaths["year"] + late), strict=True):
        counts = read(text, letter).counts
        assert counts.deaths[:, :2].sum(axis=(0, 1, 3)).tolist() == years.value_counts().sort_index().tolist()


def test_a_weight_is_a_choice_with_the_total_of_each_answer(made):
    deaths = records(made.deaths)
    deaths["weight"] = np.where(deaths["area_code"] == "A2", 2, 1)
    text = propose(deaths, made.population)
    assert re.findall(r"gives ([\d,]+) deaths", text) == [f"{deaths['weight'].sum():,}", f"{len(deaths):,}"]
    assert_deaths(read(text, "a"), deaths.assign(deaths=deaths["weight"]))
    assert_deaths(read(text, "b"), made.deaths)


def test_numbers_beside_repeated_rows_may_be_counts_or_not(made):
    deaths = records(made.deaths)
    deaths["Szám"] = np.random.default_rng(0).geometric(0.4, len(deaths))
    text = propose(deaths, made.population)
    assert_deaths(read(text, "a"), made.deaths)
    assert_deaths(read(text, "b"), deaths.assign(deaths=deaths["Szám"]))


def test_two_columns_of_counts_are_a_choice(made):
    deaths = made.deaths.rename(columns={"deaths": "Első"}).assign(Második=made.deaths["deaths"] * 2)
    text = propose(deaths, made.population)
    assert_deaths(read(text, "a"), made.deaths)
    assert_deaths(read(text, "b"), made.deaths.assign(deaths=deaths["Második"]))


@pytest.mark.slow
@pytest.mark.parametrize("one_area", [False, True])
def test_sexes_in_unknown_words_are_asked_about(made, one_area):
    tables = (made.deaths, made.population)
    tables = [national(each) if one_area else each for each in tables]
    foreign = [
        each.replace({"male": "男", "female": "女"}).rename(columns={"sex": "性別"}) for each in tables
    ]
    text = propose(*foreign)
    males = "a" if "(a) The sex, with '男'" in text else "b"
    assert_deaths(read(text, males * 2), summed(made.deaths, area_code="X") if one_area else made.deaths)


def test_causes_and_years_are_not_areas(made):
    deaths = national(made.deaths)
    tumours = deaths["deaths"] // 3
    parts = {"Tumores (C00-D48)": tumours, "Corazón (I00-I99)": deaths["deaths"] - tumours}
    deaths = pd.concat(deaths.assign(deaths=counts, Grupo=name) for name, counts in parts.items())
    deaths = deaths.rename(columns={"year": "Kód"}).assign(Név=deaths["year"], Eredet="Total")
    assert_deaths(read(propose(deaths, national(made.population))), summed(made.deaths, area_code="X"))


def test_the_smallest_places_are_the_areas(made):
    deaths, population = (
        each.assign(district=each["area_code"].str[0]).rename(columns={"area_code": "Barri"})
        for each in (made.deaths, made.population)
    )
    inputs = read(propose(deaths, population))
    assert_deaths(inputs, made.deaths)
    assert list(inputs.counts.geography.parents.codes) == ["A", "B"]


def test_labels_are_preferred_to_their_codes(made):
    def paired(table):
        bands = {age: f"{age}-{age + 4}" for age in range(5, 90, 5)} | {0: "0", 1: "1-4", 90: "90+"}
        codes = {age: f"A{number}" for number, age in enumerate(sorted(bands))}
        table = table.rename(columns={table.columns[-1]: "Value"})
        ages = table.pop("age")
        return table.assign(AGE=ages.map(codes), Age=ages.map(bands), Frequency="Annual")

    counts = read(propose(paired(made.deaths), paired(made.population))).counts
    assert (
        counts.deaths[:, :2].sum(axis=(0, 1, 2)).tolist()
        == made.deaths.groupby("age")["deaths"].sum().tolist()
    )


def test_each_file_takes_its_labels_from_its_name(made):
    for (sex, year), part in made.deaths.groupby(["sex", "year"]):
        part.drop(columns=["sex", "year"]).to_csv(f"deaths_{sex}_{year}.csv", index=False)
    assert_deaths(read(propose("deaths_*.csv", made.population)), made.deaths)


def test_regions_known_only_by_their_sums_become_parents(made):
    def with_totals(table):
        regions = table["area_code"].str[0].map({"A": "North", "B": "South"})
        return pd.concat([table, summed(table, area_code=regions), summed(table, area_code="Land")])

    inputs = read(propose(with_totals(made.deaths), with_totals(made.population)))
    assert_deaths(inputs, made.deaths)
    assert list(inputs.counts.geography.parents.codes) == ["North", "South"]


def test_unknowns_are_spread_only_if_the_reader_asks(made):
    text = propose(pd.concat([made.deaths, summed(made.deaths, sex="9")]), made.population)
    assert "unknown_sex" not in text
    assert_deaths(read(text), made.deaths)
    areas_file(CONFIG).unlink()
    text = propose(pd.concat([made.deaths, made.deaths.tail(1).assign(sex="9", deaths=4)]), made.population)
    assert read(text).counts.deaths[:, :2].sum() == pytest.approx(made.deaths["deaths"].sum() + 4)


def test_a_dash_is_nil_only_if_the_user_says_so(made):
    text = propose(made.deaths.replace({"deaths": {0: "-"}}), made.population)
    assert_deaths(read(text, "a"), made.deaths)
    with pytest.raises(InputError, match="never read as zero"):
        read(text, "b")


def test_every_inferred_setting_is_marked(made):
    worded = {"male": "Sexe masculin", "female": "Sexe féminin"}
    wide = made.population.replace(worded).pivot_table("population", ["area_code", "sex", "age"], "year")
    Path("p.csv").write_text(
        f"Habitants au 1er janvier\n\n{wide.rename_axis(['Lieu', 'S', 'Classe']).to_csv()}", "utf-8"
    )
    areas = pd.concat([made.areas.assign(year=year) for year in (2000, 2001)])
    text = propose(records(made.deaths), "p.csv", areas)
    assert_deaths(read(text), made.deaths)
    settings = tomllib.loads(text)["input"]
    assert settings["population"]["counted"] == "start"
    marked = re.findall(r"# Guessed: .*\n(\w+) =", text)
    assert marked == [key for table in settings.values() for key in table if key != "path"]
    assert {"one_row_per_death", "columns", "labels", "distinct"} < set(marked)


def test_a_missing_year_is_left_to_fill_in(made):
    population = made.population.query("year == 2001").drop(columns="year")
    counts = read(propose(made.deaths, population, made.areas), "a", gap="2001").counts
    assert counts.population[:, :2, 1].sum() == population["population"].sum()


def test_ages_as_headings_of_blocks_are_named_as_the_cause(made):
    people = made.population.query("year == 2001").pivot_table("population", ["age", "area_code"], "sex")
    blocks = (
        f"{age} years,,\n{block.droplevel(0).to_csv(header=False)}" for age, block in people.groupby("age")
    )
    Path("p.csv").write_text("Residents in 2001\n,Females,Males\n" + "".join(blocks))
    assert "TO CHOOSE: each age is a heading above a block of rows" in propose(made.deaths, "p.csv")


def test_an_answer_adds_to_the_settings_that_are_there():
    entry = DraftSection("deaths", {"sum_over": ["cause"], "keep": {"a.b": ["x"]}})
    entry.ask("?", Answer("Add", {"sum_over": ["unit"]}), Answer("One", {"keep": {"unit": ["y"]}}))
    head, add, one = re.split(r"# \(\w\) .*\n", "\n".join(entry.lines()[1:-1]))
    assert tomllib.loads(head + add.replace("# ", "")) == {
        "sum_over": ["cause", "unit"],
        "keep": {"a.b": ["x"]},
    }
    assert tomllib.loads(head + one.replace("# ", "")) == {
        "sum_over": ["cause"],
        "keep": {"a.b": ["x"], "unit": ["y"]},
    }
