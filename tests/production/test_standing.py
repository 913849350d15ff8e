"""A release stands until something that it uses changes, and only a real revision can follow it."""

import pytest
from openpyxl import load_workbook

from causes import BY_CAUSE, with_causes
from countries import country
from releases import by_area, contents, listing, manifest, run, scale, table

QUICK = {"simulation": {"replicates": 0}}
SHORT = {"P": {"A": 600, "B": 650, "C": 700, "D": 750}, "Q": {"E": 600, "F": 620, "G": 640, "H": 660}}


def until(land, year):
    land.deaths, land.population = (each[each["year"] <= year] for each in (land.deaths, land.population))
    return land


@pytest.mark.parametrize("first_year", [1998, 2000], ids=["a slid window", "no longer window"])
def test_later_years_reissue_nothing_and_a_revision_keeps_the_window(cli, tmp_path, first_year):
    def land():
        return country(years=range(first_year, 2005))

    first = run(cli, until(land(), 2002).write(tmp_path, **QUICK))
    assert run(cli, land().write(tmp_path, **QUICK)) == first
    done = cli("verify", first, "--recompute")
    assert (done.status, "from the input files" in done.out) == (0, True), done.err

    revised = land()
    scale(revised.population, "B1", 1.01)
    second = run(cli, revised.write(tmp_path, **QUICK))
    assert by_area(second).loc["A3", ["first_year", "last_year"]].tolist() == [first_year, 2002]
    assert [each["name"] for each in manifest(second)["revision"]["differences"]] == ["population"]

    afresh = run(cli, revised.write(tmp_path, aggregation={"keep_units": False}, **QUICK))
    assert by_area(afresh, "revisions")["unit_changed"][["A1", "A3"]].tolist() == [False, True]


def test_saving_the_files_again_in_another_form_adds_no_release(cli, tmp_path):
    land = country()
    first = run(cli, land.write(tmp_path, **QUICK))
    land.deaths.iloc[::-1].rename(columns={"deaths": "Tote"}).to_csv(tmp_path / "d.csv", index=False, sep=";")
    land.areas["notes"] = "checked"
    deaths = {"path": "d.csv", "columns": {"deaths": "Tote"}}
    assert run(cli, land.write(tmp_path, input={"deaths": deaths}, **QUICK)) == first


@pytest.mark.parametrize(("sizes", "added"), [(None, True), ({"P": {"A1": 9000, "B": 4000}}, False)])
def test_a_year_of_the_longer_window_counts_only_if_some_area_needs_it(cli, tmp_path, sizes, added):
    land = country(sizes)
    run(cli, land.write(tmp_path, **QUICK))
    land.deaths.loc[land.deaths.eval("year == 1999 and age == 80 and area_code == 'A1'"), "deaths"] += 1
    assert run(cli, land.write(tmp_path, **QUICK)).name == ("r002" if added else "r001")


def test_a_longer_window_that_is_kept_counts_though_no_area_needs_it_any_more(cli, tmp_path):
    land = country({"P": {"A1": 9000, "B": 1500}})
    run(cli, land.write(tmp_path, **QUICK))
    scale(land.population, "B", 1.2)
    second = run(cli, land.write(tmp_path, **QUICK))
    assert by_area(second).loc["B", ["first_year", "last_year"]].tolist() == [1999, 2003]

    land.deaths.loc[land.deaths.eval("year == 2003 and age == 50 and area_code == 'B'"), "deaths"] += 2
    third = run(cli, land.write(tmp_path, **QUICK))
    assert (third.name, by_area(third)["deaths"]["B"] - by_area(second)["deaths"]["B"]) == ("r003", 2)
    assert by_area(third)["life_expectancy"]["B"] < by_area(second)["life_expectancy"]["B"] - 0.3


def test_a_change_to_a_year_that_no_area_uses_leaves_the_release_verifiable(cli, tmp_path):
    land = country({"P": {"A1": 9000, "B": 4000}})
    first = run(cli, land.write(tmp_path, **QUICK))
    land.deaths.loc[land.deaths.eval("year == 1999 and age == 80"), "deaths"] += 1
    assert run(cli, land.write(tmp_path, **QUICK)) == first
    done = cli("verify", first, "--recompute")
    assert (done.status, "from the input files" in done.out) == (0, True), done.err


