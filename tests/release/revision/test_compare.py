import html
import shutil

import numpy as np
import pandas as pd
import pytest

from countries import country, write_config
from marks import assert_marks_are_exact
from releases import AWKWARD_NAMES, QUICK, by_area, contents, listing, run, scale, table
from wardlife import open_release
from wardlife.core.counts import band_names

pytestmark = pytest.mark.slow

PARTS = ["from_population", "from_deaths", "from_method"]
KEY = ["level", "area_code", "sex"]


@pytest.fixture
def first(cli, tmp_path):
    return run(cli, country().write(tmp_path, **QUICK))


def compared(cli, old, new, folder):
    done = cli("compare", old, new, "--out", folder)
    assert done.status == 0, done.err
    return done.out


def assert_parts_sum(folder):
    rows = table(folder, "revisions").dropna(subset="change").set_index(KEY)
    assert len(rows) and rows[PARTS].notna().all(axis=None)
    np.testing.assert_allclose(rows["change"], rows["new_life_expectancy"] - rows["old_life_expectancy"])
    np.testing.assert_allclose(rows[PARTS].sum(axis=1), rows["change"], rtol=0, atol=1e-9)
    by_age = table(folder, "internal/revisions_by_age").groupby(KEY)["contribution"].sum()
    np.testing.assert_allclose(by_age[rows.index], rows["change"], rtol=0, atol=1e-9)


@pytest.mark.parametrize("counts", ["population", "deaths"])
def test_one_input_takes_the_whole_change(cli, first, tmp_path, counts):
    revised = country()
    scale(getattr(revised, counts), "A4", 1.3)
    second = run(cli, revised.write(tmp_path, **QUICK))
    rows = by_area(second, "revisions")
    assert rows.index[rows["change"] != 0].tolist() == ["A4", "A5", "P1", "national"]
    np.testing.assert_allclose(rows[f"from_{counts}"], rows["change"], rtol=0, atol=1e-10)
    assert (rows[PARTS].drop(columns=f"from_{counts}") == 0).all(axis=None)
    assert_parts_sum(second)


@pytest.mark.parametrize(
    "setting",
    [
        {"method": {"open_age": 90}},
        {"method": {"open_age": 75}},
        {"method": {"life_table": "silcocks"}},
        {"method": {"minimum_population": 8000}},
        {"period": {"years": 1, "max_years": 1}},
    ],
)
def test_a_setting_is_put_down_to_method(cli, first, tmp_path, setting):
    second = run(cli, write_config(tmp_path, **QUICK, **setting))
    assert "put in order" in compared(cli, second, first, tmp_path / "backwards")
    assert table(tmp_path / "backwards", "revisions").equals(table(second, "revisions"))
    for folder in (second, tmp_path / "backwards"):
        rows = table(folder, "revisions").dropna(subset="change")
        assert rows["change"].abs().max() > 0.001
        np.testing.assert_allclose(rows["from_method"], rows["change"], rtol=0, atol=1e-9)
        assert_parts_sum(folder)


def test_a_figure_that_leaves_its_old_interval_on_either_side_is_marked(cli, first, tmp_path):
    """Half as many deaths again take about four years off, and these intervals reach under two either way."""
    revised = country()
    for area, factor in {"A1": 1.5, "B1": 1 / 1.5, "B2": 1.02}.items():
        scale(revised.deaths, area, factor)
    second = run(cli, revised.write(tmp_path, **QUICK))
    for sex in ("male", "female"):
        rows = by_area(second, "revisions", sex).query("level == 'area'")
        assert rows.index[rows["outside_interval"]].tolist() == ["A1", "B1"]
        assert rows.loc["B2", "status"] == "revised"


