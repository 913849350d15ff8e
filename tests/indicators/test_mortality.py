"""Standardised mortality, against sums made by hand from the files."""

from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from scipy.stats import chi2, norm

from causes import BY_CAUSE, CAUSES, INDICATORS, with_causes
from countries import country
from published import lose_deaths, results_of
from releases import QUICK, run, table
from wardlife.core.errors import InputError

SIZES = {
    "P1": {"A1": 30000, "A2": 4000, "A3": 1300, "A4": 700, "A5": 600},
    "P2": {"B1": 12000, "B2": 6000, "B3": 2500, "B4": 9000},
}
EUROPE = dict(
    zip(
        [0, 1, *range(5, 95, 5)],
        [
            1000,
            4000,
            5500,
            5500,
            5500,
            6000,
            6000,
            6500,
            *[7000] * 4,
            6500,
            6000,
            5500,
            5000,
            4000,
            2500,
            1500,
            1000,
        ],
        strict=True,
    )
)
KEY = ["level", "area_code", "sex"]
FIGURES = ["value", "lower", "upper"]


def land_of():
    land = country(SIZES)
    land.areas["board"] = ["N", "N", "S", "N", "S", "S", "N", "", "S"]
    land.deaths = with_causes(lose_deaths(land, "B4").deaths)
    return land


LAND = land_of()
SETTINGS = {
    "input": BY_CAUSE,
    "geography": {"levels": {"board": {"code": "board"}}},
    "aggregation": {"exclude": ["B3"]},
}


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    asked = {"indicators": [*INDICATORS, "smr:65", "smr:0-75", "smr: 65+"]}
    return results_of(LAND, tmp_path_factory.mktemp("mortality"), mortality=asked, **SETTINGS)


def by_age(frame, areas, sex, years, starts, cause="all"):
    rows = frame[frame["area_code"].isin(areas) & (frame["sex"] == sex) & frame["year"].isin(years)]
    rows = rows if cause == "all" else rows[rows["cause"] == cause]
    band = np.searchsorted(starts, rows["age"], "right") - 1
    return np.bincount(band, rows[frame.columns[-1]], len(starts))


def count_limits(deaths):
    if deaths < 10:
        return chi2.ppf(0.025, 2 * deaths) / 2 if deaths else 0, chi2.ppf(0.975, 2 * deaths + 2) / 2
    z, more = norm.ppf(0.975), deaths + 1
    return deaths * (1 - 1 / (9 * deaths) - z / 3 / deaths**0.5) ** 3, more * (
        1 - 1 / (9 * more) + z / 3 / more**0.5
    ) ** 3


def by_hand(row, areas, years, starts=(0, 1, *range(5, 90, 5)), standard=EUROPE):
    starts, every = np.array(starts), LAND.areas["area_code"]
    end = 200 if pd.isna(row.end_age) else row.end_age
    kept = (starts >= row.age) & (starts < end)
    deaths, national = (
        by_age(LAND.deaths, each, row.sex, years, starts, row.cause)[kept] for each in (areas, every)
    )
    people, everyone = (
        by_age(LAND.population, each, row.sex, years, starts)[kept] for each in (areas, every)
    )
    total = deaths.sum()
    if row.indicator == "smr":
        return 100 * np.array([total, *count_limits(total)]) / (people * national / everyone).sum()
    if total < 10:
        return [np.nan] * 3
    weights = np.bincount(np.searchsorted(starts, list(standard), "right") - 1, list(standard.values()))[kept]
    each = 100_000 * weights / weights.sum() / people
    if row.indicator == "years_of_life_lost":
        each = each * (end - (starts[kept] + np.r_[starts[kept][1:], end]) / 2)
    value, spread = (each * deaths).sum(), np.sqrt((each**2 * deaths).sum() / total)
    return [value, *(max(value + spread * (limit - total), 0) for limit in count_limits(total))]


def test_every_row_has_each_indicator_for_each_cause_in_the_headlines_order(results):
    frame, each = results.tables["mortality"].frame, 5 * (1 + len(CAUSES))
    pd.testing.assert_frame_equal(frame[KEY][::each].reset_index(drop=True), results.headline[KEY])
    assert frame["cause"][:5].tolist() == ["all", *CAUSES]
    ranges = frame[["indicator", "age", "end_age"]][:each:5].astype({"end_age": float}).fillna(-1)
    assert ranges.to_numpy().tolist() == [
        ["smr", 0, -1],
        ["standardised_rate", 0, 75],
        ["years_of_life_lost", 0, 75],
        ["smr", 65, -1],
        ["smr", 0, 75],
    ]


@pytest.mark.parametrize(
    ("code", "sex", "areas", "years", "flags"),
    [
        ("A1", "female", ["A1"], range(2000, 2003), ""),
        ("A3", "male", ["A3"], range(1999, 2004), "years_extended"),
        ("A5", "male", ["A4", "A5"], range(1999, 2004), "years_extended;merged"),
        ("P2", "female", list(SIZES["P2"]), range(2000, 2003), "incomplete"),
        ("N", "male", ["A1", "A2", "A4", "B2"], range(2000, 2003), ""),
    ],
)
def test_figures_are_those_of_the_rows_own_unit_and_years(results, code, sex, areas, years, flags):
    rows = results.tables["mortality"].frame.query("area_code == @code and sex == @sex")
    expected = np.array([by_hand(row, areas, years) for row in rows.itertuples()])
    np.testing.assert_allclose(rows[FIGURES], expected, rtol=1e-9)
    too_few = ";".join(filter(None, [flags, "too_few_deaths"]))
    assert rows["flags"].tolist() == np.where(np.isnan(expected[:, 0]), too_few, flags).tolist()


