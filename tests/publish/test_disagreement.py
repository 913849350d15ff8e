"""What the tables, the report and the workbook say where the model over time misses a local shock."""

from types import SimpleNamespace

import numpy as np
import openpyxl
import pandas as pd
import pytest

import reference
from browsing import opened, visit
from countries import AGES, RATES, country
from releases import QUICK, table
from wardlife.cli import exit_status
from wardlife.estimation.models import model_runs
from wardlife.publish.disagreement import disagreeing_changes
from wardlife.release import snapshot
from workbooks import titled

SIZES = {f"P{parent}": {f"W{parent}{ward:02}": 5000 for ward in range(50)} for parent in range(4)}
SIZES["P4"] = {"host": 5000, "tiny": 300}
SHOCKED = "W100"


def release_of(land, folder, **publish):
    config = land.write(
        folder,
        method={"open_age": 90, "preset": "ons-current"},
        trend={"first_year": 1994},
        models={"run": ["hierarchical-time"]},
        checks={"accept": ["unexpected_deaths"]},
        publish=publish,
        **QUICK,
    )
    assert exit_status(["run", str(config), "--year", "2001", "--out", str(folder / "out"), "--direct"]) == 0
    return folder / "out" / "2001" / "r001"


@pytest.fixture(scope="module")
def land():
    """Rates fall by 3% a year, but end 50% higher than that in one ward and in the ward that is pooled with `tiny`."""
    land = country(SIZES, years=range(1993, 2003))
    cells = land.population
    rates = RATES[np.searchsorted(AGES, cells["age"])] * np.where(cells["sex"] == "male", 1.2, 0.8)
    shocked = cells["area_code"].isin([SHOCKED, "host"]) & (cells["year"] >= 2000)
    expected = cells["population"] * rates * 0.97 ** (cells["year"] - 1993) * np.where(shocked, 1.5, 1)
    land.deaths["deaths"] = np.random.default_rng(0).poisson(expected)
    return land


@pytest.fixture(scope="module")
def made(land, tmp_path_factory):
    formats = ["parquet", "html", "xlsx"]
    return release_of(land, tmp_path_factory.mktemp("shock"), formats=formats, smallest_count=5)


def flagged(rows):
    rows = rows[rows["flags"].str.contains("contradicted")]
    return set(zip(rows["area_code"], rows["sex"], strict=True))


@pytest.mark.parametrize(
    ("official", "modelled", "disagree"),
    [
        ((1998, -2.2, -4.0, -0.4, "fell"), (0.5, "rose"), True),
        ((1998, -2.2, -4.0, -0.1, "fell"), (-0.2, "similar"), True),
        ((1998, -2.2, -4.0, -0.4, "fell"), (-0.6, "fell"), False),
        ((1998, -2.2, -4.0, -0.4, "fell"), (-0.3, "fell"), True),
        ((1998, -1.0, -2.8, 0.8, "similar"), (0.5, "rose"), False),
        ((1998, -1.5, -3.3, 0.3, "similar"), (0.5, "rose"), True),
        ((1996, -2.2, -4.0, -0.4, "fell"), (0.5, "rose"), True),
        ((1996, -2.2, -4.0, -0.4, "fell"), (0.1, "similar"), False),
        ((1998, np.nan, np.nan, np.nan, None), (0.5, "rose"), False),
        ((1998, -2.2, -4.0, -0.4, "fell"), (np.nan, None), False),
    ],
)
def test_what_counts_as_a_disagreement(official, modelled, disagree):
    place = {"level": "area", "area_code": "A", "sex": "male"}
    ours = pd.DataFrame([official], columns=["from_year", "change", "lower", "upper", "verdict"]).assign(
        **place
    )
    theirs = pd.DataFrame([modelled], columns=["change", "verdict"]).assign(
        from_year=1998, flags="modelled", **place
    )
    found = disagreeing_changes(SimpleNamespace(tables={"change": SimpleNamespace(frame=ours)}), theirs)
    assert found["from_year"].dropna().tolist() == [official[0]] * disagree


def pairs(made):
    """Each modelled change beside the official one since the same year, with whether the two disagree."""
    both = table(made, "modelled_change").merge(
        table(made, "change"), on=["level", "area_code", "sex", "from_year"], suffixes=("_model", "")
    )
    clear = (both["verdict"] != "similar") & (both["verdict"] != both["verdict_model"])
    clear |= both["flags_model"].str.contains("contradicted")
    return both.assign(disagree=clear | ~both["change_model"].between(both["lower"], both["upper"])).dropna()