def test_a_new_window_goes_to_the_population_that_made_it_necessary(cli, first, tmp_path):
    """B3 loses half its people, and so takes five years. With no minimum it keeps three, as it had."""

    def revised(population, deaths):
        places = country()
        scale(places.population, "B3", population)
        scale(places.deaths, "B3", deaths)
        return places

    def on_three_years(population, deaths):
        folder = tmp_path / f"{population}-{deaths}"
        config = revised(population, deaths).write(folder, method={"minimum_population": 0}, **QUICK)
        return by_area(run(cli, config))["life_expectancy"]["B3"]

    second = run(cli, revised(0.5, 0.7).write(tmp_path, **QUICK))
    old, new = (by_area(release)["life_expectancy"]["B3"] for release in (first, second))
    population, deaths, both = on_three_years(0.5, 1), on_three_years(1, 0.7), on_three_years(0.5, 0.7)
    window = new - both
    expected = [(population - old + both - deaths) / 2 + window, (deaths - old + both - population) / 2, 0]
    row = by_area(second, "revisions").loc["B3"]
    assert min(map(abs, [*expected[:2], window])) > 0.05
    assert row[[*PARTS, "through_pooling"]].tolist() == pytest.approx([*expected, window], abs=1e-9)
    assert row[["unit_changed", "flags_changed", "status"]].tolist() == [True, True, "revised"]


def test_the_split_by_age_is_arriagas(cli, first, tmp_path):
    """Preston, Heuveline and Guillot's form of it, from the published life tables."""
    second = run(cli, country(seed=1).write(tmp_path, **QUICK))
    columns = ["survivors", "years_lived", "years_remaining"]
    (l1, big_l1, t1), (l2, big_l2, t2) = (
        by_area(release, "internal/life_tables").loc["A1", columns].to_numpy().T
        for release in (first, second)
    )
    direct = l1[:-1] / l1[0] * (big_l2[:-1] / l2[:-1] - big_l1[:-1] / l1[:-1])
    indirect = t2[1:] / l1[0] * (l1[:-1] / l2[:-1] - l1[1:] / l2[1:])
    open_band = l1[-1] / l1[0] * (t2[-1] / l2[-1] - t1[-1] / l1[-1])
    found = by_area(second, "internal/revisions_by_age").loc["A1", "contribution"]
    np.testing.assert_allclose(found, [*(direct + indirect), open_band], rtol=0, atol=1e-10)


def test_revised_marks_a_change_at_one_decimal_place_from_the_release_before(cli, first, tmp_path):
    revised = country()
    scale(revised.population, "A1", 1.1)
    scale(revised.population, "B1", 1.000001)
    second = run(cli, revised.write(tmp_path, **QUICK))
    old, new = table(first), table(second)
    moved = old["life_expectancy"].map("{:.1f}".format) != new["life_expectancy"].map("{:.1f}".format)
    assert_marks_are_exact(open_release(first), open_release(second))
    assert (table(second, "revisions")["status"] == "revised").equals(moved)
    assert set(new["area_code"][moved & (new["level"] == "area")]) == {"A1"}
    assert not table(second, "revisions")["flags_changed"].any()

    scale(revised.population, "B2", 1.1)
    third = table(run(cli, revised.write(tmp_path, **QUICK))).query("level == 'area'")
    assert set(third["area_code"][third["flags"].str.contains("revised")]) == {"B2"}


def test_areas_and_sexes_in_only_one_release(cli, first, tmp_path):
    renamed = country()
    for frame in (renamed.deaths, renamed.population, renamed.areas):
        frame["area_code"] = frame["area_code"].replace("A5", "A6")
    settings = {"method": {"sexes": ["male", "persons"]}, "aggregation": {"exclude": ["B1"]}}
    second = run(cli, renamed.write(tmp_path, **QUICK, **settings))
    rows = by_area(second, "revisions")
    assert rows["status"][["A5", "A6", "B1", "A1"]].tolist() == [
        "removed",
        "added",
        "newly_withheld",
        "unchanged",
    ]
    assert rows.loc[["A4", "P1", "national"], PARTS].abs().max(axis=None) < 1e-9
    assert "revised" not in by_area(second)["flags"]["A6"]
    assert set(by_area(second, "revisions", "female")["status"]) == {"removed"}
    assert set(by_area(second, "revisions", "persons")["status"]) == {"added"}
    assert_parts_sum(second)
    assert "absent" in compared(cli, first, second, tmp_path / "comparison")


