"""A warning reaches every figure that it concerns, until the office accepts it."""

import json

import pandas as pd
import pytest

import wardlife
from countries import country
from releases import run, table

SIZES = {"P": {"A": 30_000, "B": 9000, "C": 20_000}, "Q": {"D": 25_000, "E": 12_000}}
NAME = "unexpected_deaths"


@pytest.fixture
def land():
    """The males of B, whose name is hostile, have three times their deaths in 2001."""
    made = country(SIZES)
    made.deaths.loc[made.deaths.eval("area_code == 'B' and sex == 'male' and year == 2001"), "deaths"] *= 3
    made.areas.loc[1, "area_name"] = "<script>B</script>"
    return made


def doubted(frame):
    marked = (
        frame["doubtful_input"]
        if "doubtful_input" in frame
        else frame["flags"].str.contains("doubtful_input")
    )
    return set(frame.loc[marked, ["area_code", "sex"]].itertuples(index=False, name=None))


def test_the_rows_carry_the_flag_in_every_table(land, tmp_path):
    survey = land.population.query("year == 2001").assign(
        respondents=100, unhealthy=lambda rows: 5 + rows["age"] // 3
    )
    survey.drop(columns="population").to_csv(tmp_path / "health.csv", index=False)
    land.areas["deprivation"] = [1, 2, 3, 4, 5]
    config = land.write(tmp_path, input={"health": "health.csv"}, models={"run": ["hierarchical"]})
    with pytest.warns(UserWarning, match=NAME):
        folder = wardlife.run(config, 2001, tmp_path / "out").path
    for name in (
        "life_expectancy",
        "quantities",
        "healthy_life_expectancy",
        "comparisons",
        "internal/life_tables",
    ):
        assert doubted(pd.read_parquet(folder / f"{name}.parquet")) == {
            ("B", "male"),
            ("P", "male"),
            ("national", "male"),
        }
    assert doubted(pd.read_parquet(folder / "modelled.parquet")) == {("B", "male")}
    groups = pd.read_parquet(folder / "inequality.parquet")
    assert set(groups.loc[groups["flags"].str.contains("doubtful_input"), "sex"]) == {"male"}


def test_a_notebook_flags_the_same_rows_and_can_accept(land):
    frame = land.deaths.merge(land.population)
    for function, arguments in (
        (wardlife.life_expectancy, {"by": ["area_code", "sex"]}),
        (wardlife.modelled_life_expectancy, {}),
    ):
        with pytest.warns(UserWarning, match=NAME):
            assert doubted(function(frame, **arguments)) == {("B", "male")}
        assert doubted(function(frame, accept=NAME, **arguments)) == set()


@pytest.mark.parametrize(
    ("entry", "accepted"),
    [(NAME, True), (f"{NAME}:B", True), (f"{NAME}:P", True), (f"{NAME}:Q", False), ("lost_rows", False)],
)
def test_accepting_clears_the_flag_and_satisfies_warnings_fatal(land, tmp_path, cli, entry, accepted):
    config = land.write(tmp_path, checks={"accept": [entry], "warnings_fatal": True})
    done = cli("run", config, "--year", 2001, "--direct", "--out", tmp_path / "out")
    assert (done.status, (tmp_path / "out").exists()) == (0 if accepted else 2, accepted)
    if accepted:
        folder = tmp_path / "out/2001/r001"
        manifest = json.loads((folder / "manifest.json").read_text())
        assert manifest["warnings"] == [{"name": NAME, "accepted": True}]
        assert manifest["configuration"]["checks"]["accept"] == [entry]
        assert doubted(pd.read_parquet(folder / "life_expectancy.parquet")) == set()


@pytest.mark.parametrize(
    ("entry", "message"), [("unexpected_death", f"nearest is '{NAME}'"), (f"{NAME}:Z", "'Z'")]
)
def test_what_is_accepted_must_exist(land, tmp_path, cli, entry, message):
    done = cli("check", land.write(tmp_path, checks={"accept": [entry]}), "--year", 2001)
    assert (done.status, message in done.err) == (2, True)


def test_a_rerun_repeats_the_warnings(land, tmp_path, cli):
    command = "run", land.write(tmp_path), "--year", 2001, "--direct", "--out", tmp_path / "out"
    first, second = cli(*command).out, cli(*command).out
    assert "No release was added" in second
    for said in (first, second):
        assert f"[{NAME}]" in said
        assert "B (<script>B</script>), male, 2001" in said
        assert "3 of 16 rows" in said


def test_the_page_shows_the_evidence_even_of_a_fatal_warning(land, tmp_path, cli):
    page = tmp_path / "pages" / "checks.html"
    done = cli("check", land.write(tmp_path, checks={"warnings_fatal": True}), "--year", 2001, "--page", page)
    text = page.read_text()
    assert (done.status, text.count('role="img"'), "<script" in text) == (2, 4, False)
    own = land.deaths.query("area_code == 'B' and sex == 'male' and year == 2001")["deaths"].sum()
    for part in (
        f"<td>2001<td>{own}<td>",
        f"{land.deaths['deaths'].sum():,}<td>in all",
        "It concerns 1 area.",
        "B (&lt;script&gt;B&lt;/script&gt;)",
        "The input was refused: warnings_fatal is set",
    ):
        assert part in text


def test_a_reversed_scale_of_deprivation_flags_the_figures_by_deprivation_and_no_others(cli, tmp_path):
    land = country({"P": {f"W{rank}": 9000 for rank in range(10)}}, range(1998, 2004))
    land.areas["deprivation"] = range(10)
    rank = land.deaths["area_code"].str[1].astype(int)
    land.deaths["deaths"] = (land.deaths["deaths"] * (1.25 - 0.05 * rank)).round()
    sections = {"simulation": {"replicates": 0}, "trend": {"first_year": 1999}, "mortality": {"gaps": True}}
    config = land.write(tmp_path, **sections)
    release = run(cli, config)

    def flagged(name):
        return table(release, name)["flags"].astype(str).str.contains("doubtful_input")

    for name in ("inequality", "deciles", "quintiles", "inequality_trend"):
        assert flagged(name).all()
    assert (flagged("gaps") == (table(release, "gaps")["against"] == "least_deprived")).all()
    assert not flagged("life_expectancy").any()
    assert not flagged("trend").any()
    assert cli("verify", release, "--recompute").status == 0

    release = run(cli, land.write(tmp_path, **sections, checks={"accept": ["deprivation_reversed"]}))
    assert not flagged("inequality").any()
