"""The long table for portals, its further confidence limits, and its SDMX files."""

import json
import re
import shutil
from urllib.parse import unquote

import numpy as np
import openpyxl
import pandas as pd
import pyarrow.parquet as pq
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pysdmx.io import get_datasets, read_sdmx
from scipy.stats import norm

import wardlife
from causes import BY_CAUSE, with_causes
from countries import country
from published import results_of, scale_deaths
from releases import run, scale, table
from wardlife.config.publish import Publish
from wardlife.core import tables as core_tables
from wardlife.core.columns import BAND, FLAGS, KEY, LIMITS, Figure, Label
from wardlife.core.tables import TableSpec
from wardlife.disclosure.rules import RoundFigures
from wardlife.indicators.observations import OBSERVATIONS, gather_observations
from wardlife.publish.csvw import publication_terms
from wardlife.publish.sdmx import identifier

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

PLACE = list(KEY)
FURTHER = {"lower": "lower_99_8", "upper": "upper_99_8"}
PORTAL = {"formats": ["long", "sdmx"], "further_confidence": [0.998], "nation_code": "S92"}
# A4 needs more years, A5 and A6 are pooled, and one area has its parent's code.
SIZES = {
    "P1": {"0114": 9000, "A2": 4000, "Å 3/x": 7000, "A4": 1300, "A5": 700, "A6": 600},
    "P2": {"P2": 12000, "-5": 6000, "B3": 2500, "B4": 8000, "B5": 2100, "B6": 5000},
}
FIGURES = {
    "life_expectancy": ("life_expectancy", "life_expectancy"),
    "quantities": ("value", None),
    "healthy_life_expectancy": ("healthy_life_expectancy", "healthy_life_expectancy"),
    "disability_free_life_expectancy": ("disability_free_life_expectancy", "disability_free_life_expectancy"),
    "life_tables": ("life_expectancy", "life_expectancy"),
    "mortality": ("value", None),
    "trend": ("life_expectancy", "life_expectancy"),
    "longer_trend": ("life_expectancy", "life_expectancy_over_longer_period"),
    "change": ("change", "life_expectancy_change"),
    "deciles": ("life_expectancy", "life_expectancy_by_decile"),
    "quintiles": ("life_expectancy", "life_expectancy_by_quintile"),
    "inequality": ("slope_index", "slope_index"),
    "inequality_trend": ("slope_index", "slope_index"),
    "gaps": ("years", "life_expectancy_gap"),
    "gap_parts": ("years", "life_expectancy_gap"),
    "modelled": ("life_expectancy", "modelled_life_expectancy"),
    "modelled_trend": ("life_expectancy", "modelled_life_expectancy"),
    "modelled_change": ("change", "modelled_life_expectancy_change"),
}
"""Each table of figures, with the column of its figure and the indicator that this should have."""