def test_releases_with_no_row_in_common(cli, first, tmp_path):
    second = run(
        cli, write_config(tmp_path, method={"sexes": ["persons"]}, publish={"formats": ["html"]}, **QUICK)
    )
    compared(cli, first, second, tmp_path / "comparison")
    assert table(second, "revisions")["change"].isna().all()


@pytest.mark.parametrize(("later", "shared_years"), [(2002, 2), (2005, 0)])
def test_two_years_are_a_change_over_time_that_is_tested(cli, tmp_path, later, shared_years):
    land = country(years=range(1999, 2008))
    falls = land.deaths.eval("area_code == 'B1' and year > 2002 and age >= 65")
    land.deaths.loc[falls, "deaths"] = (land.deaths["deaths"] * 0.72).round()
    config = land.write(tmp_path, method={"open_band_variance": True}, simulation={"replicates": 0})
    old, new = (run(cli, config, year=year) for year in (2001, later))
    done = cli("compare", old, new, "--out", tmp_path / "compared")
    rows = by_area(tmp_path / "compared", "revisions")
    first, second = (by_area(each)["standard_error"]["B1"] for each in (old, new))
    margin = 1.959964 * (first**2 + second**2 - 2 * shared_years / 3 * first * second) ** 0.5
    assert rows["change_upper"]["B1"] - rows["change"]["B1"] == pytest.approx(margin)
    assert rows["status"]["B1"] == ("rose" if rows["change"]["B1"] > margin else "similar")
    assert shared_years or rows["status"]["B1"] == "rose"
    assert rows[["from_population", "from_deaths", "from_method"]].isna().all(axis=None)
    assert f"from 2000-2002 to {later - 1}-{later + 1}" in done.out
    assert ("change by age" in done.out, "revised" in done.out, "Nothing" in done.out) == (True, False, False)


def test_a_new_lookup_is_put_down_to_the_boundary(cli, tmp_path):
    land = country()
    run(cli, land.write(tmp_path, simulation={"replicates": 0}))
    (tmp_path / "lookup.csv").write_text("old_code,new_code,share,year\nA1,A1,0.7,2004\nA1,B1,0.3,2004\n")
    rows = by_area(
        run(cli, land.write(tmp_path, input={"lookup": "lookup.csv"}, simulation={"replicates": 0})),
        "revisions",
    )
    assert abs(rows["change"]["B1"]) > 0.01
    assert rows["from_boundary"].tolist() == pytest.approx(rows["change"].tolist(), abs=1e-9)
    assert (rows[["from_population", "from_deaths", "from_method"]].abs() < 1e-9).all(axis=None)


def test_public_copies(cli, first, tmp_path):
    second = run(cli, country(seed=1).write(tmp_path, **QUICK))
    folder = tmp_path / "comparison"
    compared(cli, first, second, folder)
    whole = table(folder, "revisions")
    assert whole.equals(table(second, "revisions"))
    for release in (first, second):
        shutil.rmtree(release / "internal")

    compared(cli, first, second, folder)
    assert table(folder, "revisions").equals(whole)
    assert not contents(folder, "*by_age*")
    third = tmp_path / "other" / "2001" / "r001"
    shutil.rmtree(run(cli, country(seed=1).write(tmp_path, **QUICK), out=tmp_path / "other") / "internal")
    assert "not split into parts" in compared(cli, first, third, folder)
    unrelated = table(folder, "revisions")
    assert unrelated["change"].equals(whole["change"])
    assert unrelated[PARTS].isna().all(axis=None)
    assert set(unrelated["reason"]) == {"public_copy"}


