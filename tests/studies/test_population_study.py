"""`wardlife study population`, on a country whose error is known, and the check of it on Scotland's census."""

import tomllib
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from countries import AGES
from published import even_country
from releases import scale
from validation.population_error import COVERAGE, FOLDER, Scotland, judge
from wardlife.config import load_config


def with_error(land, parents, common, by_age):
    random = np.random.default_rng(0)
    people = land.population["population"].to_numpy().reshape(parents, -1, 2, 5, len(AGES))
    own = random.normal(size=people[..., :1, :].shape) * np.sqrt(by_age / people)
    estimates = people * np.exp(random.normal(0, common, (parents, 1, 1, 1, 1)) + own)
    return replace(land, population=land.population.assign(population=estimates.ravel()))


def study(cli, folder, old, new, **sections):
    configs = old.write(folder / "old"), new.write(folder / "new", **sections)
    return cli("study", "population", *configs, "--year", 2001, "--out", folder / "study")


@pytest.mark.slow
def test_it_recovers_known_values_and_writes_a_section_that_a_configuration_takes(cli, tmp_path):
    census = even_country(150, 6, 12_000)
    finished = study(cli, tmp_path, with_error(census, 150, 0.04, 2.0), census)
    assert finished.status == 0 and "Take care" not in finished.out
    text = (tmp_path / "study" / "population_error.toml").read_text()
    learned = {"common": pytest.approx(0.04, rel=0.15), "by_age": pytest.approx(2.0, rel=0.15)}
    assert tomllib.loads(text) == {"population_error": learned}
    config = tmp_path / "old" / "wards.toml"
    config.write_text(config.read_text() + text)
    assert load_config(config).population_error.is_counted

    held_out = pd.read_csv(tmp_path / "study" / "held_out.csv").set_index("level")
    assert held_out["figures"].to_dict() == {"area": 1800, "parent": 300}
    assert held_out["coverage_after"].between(0.93, 0.97).all() and (held_out["coverage_before"] < 0.9).all()
    assert (tmp_path / "study" / "held_out.png").read_bytes().startswith(b"\x89PNG")


def test_a_parent_is_predicted_without_its_own_shifts(cli, tmp_path):
    census = even_country(8, 2, 12_000)
    estimates = with_error(census, 8, 0.002, 0)
    for area in ("A0-000", "A0-001"):
        scale(estimates.population, area, 1.1)
    assert "Take care" in study(cli, tmp_path, estimates, census).out
    rows = pd.read_csv(tmp_path / "study" / "shifts.csv").query("level == 'parent'").groupby("area_code")
    predicted, shift = rows["predicted_error"].mean(), rows["shift"].mean()
    assert predicted["P0"] < predicted["P1"] / 5 and shift["P0"] == pytest.approx(1.05, abs=0.15)


@pytest.mark.parametrize(
    "fault",
    [
        "same population",
        "different areas",
        "different parents",
        "different deaths",
        "different years",
        "at least 8",
    ],
)
def test_it_refuses_what_is_not_two_vintages_of_enough_parents(cli, tmp_path, fault):
    parents = 7 if fault == "at least 8" else 8
    census, sections = even_country(parents, 2, 12_000), {}
    old = census if fault == "same population" else with_error(census, parents, 0.02, 2)
    if fault == "different areas":
        census = even_country(parents, 3, 12_000)
    elif fault == "different parents":
        census = replace(census, areas=census.areas.assign(parent_code="P", parent_name="P"))
    elif fault == "different deaths":
        census = even_country(parents, 2, 12_000, seed=1)
    elif fault == "different years":
        sections = {"period": {"years": 5, "max_years": 5}}
    finished = study(cli, tmp_path, old, census, **sections)
    assert finished.status == 2 and fault in " ".join(finished.err.split())
    assert not (tmp_path / "study").exists()


@pytest.mark.slow
def test_values_learned_on_half_of_scotland_hold_for_the_areas_of_the_other_half(shared):
    if not (shared / FOLDER).is_dir():
        pytest.skip(f"no {FOLDER}")
    coverage = Scotland(shared, "calibrated", 3).held_out_coverage(2)["area"]
    assert [judge(share, COVERAGE) for share in (*coverage, 0.92)] == ["met", "met", "FAILED"]