def test_recoding_a_cause_adds_a_release_though_no_total_moves(cli, tmp_path):
    land, sections = country(), {"input": BY_CAUSE, "mortality": {"indicators": ["smr"]}, **QUICK}
    land.deaths = with_causes(land.deaths)
    first = run(cli, land.write(tmp_path, **sections))
    swapped = land.deaths["cause"].replace({"Heart": "Cancer", "Cancer": "Heart"})
    land.deaths["cause"] = land.deaths["cause"].mask(land.deaths["area_code"] == "A1", swapped)
    second = run(cli, land.write(tmp_path, **sections))
    assert (second.name, table(second)["deaths"].equals(table(first)["deaths"])) == ("r002", True)


def test_the_warnings_follow_a_sex_that_is_checked_but_not_published(cli, tmp_path):
    land, sections = country(), {"method": {"sexes": ["male"]}, **QUICK}
    sound = land.population.copy()
    wrong = sound.eval("area_code == 'A1' and sex == 'female' and year == 2001")
    for factor, name in [(4, "r001"), (3, "r002"), (1, "r003")]:
        land.population = sound.assign(
            population=sound["population"].mask(wrong, sound["population"] * factor)
        )
        release = run(cli, land.write(tmp_path, **sections))
        assert (release.name, bool(manifest(release)["warnings"])) == (name, factor > 1)


def test_new_doubt_about_the_same_counts_adds_a_release(cli, tmp_path):
    land = country()
    run(cli, land.write(tmp_path, **QUICK))
    land.deaths.loc[len(land.deaths)] = "A2", "male", 2100, 80, 20
    assert "doubtful_input" in by_area(run(cli, land.write(tmp_path, **QUICK)))["flags"]["A2"]


@pytest.mark.parametrize("strategy", ["class", "neighbours"])
def test_corrected_classes_or_neighbours_form_that_parent_again(cli, tmp_path, strategy):
    def release(pairs):
        land = country(SHORT)
        land.areas["area_class"] = [
            next(pair for pair in pairs if code in pair) for code in land.areas["area_code"]
        ]
        (tmp_path / "pairs.csv").write_text(
            "area_code,neighbour_code\n" + "".join(f"{a},{b}\n" for a, b in pairs)
        )
        return run(
            cli,
            land.write(
                tmp_path, input={"neighbours": "pairs.csv"}, aggregation={"strategy": strategy}, **QUICK
            ),
        )

    assert by_area(release(["AB", "CD", "EF", "GH"]))["pooled_with"]["A"] == "B"
    second = release(["AC", "BD", "EF", "GH"])
    assert (by_area(second)["pooled_with"]["A"], manifest(second)["revision"]["reformed_parents"]) == (
        "C",
        ["P"],
    )


@pytest.mark.parametrize(
    ("sizes", "simulated", "message"),
    [({"X": {"Y": 9000}}, False, "shares no area"), (None, True, "is of real data")],
)
def test_a_trial_cannot_revise_a_release(cli, tmp_path, sizes, simulated, message):
    run(cli, country().write(tmp_path, **QUICK))
    config = country(sizes).write(tmp_path, input={"simulated": simulated}, **QUICK)
    done = cli("run", config, "--year", 2001, "--out", tmp_path / "out", "--direct")
    assert (done.status, message in done.err, listing(tmp_path / "out" / "2001")) == (2, True, ["r001"])


def test_a_draft_is_the_next_release_in_all_but_name(cli, tmp_path):
    every = {"publish": {"formats": ["parquet", "csv", "xlsx", "html"]}, **QUICK}
    first = run(cli, country().write(tmp_path, **every))
    config, draft = country(seed=1).write(tmp_path, **every), tmp_path / "draft"
    for _ in range(2):
        assert run(cli, config, "--draft", draft) == first
    for page in (
        "report.html",
        "revisions.html",
        "internal/checks.html",
        "life_expectancy.csv-metadata.json",
    ):
        assert "This is a draft" in (draft / page).read_text()
    assert all("This is a draft" in sheet["A2"].value for sheet in load_workbook(draft / "tables.xlsx"))
    assert (cli("verify", draft).status, cli("export", draft, tmp_path / "public").status) == (0, 2)
    assert (draft / manifest(draft)["configuration_file"]).resolve() == config

    second = run(cli, config)
    assert all(table(draft, name).equals(table(second, name)) for name in ("life_expectancy", "revisions"))
    assert "draft" not in (second / "report.html").read_text().lower()
    for page in ("report.html", "revisions.html"):
        assert "deaths.parquet" not in (second / page).read_text()


