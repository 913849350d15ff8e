"""The examples in the manual, on the publishers' own files, against the publishers' own totals."""

import re
from pathlib import Path

import pandas as pd
import pytest

from countries import AGES, write_config
from wardlife.config import load_config
from wardlife.inputs import read_inputs

MANUAL = (Path(__file__).parents[2] / "docs/how-to/read-your-files.md").read_text(encoding="utf-8")


@pytest.fixture
def example(shared, tmp_path):
    for file in [*(shared / "as_saved").iterdir(), *(shared / "sweden").iterdir()]:
        (tmp_path / file.name).symlink_to(file)

    def config(file, area="", years=()):
        """Where the example is a population, a few deaths in one of its areas stand beside it."""
        (text,) = (block for block in re.findall(r"```toml\n(.*?)```", MANUAL, re.DOTALL) if file in block)
        cells = pd.MultiIndex.from_product(
            [[area], ["M", "F"], years, AGES], names=["area_code", "sex", "year", "age"]
        )
        cells.to_frame().assign(deaths=1).to_csv(tmp_path / "deaths.csv", index=False)
        (tmp_path / "example.toml").write_text(text, encoding="utf-8")
        return tmp_path / "example.toml"

    return config


def test_deciles_make_a_release(example, cli, shared, tmp_path):
    config = example("ons_deaths_by_decile")
    inputs = read_inputs(load_config(config), 2014)
    stated = pd.read_csv(shared / "as_saved" / "ons_deaths_by_decile_and_cause.csv").query("year == 2015")
    assert inputs.counts.population[:, :, -1].sum() == 54_786_327
    assert inputs.counts.deaths[:, :, -1].sum() == stated["All Ages"].sum()
    assert inputs.warnings == ()
    assert cli("run", config, "--year", 2014, "--out", tmp_path / "out", "--direct").status == 0
    table = pd.read_parquet(tmp_path / "out" / "2014" / "r001" / "life_expectancy.parquet")
    males = table.query("level == 'area' and sex == 'male'").set_index("area_code")["life_expectancy"]
    assert males[[str(decile) for decile in range(1, 11)]].is_monotonic_increasing


def test_ward_population(example):
    counts = read_inputs(load_config(example("ons_ward", "E05000026", range(2019, 2022))), 2020).counts
    assert (len(counts.geography.areas), counts.population[:, 0, 1].sum()) == (8053, 29_546_342)


def test_district_population(example):
    inputs = read_inputs(load_config(example("ons_district", "E06000047", range(2014, 2017))), 2015)
    assert inputs.counts.population[:, 0, 1].sum() == 28_554_847
    assert not [warning for warning in inputs.warnings if "sum" in warning.message]


def test_swedish_deaths(example):
    inputs = read_inputs(load_config(example("scb_deaths")), 2018)
    assert list(inputs.counts.deaths.sum(axis=(0, 1, 3))) == [92_185, 88_766]
    assert inputs.warnings == ()


def test_scotlands_swapped_councils_draw_a_warning(shared, tmp_path):
    def warnings(deaths):
        config = write_config(tmp_path, shared / "scotland", input={"deaths": shared / "scotland" / deaths})
        return read_inputs(load_config(config), 2007).warnings

    swapped = warnings("deaths_2006_2008_as_published.csv")
    assert len(swapped) == 2
    for warning in swapped:
        assert sorted(example[:9] for example in warning.examples) == ["S12000013", "S12000021"]
        assert all("2007" in example for example in warning.examples)
    assert warnings("deaths.parquet") == ()
