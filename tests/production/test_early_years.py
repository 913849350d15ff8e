"""A back series that starts before the causes of death, the survey or the trend."""

import pandas as pd
import pytest

from countries import country
from releases import by_area, listing, manifest, table

SECTIONS = {
    "input": {
        "deaths": [{"path": "early.parquet"}, {"path": "late.parquet", "cause": "icd"}],
        "health": "health.csv",
        "disability": "disability.csv",
    },
    "period": {"max_years": 3},
    "trend": {"first_year": 2002},
    "mortality": {"indicators": ["standardised_rate"], "causes": {"Cancer": "C00-C97"}},
    "simulation": {"replicates": 20, "quantities": ["life_expectancy:65", "healthy_life_expectancy"]},
}


def write(folder, places, with_causes, **sections):
    """Causes are given for the rows `with_causes`, the survey of health is of 2002, and that of disability of 2003."""
    late = places.deaths[with_causes]
    cancer = late.assign(icd="C50", deaths=late["deaths"] // 3)
    pd.concat([cancer, late.assign(icd="I21", deaths=late["deaths"] - cancer["deaths"])]).to_parquet(
        folder / "late.parquet"
    )
    places.deaths[~with_causes].to_parquet(folder / "early.parquet")
    survey = places.population.query("year == 2002").drop(columns="population")
    survey.assign(respondents=100, unhealthy=20).to_csv(folder / "health.csv", index=False)
    survey.assign(year=2003, respondents=80, unhealthy=9).to_csv(folder / "disability.csv", index=False)
    return places.write(folder, **SECTIONS | sections)


def backfill(cli, config, years):
    return cli("backfill", config, "--years", years, "--out", config.parent / "out", "--direct")


@pytest.mark.slow
def test_early_years_are_made_without_what_starts_later_and_say_so(cli, tmp_path):
    places, out = country(years=range(1999, 2005)), tmp_path / "out"
    config = write(tmp_path, places, places.deaths["year"] >= 2002, models={"run": ["hierarchical-time"]})
    done = backfill(cli, config, "2000-2003")
    assert done.status == 0, done.err
    assert set(table(out, "time_series_2000-2003")["year"]) == {2000, 2001, 2002, 2003}
    starts = {
        "no figures of health": 2001,
        "no figures of disability": 2002,
        "no trend": 2002,
        "no figures by cause": 2003,
        "model over time,": 2003,
    }
    for year in range(2000, 2004):
        release = out / str(year) / "r001"
        notes, files = " ".join(manifest(release)["notes"]), listing(release)
        assert [note in notes for note in starts] == [year < start for start in starts.values()]
        causes = set(table(release, "mortality")["cause"])
        held = [f"{name}_life_expectancy.parquet" in files for name in ("healthy", "disability_free")]
        held += ["trend.parquet" in files, "Cancer" in causes]
        assert [*held, "modelled_trend.parquet" in files] == [year >= start for start in starts.values()]
        deaths = places.deaths.query(f"area_code == 'A1' and sex == 'male' and abs(year - {year}) <= 1")
        assert by_area(release).loc["A1", "deaths"] == deaths["deaths"].sum()
    assert backfill(cli, config, "2000-2003").out.count("r001 stands") == 4
    assert cli("verify", out / "2000" / "r001", "--recompute", "--config", config).status == 0
    assert cli("run", config, "--year", 2000, "--out", out, "--direct").status == 2


def test_a_year_with_only_some_of_its_causes_fails_and_the_series_does_not_claim_it(cli, tmp_path):
    places = country(years=range(2000, 2005))
    with_causes = (places.deaths["year"] > 2000) | (places.deaths["area_code"] != "A1")
    done = backfill(cli, write(tmp_path, places, with_causes), "2001-2003")
    assert (done.status, "No release for 2001" in done.err) == (2, True)
    assert listing(tmp_path / "out") == ["2002", "2003", "time_series_2002-2003.parquet"]