@pytest.mark.parametrize("place", ["", "out/2001/r001", "out/2001/r002"])
def test_a_draft_writes_over_nothing_and_cannot_pass_for_a_release(cli, tmp_path, place):
    config = country().write(tmp_path, **QUICK)
    run(cli, config)
    before = contents(tmp_path)
    done = cli(
        "run", config, "--year", 2001, "--out", tmp_path / "out", "--direct", "--draft", tmp_path / place
    )
    assert (done.status, contents(tmp_path)) == (2, before)


def test_the_export_has_the_public_files_alone_and_verifies(cli, tmp_path):
    release, public = run(cli, country().write(tmp_path, **QUICK)), tmp_path / "public"
    assert cli("export", release, public).status == 0
    assert contents(public) == {name: each for name, each in contents(release).items() if "/" not in name}
    assert (cli("verify", public).status, cli("export", release, public).status) == (0, 2)
    (release / "quantities.parquet").write_bytes(b"")
    assert (cli("export", release, tmp_path / "other").status, (tmp_path / "other").exists()) == (2, False)


def test_a_public_mirror_may_have_the_names_of_the_releases_but_another_output_folder_may_not(cli, tmp_path):
    first, other = (
        run(cli, country().write(tmp_path, **QUICK), out=tmp_path / name) for name in ("out", "other")
    )
    second = run(cli, country(seed=1).write(tmp_path, **QUICK))
    assert [cli("export", each, tmp_path / "public/2001" / each.name).status for each in (first, second)] == [
        0,
        0,
    ]
    assert cli("export", first, tmp_path / "public/2001/r003").status == 2
    assert (cli("export", second, other.with_name("r002")).status, listing(other.parent)) == (2, ["r001"])


def test_the_list_says_which_stands_and_why_each_was_made(cli, tmp_path):
    run(cli, country().write(tmp_path, **QUICK))
    run(cli, country(seed=1).write(tmp_path, **QUICK), "--reason", "Late registrations")
    first, second = (line for line in cli("releases", tmp_path / "out").out.splitlines() if "2001/r" in line)
    assert ("stands" in first, "first release" in first) == (False, True)
    assert all(part in second for part in ("r002", "stands", "the deaths input", "Late registrations"))


@pytest.mark.parametrize("smallest", [0, 5])
def test_it_is_made_again_from_internal_when_the_files_have_gone(cli, tmp_path, smallest):
    land = country(
        {
            "P1": {"A1": 9000, "A2": 4000, "A3": 1300, "A4": 700, "A5": 600},
            "P2": {"B1": 12000, "B2": 6000, "B3": 9000},
        }
    )
    land.areas = land.areas.assign(deprivation=range(8), care_home_share=[0.1, *[0] * 7])
    land.deaths = land.deaths.query("not (area_code == 'B2' and year == 2001)").copy()
    land.deaths.loc[land.deaths.eval("area_code == 'B3' and sex == 'male' and year == 2000"), "deaths"] *= 3
    survey = land.population.query("year == 2001").drop(columns="population")
    survey.assign(respondents=90, unhealthy=4 + survey["age"] // 3).to_csv(
        tmp_path / "health.csv", index=False
    )
    sections = {
        "input": {"health": "health.csv"},
        "models": {"run": ["hierarchical"], "covariates": ["deprivation"]},
        "publish": {"smallest_count": smallest},
    }
    first = run(cli, land.write(tmp_path, **sections))
    scale(land.population, "A1", 1.05)
    second = run(cli, land.write(tmp_path, **sections))
    (tmp_path / "deaths.parquet").unlink()
    for release in (first, second):
        done = cli("verify", release, "--recompute")
        assert (done.status, "from the counts under internal/" in done.out) == (0, True), done.err


def test_the_stored_counts_verify_a_release_whose_models_cannot_be_fitted_again(cli, tmp_path):
    land = country(
        {f"P{p}": {f"A{p}{a}": 900 + 300 * a for a in range(3)} for p in range(7)}, years=range(1996, 2004)
    )
    models = {"run": ["hierarchical-time", "quantile"]}
    config = land.write(
        tmp_path, models=models, trend={"first_year": 1998}, publish={"smallest_count": 5}, **QUICK
    )
    release = run(cli, config)
    # The nation has a small count, so this table exists only in its unprotected form.
    assert [path.parent.name for path in release.rglob("quantile_locations.parquet")] == ["unprotected"]
    (tmp_path / "deaths.parquet").unlink()
    done = cli("verify", release, "--recompute")
    assert (done.status, "modelled" in done.out.partition("does not keep all that these need:")[2]) == (
        0,
        True,
    ), done.err
