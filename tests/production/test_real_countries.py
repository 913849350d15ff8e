import pandas as pd
import pytest

from countries import write_config
from published import first_release
from wardlife.config import load_config

CURRENT = {"preset": "ons-current"}
KEY = ["area_code", "sex", "first_year", "last_year"]


def areas_of(source, folder, year, **sections):
    headline = first_release(load_config(write_config(folder, source, **sections)), year).headline
    return headline[headline["level"] == "area"]


def test_scotland_gives_all_640_published_values_and_limits_from_one_run(shared, tmp_path):
    published = pd.read_csv(shared / "scotland/published.csv")
    config = write_config(tmp_path, shared / "scotland", method=CURRENT, trend={"first_year": 2008})
    ours = first_release(load_config(config), 2017).tables["trend"].frame.query("level == 'area'")
    both = published.merge(ours, on=KEY, suffixes=("_published", ""))
    assert len(both) == 640
    for column in ("life_expectancy", "lower", "upper"):
        assert both[column].tolist() == pytest.approx(both[f"{column}_published"].tolist(), abs=0.006)


def test_sweden_is_close_to_figures_published_by_another_method(shared, tmp_path):
    published = pd.read_csv(shared / "sweden/published.csv", dtype={"area_code": str})
    ours = areas_of(shared / "sweden", tmp_path, 2017, method=CURRENT, period={"years": 5})
    both = published.merge(ours, on=KEY, suffixes=("_published", ""))
    assert len(both) == len(published)
    assert (both["life_expectancy"] - both["life_expectancy_published"]).abs().mean(skipna=False) < 0.15


def test_chile_runs_and_putre_is_withheld(shared, tmp_path):
    method = {"sexes": ["persons"], "open_age": 80}
    ours = areas_of(shared / "chile", tmp_path, 2013, method=method, period={"years": 5}).set_index(
        "area_name"
    )
    assert len(ours) == 346
    assert "implausible" in ours.loc["Putre", "flags"]
    assert ours.loc["Putre", ["life_expectancy", "lower", "mc_lower"]].isna().all()


@pytest.mark.parametrize("strategy", ["smr", "class"])
def test_nearly_every_ward_of_england_and_wales_gets_a_figure(shared, tmp_path, strategy):
    ours = areas_of(shared / "wards", tmp_path, 2020, aggregation={"strategy": strategy})
    shown = ours["life_expectancy"].notna()
    assert ours["sex"].value_counts().to_dict() == {"male": 8053, "female": 8053}
    assert (~shown).sum() < 60
    assert ours.loc[shown, "person_years"].min() >= 5000