def test_a_withheld_row_is_withheld_for_the_same_reason(results):
    rows = results.tables["mortality"].frame.merge(results.headline, on=KEY, suffixes=("", "_there"))
    rows = rows[rows["life_expectancy"].isna()]
    assert set(rows["flags"]) == {"excluded", "deaths_missing"}
    assert rows["flags"].equals(rows["flags_there"]) and rows[FIGURES].isna().all(axis=None)


def test_an_own_standard_on_wide_bands_with_a_low_open_age(tmp_path):
    starts, standard = (0, 5, *range(15, 85, 10)), {age: 100 - age for age in range(0, 100, 5)}
    land = land_of()
    for name in ("deaths", "population"):
        frame = getattr(land, name)
        labels = [*(f"{a}-{b - 1}" for a, b in pairwise(starts)), "75+"]
        frame = frame.assign(age=np.array(labels)[np.searchsorted(starts, frame["age"], "right") - 1])
        setattr(land, name, frame.groupby(list(frame.columns[:-1]), as_index=False).sum())
    asked = {"indicators": ["standardised_rate", "years_of_life_lost:15-65"], "standard": standard}
    results = results_of(land, tmp_path, input=BY_CAUSE, mortality=asked, method={"open_age": 75})
    rows = results.tables["mortality"].frame.query("area_code == 'A1' and sex == 'male'")
    expected = [by_hand(row, ["A1"], range(2000, 2003), starts, standard) for row in rows.itertuples()]
    np.testing.assert_allclose(rows[FIGURES], expected, rtol=1e-9)
    assert any("own standard population" in note for note in results.notes)

    asked = {"indicators": ["standardised_rate"], "standard": {0: 2, 10: 1, 20: 1, 75: 1}}
    with pytest.raises(InputError, match="neither lies inside the other"):
        results_of(land, tmp_path, input=BY_CAUSE, mortality=asked, method={"open_age": 75})


def test_bands_are_joined_to_fit_a_coarser_standard_and_an_empty_one_takes_the_national_rate(tmp_path):
    land, standard = land_of(), {0: 30, 40: 20, 70: 5}
    land.population.loc[land.population.eval("area_code == 'B1' and age >= 70"), "population"] = 0
    land.deaths = land.deaths.query("not (area_code == 'B1' and age >= 70)")
    results = results_of(
        land, tmp_path, input=BY_CAUSE, mortality={"indicators": ["standardised_rate"], "standard": standard}
    )
    rows = (
        results.tables["mortality"].frame.query("sex == 'male' and cause == 'Heart'").set_index("area_code")
    )

    def rates(areas):
        deaths = by_age(land.deaths, areas, "male", range(2000, 2003), list(standard), "Heart")
        return deaths / np.maximum(
            by_age(land.population, areas, "male", range(2000, 2003), list(standard)), 1
        )

    expected = np.average([*rates(["B1"])[:2], rates(land.areas["area_code"])[2]], weights=[30, 20, 5])
    assert rows.loc["B1", "value"] == pytest.approx(100_000 * expected)
    assert "open_band_substituted" in rows.loc["B1", "flags"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("smr:0-74", "so write 0-75"),
        ("smr:12-75", "none starts at 12"),
        ("standardised_rate:90", "does not fit the age bands of the counts"),
        ("smr:75-65", "younger age first"),
        ("years_of_life_lost:75", "needs two ages"),
        ("standardized_rate", "Did you mean standardised_rate"),
    ],
)
def test_ages_and_names_that_do_not_fit_are_refused(cli, tmp_path, text, message):
    done = cli(
        "run",
        LAND.write(tmp_path, input=BY_CAUSE, mortality={"indicators": [text]}),
        "--year",
        2001,
        "--out",
        tmp_path / "out",
        "--direct",
    )
    assert done.status == 2 and message in " ".join(done.err.split())
    assert not (tmp_path / "out" / "2001").exists()


def test_causes_are_flagged_where_too_many_deaths_have_none(tmp_path):
    land = land_of()
    lost = land.deaths.eval("area_code == 'A2' and cause == 'Heart'")
    land.deaths["cause"] = land.deaths["cause"].mask(lost, "Unknown")
    frame = (
        results_of(land, tmp_path, input=BY_CAUSE, mortality={"indicators": ["smr"]})
        .tables["mortality"]
        .frame
    )
    assert (
        frame["flags"].str.contains("vague_causes").equals(frame.eval("area_code == 'A2' and cause != 'all'"))
    )


def test_a_change_of_causes_alone_makes_a_release_that_verifies_without_its_files(cli, tmp_path):
    land = land_of()
    sections = {
        "mortality": {"indicators": INDICATORS, "gaps": True},
        "publish": {"smallest_count": 5},
    }
    sections |= SETTINGS | QUICK
    first = run(cli, land.write(tmp_path, **sections))
    land.deaths = land.deaths[::-1]
    assert run(cli, land.write(tmp_path, **sections)) == first

    swapped = land.deaths["cause"].replace({"Cancer": "Heart", "Heart": "Cancer"})
    land.deaths["cause"] = land.deaths["cause"].mask(land.deaths["area_code"] == "A1", swapped)
    second = run(cli, land.write(tmp_path, **sections))
    assert table(second)["life_expectancy"].equals(table(first)["life_expectancy"])
    assert not table(second, "mortality")["value"].equals(table(first, "mortality")["value"])
    assert cli("verify", second, "--recompute").status == 0
    (tmp_path / "deaths.parquet").unlink()
    done = cli("verify", second, "--recompute")
    assert done.status == 0 and "under internal/" in " ".join(done.out.split())
    assert "does not keep" not in done.out