def land_and_sections(folder, **publish):
    land = scale_deaths(country(SIZES, years=range(1995, 2004)), {"A2": 1.6, "B4": 0.6})
    land.areas["deprivation"] = np.arange(12.0) * 7 % 12
    land.areas["board"] = ["P1", "South"] * 6
    land.areas.loc[0, "area_name"] = '<b> & "Tŵr"'
    land.deaths = with_causes(land.deaths, ("Cancer", "=Heart, lung", "Injury"))
    survey = land.population.query("year == 2001 and area_code != 'B6'").drop(columns="population")
    folder.mkdir(exist_ok=True)
    survey.assign(respondents=70, unhealthy=9 + survey["age"] // 4).to_csv(
        folder / "disability.csv", index=False
    )
    survey.assign(respondents=90, unhealthy=4 + survey["age"] // 3).to_csv(folder / "health.csv", index=False)
    quantities = ["life_expectancy:65", "life_expectancy:0-65", "survival:5-25", "median_age_at_death"]
    return land, {
        "input": BY_CAUSE | {"health": "health.csv", "disability": "disability.csv"},
        "geography": {"levels": {"board": {"code": "board"}}},
        "trend": {"first_year": 1997},
        "simulation": {"replicates": 40, "quantities": [*quantities, "healthy_life_expectancy:65"]},
        "models": {"run": ["hierarchical", "hierarchical-time"]},
        "mortality": {"indicators": ["smr", "smr:0-75", "standardised_rate"], "gaps": True},
        "publish": {"life_tables": ["national"]} | publish,
    }


@pytest.fixture(scope="module", params=[0, 5], ids=["open", "protected"])
def release(request, tmp_path_factory):
    """A revision with everything on."""
    folder = tmp_path_factory.mktemp("portal")
    land, sections = land_and_sections(folder, **PORTAL, smallest_count=request.param)
    wardlife.run(land.write(folder, **sections | {"models": {}}), 2001, folder / "out")
    scale(land.population, "B4", 1.1)
    return wardlife.run(land.write(folder, **sections), 2001, folder / "out")


def with_keys_of_observations(name, release):
    """A table's rows with the key that the manual says their observations have."""
    (figure, indicator), rows = FIGURES[name], release.tables[name]
    rows = rows.assign(value=rows[figure], **({"indicator": indicator} if indicator else {}))
    if name == "quantities":
        temporary = rows.eval("quantity == 'life_expectancy' and end_age == 65")
        rows["indicator"] = rows["quantity"].mask(temporary, "temporary_life_expectancy")
    if name in ("quantities", "life_tables", "mortality", "change") or name.endswith("_life_expectancy"):
        rows = rows.merge(release.life_expectancy[[*PLACE, "first_year", "last_year"]])
    year = rows.get("year", 2001)
    defaults = {"age": 0, "cause": "all", "first_year": year - 1, "last_year": year + 1}
    rows = rows.assign(**{key: defaults.get(key) for key in OBSERVATIONS.key if key not in rows})
    return rows.replace({"area_code": {"national": "S92"}})


def keys_of(rows):
    cells = rows[list(OBSERVATIONS.key)].astype(object)
    return pd.Index([tuple(row) for row in cells.where(cells.notna(), "").to_numpy()], tupleize_cols=False)


@pytest.mark.slow
def test_each_published_figure_is_there_once_and_nothing_else_is(release):
    observations = release.tables["observations"]
    keys, found = keys_of(observations), set()
    assert keys.is_unique
    for name in FIGURES:
        rows = with_keys_of_observations(name, release)
        position = keys.get_indexer(keys_of(rows))
        assert len(rows) and (position >= 0).all(), name
        is_first = ~np.isin(position, list(found))
        for column in rows.columns.intersection(["value", *LIMITS, *FURTHER.values(), "flags", "verdict"]):
            ours, theirs = observations[column].iloc[position], rows[column]
            if column == "flags" and name in ("life_expectancy", "modelled"):  # A new verdict marks it too.
                ours, theirs = (
                    each.str.replace(r";?revised", "", regex=True).str.lstrip(";") for each in (ours, theirs)
                )
            assert ours[is_first].reset_index(drop=True).equals(theirs[is_first].reset_index(drop=True))
        assert_allclose(observations["value"].iloc[position], rows["value"], rtol=1e-9, err_msg=name)
        found.update(position)
    assert len(found) == len(observations)
    assert observations["flags"].str.contains("revised").any()
    assert not any("unprotected/observations" in name for name in release.tables)


@pytest.mark.slow
def test_rows_have_names_parents_periods_and_verdicts(release):
    observations = release.tables["observations"]
    assert " ".join(observations.columns[:18]) == (
        "level area_code sex area_name parent_code indicator age cause first_year last_year value lower upper "
        "versus_parent versus_nation flags lower_99_8 upper_99_8"
    )
    parents = observations.fillna({"parent_code": ""}).groupby(["level", "area_code"])["parent_code"].agg(set)
    places = [("area", "P2"), ("parent", "P2"), ("board", "P1"), ("national", "S92")]
    assert parents[places].tolist() == [{"P2"}, {"S92"}, {"S92"}, {""}]
    small = observations.query("area_code == 'A4' and indicator in ('smr', 'modelled_life_expectancy')")
    assert set(small["area_name"]) == {"Ward A4"}
    assert small.groupby("indicator")["last_year"].max().tolist() == [2002, 2003]
    for name, indicator in (("", "life_expectancy"), ("modelled_", "modelled_life_expectancy")):
        compared = release.tables[f"{name}comparisons"].dropna(subset="versus_nation")
        ours = observations[observations["indicator"] == indicator].dropna(subset="versus_nation")
        columns = [*PLACE, "versus_parent", "versus_nation"]
        assert ours[columns].to_numpy().tolist() == compared[columns].to_numpy().tolist()
        assert {"higher", "lower"} < set(ours["versus_parent"])
        assert (ours["first_year"] + ours["last_year"] == 2 * 2001).all()


@pytest.mark.slow
def test_pysdmx_reads_the_same_values_and_every_code_is_listed(release):
    data, structure = (release.path / f"observations.sdmx.{ending}" for ending in ("csv", "xml"))
    (dataset,) = get_datasets(data, structure, validate=True)
    rows, observations = dataset.data, release.tables["observations"]
    components = dataset.structure.components
    assert set(rows) == {each.id for each in components}
    assert not rows.duplicated([each.id for each in components.dimensions]).any()
    for each in components:
        if each.enumeration:
            assert set(rows[each.id].dropna()) - {""} <= {code.id for code in each.enumeration}, each.id
    for column in ("value", *LIMITS, *FURTHER.values()):
        theirs = rows[column.replace("value", "obs_value").upper()].to_numpy(float, na_value=np.nan)
        assert_allclose(theirs, observations[column], rtol=1e-13)
    for ours, theirs in (("area_code", "REF_AREA"), ("cause", "CAUSE"), ("indicator", "INDICATOR")):
        decoded = [unquote(code.partition("@")[0].replace("$", "%")) for code in rows[theirs]]
        assert decoded == observations[ours].tolist()
    assert set(zip(observations["sex"], rows["SEX"], strict=True)) == {("male", "M"), ("female", "F")}
    of_a4 = rows.query("REF_AREA == 'A4' and INDICATOR == 'smr'")
    assert (set(of_a4["TIME_PERIOD"]), set(of_a4["PARENT_AREA"])) == ({"1999-01-01/P5Y"}, {"P1"})
    assert set(rows.query("REF_AREA == 'P2'")["PARENT_AREA"]) == {"P2@parent"}
    names = {code.id: code.name for code in components["REF_AREA"].enumeration}
    assert [names[code] for code in ("0114", "P2", "P2@parent")] == ['<b> & "Tŵr"', "Ward P2", "District P2"]
    assert read_sdmx(structure).get_dataflows()[0].name.startswith("Life expectancy by")

    flags, shown = observations["flags"], observations["value"].notna()
    status, is_secret = rows["OBS_STATUS"].to_numpy(str), flags.str.contains("confidential")
    assert_array_equal(np.isin(status, ["Q", "O"]), ~shown)
    assert_array_equal(rows["CONF_STATUS"].to_numpy(str), np.where(is_secret, "C", "F"))
    assert is_secret.any() == bool(release.manifest.settings["publish.smallest_count"])
    assert set(status[is_secret | (flags == "too_few_deaths")]) == {"Q"}
    is_unreliable = shown & flags.str.contains("few_old_deaths|survey_partial")
    assert set(status[is_unreliable]) == {"U"}
    for flag, expected in {"": "A", "merged": "W", "modelled": "E", "no_survey": "O"}.items():
        assert set(status[flags.isin([flag, f"years_extended;{flag}"])]) == {expected}, flag


@pytest.mark.slow
def test_it_is_exported_and_verified_with_or_without_the_inputs(cli, release, tmp_path):
    assert cli("export", release.path, tmp_path / "copy").status == 0
    endings = {path.name.removeprefix("observations.") for path in tmp_path.glob("copy/observations*")}
    assert endings == {"parquet", "csv", "csv-metadata.json", "sdmx.csv", "sdmx.xml"}
    assert cli("verify", release.path, "--recompute").status == 0
    deaths = release.path.parents[2] / "deaths.parquet"
    deaths.rename(tmp_path / "away")
    finished = cli("verify", release.path, "--recompute")
    (tmp_path / "away").rename(deaths)
    assert finished.status == 0
    assert re.search(r"does not keep all.*observations", finished.out, re.DOTALL)


@pytest.mark.slow
@pytest.mark.parametrize("preset", ["ons-2003", "ons-current", "calibrated"])
def test_further_limits_are_those_of_a_run_at_that_confidence(tmp_path, preset):
    levels = {0.998: "99_8"} | ({0.8: "80"} if preset == "calibrated" else {})
    land, sections = land_and_sections(tmp_path, further_confidence=list(levels))
    ours = results_of(land, tmp_path, **sections, method={"preset": preset}).tables
    sections["publish"] = {"life_tables": ["national"]}
    plain = results_of(land, tmp_path, **sections, method={"preset": preset}).tables
    for confidence, suffix in levels.items():
        method = {"preset": preset, "confidence": confidence, "widest_interval": 1000}
        theirs = results_of(land, tmp_path, **sections, method=method).tables
        for name in FIGURES:
            rows, expected, without = ours[name].frame, theirs[name].frame, plain[name].frame
            pd.testing.assert_frame_equal(rows[list(without)], without)
            assert rows["lower"].notna().any()
            for end in LIMITS:
                assert_allclose(rows[f"{end}_{suffix}"], expected[end].where(rows[end].notna()), err_msg=name)
    rows = ours["life_expectancy"].frame
    assert_allclose(rows["upper_99_8"], rows["life_expectancy"] + norm.ppf(0.999) * rows["standard_error"])


def test_a_figure_keeps_its_further_limits_though_they_are_wider_than_the_widest_interval(tmp_path):
    sections = {"method": {"widest_interval": 5}, "trend": {"first_year": 2000}}
    results = results_of(country(), tmp_path, **sections, publish={"further_confidence": [0.998]})
    rows = results.tables["trend"].frame
    assert (rows["upper_99_8"] - rows["lower_99_8"] > 5).any() and rows["lower"].isna().any()
    assert_array_equal(rows["lower_99_8"].isna(), rows["lower"].isna())


@pytest.mark.slow
@pytest.mark.parametrize("release", [5], indirect=True)
def test_protected_further_limits_are_rounded_and_need_more_deaths(release):
    without = {name for name in FIGURES if "lower_99_8" not in release.tables[name]}
    assert without == {"mortality", "gaps", "gap_parts"}
    assert release.tables["observations"].query("indicator == 'smr'")["lower_99_8"].isna().all()
    for name in FIGURES.keys() - without:
        rows = release.tables[name]
        rows = rows.query("quantity != 'survival'") if name == "quantities" else rows
        limits = rows[list(FURTHER.values())].to_numpy()
        assert_array_equal(limits, limits.round(1), err_msg=name)
        assert np.isnan(limits[rows["lower"].isna()]).all()
    assert any(
        "under 50 deaths. Nor are they given for any standardised" in note for note in release.manifest.notes
    )


def test_under_protection_further_limits_need_fifty_deaths_of_the_figures_own_ages_and_years(tmp_path):
    land = country({"P": {"A": 9000, "B": 9000, "C": 9000}}, years=range(1997, 2003))
    land.population["population"] = 20 + 300 * (land.population["age"] < 65)
    land.deaths["deaths"] = 1 * land.deaths["age"].isin([40, 60]) + 2 * (land.deaths["age"] >= 65)

    def add(rows, deaths):
        land.deaths.loc[land.deaths.eval(rows), "deaths"] += deaths

    # Each had 36 deaths at 65 and over, and 6 below, in any three years.
    add("year == 2002 and age == 80 and area_code == 'B'", 13)
    add("year == 2002 and age == 80 and area_code == 'C'", 14)
    publish = {"further_confidence": [0.998], "smallest_count": 5}
    results = results_of(land, tmp_path, publish=publish, trend={"first_year": 1998})
    for name, chosen, expected in (
        ("life_expectancy", "", ["B", "C"]),
        ("quantities", "", ["C"]),
        ("trend", " and year == 1998", []),
    ):
        rows = results.tables[name].frame.query(f"level == 'area' and sex == 'male'{chosen}")
        assert rows["lower"].notna().sum() == 3
        assert rows.dropna(subset="lower_99_8")["area_code"].tolist() == expected


def test_a_new_table_contributes_by_its_declaration_and_in_pieces(tmp_path, monkeypatch):
    results = results_of(country(), tmp_path, simulation={"quantities": []}, trend={"first_year": 2000})
    whole = gather_observations(results.tables, results.config, 2001).frame
    monkeypatch.setattr(core_tables, "ROWS_PER_PIECE", 7)
    in_pieces = gather_observations(results.tables, results.config, 2001)
    assert len(list(in_pieces.pieces())) > 5
    pd.testing.assert_frame_equal(in_pieces.frame, whole)

    def observations_with(key):
        columns = {"good_years": Figure("Years."), **LIMITS, **FLAGS}
        spec = TableSpec("new", "New.", key=KEY | key, columns=columns, disclosure=RoundFigures())
        new = spec.of(results.headline.assign(good_years=results.headline["deaths"] / 7, age=65, kind="x"))
        return gather_observations({**results.tables, "new": new}, results.config, 2001).frame

    added = observations_with(BAND).query("indicator == 'good_years' and age == 65")
    assert added["value"].tolist() == (results.headline["deaths"] / 7).tolist()
    with pytest.raises(TypeError, match="kind"):
        observations_with({"kind": Label("A key that observations lacks.")})


@pytest.mark.slow
def test_the_nations_code_is_on_the_pages_and_pooled_counts_have_their_warning(cli, tmp_path):
    release = run(
        cli, country().write(tmp_path, publish={"formats": ["csv", "xlsx", "html"], "nation_code": "S92"})
    )
    assert not list(release.glob("observations*"))
    assert table(release)["area_code"].iloc[-1] == "national"
    assert '"P2","S92"]' in (release / "report.html").read_text(encoding="utf-8")
    codes = {
        row[0] for sheet in openpyxl.load_workbook(release / "tables.xlsx") for row in sheet.values if row
    }
    assert "S92" in codes and "national" not in codes
    schema = json.loads((release / "life_expectancy.csv-metadata.json").read_bytes())["tableSchema"]
    descriptions = {column["name"]: column["dc:description"] for column in schema["columns"]}
    assert (
        json.loads(pq.read_schema(release / "life_expectancy.parquet").metadata[b"columns"]) == descriptions
    )
    warned = [name for name, text in descriptions.items() if "must not be summed" in text]
    assert warned == ["person_years", "deaths"]
    pool = table(release).query("sex == 'male' and pooled_with != ''")
    assert len(pool) > 1 and pool[warned].nunique().tolist() == [1, 1]


@pytest.mark.parametrize(
    ("code", "expected"),
    [
        ("E05_0-1", "E05_0-1"),
        ("-5", "$2D5"),
        ("Å 3", "$C3$85$203"),
        ("a$2D@b", "a$242D$40b"),
        ("1.5%", "1$2E5$25"),
    ],
)
def test_a_code_becomes_an_identifier_that_can_be_reversed(code, expected):
    assert identifier(code) == expected
    assert unquote(expected.replace("$", "%")) == code


@pytest.mark.parametrize(
    ("licence", "link", "keeps_text"),
    [
        ("https://example.org/by/4.0/", "https://example.org/by/4.0/", False),
        ("Open Licence (https://example.org/v3).", "https://example.org/v3", True),
        ("Free to use", None, False),
        ("https://example.org/a or https://example.org/b", None, False),
    ],
)
def test_a_licence_is_a_link_if_it_has_one_address(licence, link, keeps_text):
    terms = publication_terms(Publish(licence=licence), None)
    assert terms["license"] == ({"@id": link} if link else licence)
    assert terms.get("rights", "") == licence * keeps_text


@pytest.mark.parametrize(
    "keys", [{"further_confidence": [99.8]}, {"further_confidence": [1.0]}, {"nation_code": " "}]
)
def test_an_unusable_setting_is_refused(cli, tmp_path, keys):
    finished = cli(
        "run", country().write(tmp_path, publish=keys), "--year", 2001, "--out", tmp_path / "out", "--direct"
    )
    assert (finished.status, next(iter(keys)) in finished.err) == (2, True)


def test_an_observation_is_revised_if_its_verdict_alone_changes(cli, tmp_path):
    land = country({"P1": {"A1": 60_000, "A2": 50_000}, "P2": {"B1": 200_000, "B2": 9000}})
    scale(land.deaths, "B2", 1.6)  # It is lower than both in both releases.
    sections = {"publish": {"formats": ["long"]}, "simulation": {"replicates": 0, "quantities": []}}
    first = run(cli, land.write(tmp_path, **sections))
    scale(land.population, "B1", 1.3)
    second = run(cli, land.write(tmp_path, **sections))
    old, new = (table(each, "observations") for each in (first, second))
    numbers, words = ["value", *LIMITS], ["versus_parent", "versus_nation"]
    figures = (old[numbers].round(1) != new[numbers].round(1)).any(axis=1)
    verdicts = (old[words].fillna("") != new[words].fillna("")).any(axis=1)
    assert (verdicts & ~figures).any() and not (verdicts | figures).all()
    assert new["flags"].str.contains("revised").equals(verdicts | figures)
    assert cli("verify", second, "--recompute").status == 0
    shutil.rmtree(first)
    assert cli("verify", second, "--recompute").status == 0
