"""The page of checks shows the input's own numbers and names for every place, and is never left out of date."""

import html
import re
import tomllib
from datetime import datetime

import pandas as pd
import pytest

from countries import country
from wardlife.inputs import read
from wardlife.publish import checks_page

TRIPLED = ["W01", "W12", "W23"]


@pytest.fixture
def land():
    return country({f"P{p}": {f"W{p}{a}": 9000 + 700 * a + 90 * p for a in range(8)} for p in range(4)})


@pytest.fixture
def checked(land, tmp_path, cli):
    """Check `land` with these sections of the configuration, and return the exit status and the page."""

    def check(**sections):
        page = tmp_path / "checks.html"
        status = cli("check", land.write(tmp_path, **sections), "--year", 2001, "--page", page).status
        return status, html.unescape(page.read_text())

    return check


def cards(text):
    """The HTML of each place's card, by the place's code."""
    found = text.partition("What became of every count")[0].split('<details class="card')[1:]
    return {re.search(r"<summary>(\w+)", card)[1]: card for card in found}


def triple_a_year(land):
    land.deaths.loc[land.deaths.eval(f"area_code in {TRIPLED} and year == 2001"), "deaths"] *= 3


def add_persons(land):
    persons = land.deaths.groupby(["area_code", "year", "age"], as_index=False)["deaths"].sum()
    land.deaths = pd.concat([land.deaths, persons.assign(sex="persons")], ignore_index=True)


def test_deaths_that_the_file_repeats_under_persons_are_charted_once(land, checked):
    males, females = (
        land.deaths.query(f"year == 2002 and sex == '{sex}'")["deaths"].sum() for sex in ("male", "female")
    )
    land.deaths.loc[len(land.deaths)] = ["W01", "male", 1901, 80, 70]
    add_persons(land)
    text = checked()[1]
    assert f"<td>2002<td>{males:,}<td>{females:,}<td>{males + females:,}\n" in text
    for in_the_warning_of_a_stray_year in ("1901: 70 deaths", f"<td>2002<td>{males + females:,}\n"):
        assert in_the_warning_of_a_stray_year in text


def test_each_area_has_a_chart_and_a_line_that_accepts_it_alone(land, checked):
    triple_a_year(land)
    before = cards(checked()[1])
    assert sorted(before) == TRIPLED
    for code, card in before.items():
        # The chart is of the ages that its title names, if it names any.
        youngest = int(re.search(r"<figcaption>Deaths, (?:ages (\d+)\+, )?by year", card)[1] or 0)
        rows = land.deaths.query(f"area_code == '{code}' and year == 2001 and age >= {youngest}")
        own = rows["deaths"].sum()
        assert f"{code} (Ward {code})" in card
        assert ('role="img"' in card, f"<td>2001<td>{own:,}<td>" in card) == (True, True)
    _, text = checked(checks=tomllib.loads(re.search(r"<code>(accept = .*?)</code>", before["W12"])[1]))
    assert {code: "<mark>accepted" in card for code, card in cards(text).items()} == {
        "W01": False,
        "W12": True,
        "W23": False,
    }
    assert "It concerns 2 areas." in text


def test_a_warning_with_no_cases_of_its_own_names_and_charts_its_areas_and_whole_parents(land, checked):
    add_persons(land)
    wrong = "(area_code == 'W03' or area_code.str.startswith('W2')) and sex == 'persons' and year == 2000 and age == 80"
    land.deaths.loc[land.deaths.eval(wrong), "deaths"] += 40
    found = cards(checked()[1])
    assert list(found) == ["W03", "P2"]
    assert all(f"W2{a} (Ward W2{a})" in found["P2"] for a in range(8))
    assert all('role="img"' in card and "male and female, 2000." in card for card in found.values())


def test_places_beyond_those_that_are_drawn_keep_their_numbers(land, checked, monkeypatch):
    monkeypatch.setattr(checks_page, "MOST_DRAWN", 14)
    jumped = land.population.eval("year == 2003 and area_code < 'W2'")
    land.population.loc[jumped, "population"] *= 1.3
    found = cards(checked()[1].partition("<h3><code>population_jump")[2])
    assert (len(found), sum('role="img"' in card for card in found.values())) == (16, 14)
    for code, card in found.items():
        males = land.population.query(f"area_code == '{code}' and sex == 'male' and year == 2003")
        assert f"<td>2003<td>{males['population'].sum():,.0f}<td>" in card


@pytest.mark.parametrize(("sections", "said"), [({}, "negative"), ({"period": {"yeers": 3}}, "yeers")])
def test_a_refusal_replaces_the_page_of_a_sound_input(land, checked, sections, said):
    assert "no warning" in checked()[1]
    land.deaths.loc[50, "deaths"] = -1
    began = datetime.now().astimezone().replace(microsecond=0)
    status, text = checked(**sections)
    assert (status, "no warning" in text, "The input was refused" in text, said in text) == (
        2,
        False,
        True,
        True,
    )
    assert datetime.fromisoformat(re.search(r'datetime="(.*?)"', text)[1]) >= began


def test_a_check_that_is_interrupted_leaves_no_earlier_verdict(checked, monkeypatch):
    assert "no warning" in checked()[1]

    def interrupt(*_, **__):
        raise KeyboardInterrupt

    monkeypatch.setattr(read, "examine_inputs", interrupt)
    status, text = checked()
    assert (status, "no warning" in text, "has not finished" in text) == (130, False, True)