@pytest.mark.slow
def test_a_row_is_flagged_exactly_where_it_is_outside_the_interval_from_the_areas_own_deaths(land, tmp_path):
    release = release_of(land, tmp_path)
    counts = land.deaths.assign(people=land.population["population"]).query("area_code != 'tiny'")

    def direct(year):
        window = counts[counts["year"].between(year - 1, year + 1)]
        sums = window.groupby(["area_code", "sex", "age"])[["deaths", "people"]].sum()
        figures = {}
        for key, own in sums.groupby(["area_code", "sex"]):
            rates, people = (own["deaths"] / own["people"]).tolist(), own["people"].tolist()
            variance = reference.chiang_variance(AGES.tolist(), rates, people, True)
            figures[key] = reference.expectancy(AGES.tolist(), rates), variance
        return pd.DataFrame(figures, ["value", "variance"]).T

    def outside(rows, column, value, variance):
        gap = rows.set_index(["area_code", "sex"])[column].reindex(value.index) - value
        return set(value.index[gap.abs() > 1.959964 * np.sqrt(variance)])

    now, then = direct(2001), direct(1998)
    rows, trend = table(release, "modelled"), table(release, "modelled_trend").query("year == 1998")
    change = table(release, "modelled_change").query("from_year == 1998")
    assert flagged(rows) == outside(rows, "life_expectancy", now["value"], now["variance"])
    assert flagged(trend) == outside(trend, "life_expectancy", then["value"], then["variance"])
    difference, variance = now["value"] - then["value"], now["variance"] + then["variance"]
    assert flagged(change) == outside(change, "change", difference, variance)
    assert {(SHOCKED, "male"), ("host", "male")} <= flagged(rows)
    assert len(flagged(trend)) < 0.08 * len(trend)


@pytest.mark.slow
def test_a_release_made_before_the_flag_existed_is_still_verified(land, cli, tmp_path, monkeypatch):
    with monkeypatch.context() as earlier:
        earlier.setattr(model_runs, "flag_contradictions", lambda output, *_: output)
        earlier.setattr(snapshot, "versions", lambda: {"wardlife": "1.3.0"})
        release = release_of(land, tmp_path)
    assert not flagged(table(release, "modelled"))
    done = cli("verify", release, "--recompute")
    assert done.status == 0, done.err


@pytest.mark.slow
def test_under_disclosure_control_an_area_whose_own_figure_is_not_published_is_never_flagged(made):
    assert table(made).query("area_code == 'host'")["flags"].str.contains("merged").all()
    for name in ("modelled", "modelled_trend", "modelled_change"):
        areas = {code for code, _ in flagged(table(made, name))}
        assert (SHOCKED in areas, "host" in areas) == (True, False)


@pytest.mark.slow
def test_the_report_leads_with_the_official_change_where_the_model_disagrees(made, browser):
    changes = pairs(made).query("sex == 'male'").sort_values("from_year", ascending=False)
    recent = next(changes.query("area_code == @SHOCKED").itertuples())
    assert (recent.verdict, recent.verdict_model) == ("fell", "similar")
    official = (
        f"Since 1997 to 1999, the official figure fell by {-recent.change:.1f} years "
        f"(95% interval {-recent.upper:.1f} to {-recent.lower:.1f})."
    )
    modelled = (
        "The model disagrees with the official change. Since 1997 to 1999, the modelled figure shows no clear change: "
        f"the difference of {recent.change_model:+.1f} years could be chance "
        f"(95% interval {recent.lower_model:.1f} to {recent.upper_model:.1f})."
    ).replace("-", "−")
    disagreements = changes.groupby("area_code")["disagree"].sum()
    assert disagreements.min() == 0 < disagreements.max()
    with opened(browser, made) as page:
        for measure in ("life_expectancy", "modelled:hierarchical-time"):
            for count in set(disagreements):
                visit(
                    page, f"area={disagreements.index[disagreements == count][-1]}&sex=male&measure={measure}"
                )
                page.reload()
                assert page.locator("#change .disagreement").count() == count
                assert page.locator("#change > p", has_text="Since ").count() == 2 + count
            visit(page, f"area={SHOCKED}&sex=male&measure={measure}")
            page.reload()
            subject, first, second, *_ = page.locator("#change > p").all_inner_texts()
            assert ("odelled" in subject) == (measure != "life_expectancy")
            assert first.startswith(official) and second.startswith(modelled)
            assert "use the modelled one" not in page.locator("#two-figures").inner_text()
            assert "own deaths clearly differ from the model" in page.locator("#place").inner_text()


@pytest.mark.slow
def test_the_workbook_gives_the_official_change_beside_each_modelled_one_that_disagrees(made):
    sheet = titled(openpyxl.load_workbook(made / "tables.xlsx"), "Change in modelled")
    said = sheet.set_index(["Sex", "From (middle year)"], append=True)["Against the official change"]
    periods = table(made, "trend").set_index(["area_code", "sex", "year"])[["first_year", "last_year"]]
    for row in pairs(made).itertuples():
        first, last = periods.loc[row.area_code, row.sex, row.from_year]
        moved = (
            "shows no clear change"
            if row.verdict == "similar"
            else f"{row.verdict} by {abs(row.change):.1f} years"
        )
        disagrees = f"Disagrees: the official figure {moved} since {first} to {last}"
        wanted = disagrees if row.disagree else "No disagreement found"
        assert said[row.area_code, row.sex.capitalize(), str(row.from_year)] == wanted