def test_public_files_give_no_deaths_and_keep_text_as_text(cli, tmp_path):
    releases = []
    for seed in (0, 1):
        places = country(seed=seed)
        places.areas.loc[:3, "area_name"] = AWKWARD_NAMES
        releases.append(run(cli, places.write(tmp_path, **QUICK), "--reason", "<b>Late</b> deaths"))
    out = compared(cli, *releases, tmp_path / "comparison")
    page = (tmp_path / "comparison" / "revisions.html").read_text(encoding="utf-8")
    sheet = pd.read_csv(tmp_path / "comparison" / "revisions.csv")

    assert "the deaths input" in out and "Reason: <b>Late</b> deaths" in out
    assert all(name in html.unescape(page) for name in AWKWARD_NAMES)
    assert "<i>" not in page and "<b>" not in page
    assert sheet["area_name"][0] == "'=SUM(1,2)"
    assert [name for name in sheet if "deaths" in name or name == "age"] == ["from_deaths"]


def test_compare_writes_over_nothing_but_a_comparison(cli, first, tmp_path, monkeypatch):
    before = contents(tmp_path)
    for out in (tmp_path, first, first / "comparison", tmp_path / "wards.toml"):
        assert cli("compare", first, first, "--out", out).status == 2
    assert contents(tmp_path) == before
    monkeypatch.chdir(tmp_path)
    assert "Nothing in the inputs" in cli("compare", first, first).out
    assert listing(tmp_path / "output") == ["compare-2001-r001-r001"]


def test_a_larger_population_in_one_swedish_municipality(cli, shared, tmp_path):
    gothenburg, source = "1480", shared / "sweden"
    settings = {
        "period": {"years": 5},
        "method": {"preset": "ons-current"},
        "simulation": {"replicates": 200},
    }
    first = run(cli, write_config(tmp_path, source, **settings), year=2017)
    population = pd.read_parquet(source / "population.parquet")
    population = population[[*population.columns.drop("population"), "population"]]
    scale(population, gothenburg, 1.1)
    population.to_parquet(tmp_path / "revised.parquet")
    config = write_config(tmp_path, source, input={"population": "revised.parquet"}, **settings)
    second = run(cli, config, year=2017)

    old, new = (table(release).query("level == 'area'") for release in (first, second))
    figures = ["life_expectancy", "lower", "upper", "mc_lower", "mc_upper"]
    raised = new["area_code"] == gothenburg
    own_rates = ~raised & ~new["flags"].str.contains("substituted")
    assert (new[figures][raised] > old[figures][raised]).all(axis=None)
    assert own_rates.sum() > 550
    assert new[own_rates].equals(old[own_rates])
    assert new["flags"].str.contains("revised").equals(raised)

    compared(cli, first, second, tmp_path / "comparison")
    rows = table(tmp_path / "comparison", "revisions").dropna(subset="change")
    np.testing.assert_allclose(rows["from_population"], rows["change"], rtol=0, atol=1e-10)
    assert (rows[["from_deaths", "from_method"]] == 0).all(axis=None)


def test_releases_whose_bands_interleave_are_not_split(cli, tmp_path):
    for starts in ([0, 1, *range(5, 86, 10)], [0, *range(10, 91, 10)]):
        land, names = country(), dict(zip(starts, band_names(starts), strict=True))
        for name in ("deaths", "population"):
            frame = getattr(land, name)
            banded = frame.assign(
                age=pd.cut(frame["age"], [*starts, 200], right=False, labels=starts).astype(int).map(names)
            )
            setattr(land, name, banded.groupby(list(frame)[:4], as_index=False).sum())
        release = run(cli, land.write(tmp_path, simulation={"replicates": 0}))
    rows = table(release, "revisions")
    assert (rows["change"].notna().all(), rows["from_deaths"].isna().all()) == (True, True)
