import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import reference
import wardlife
from countries import AGES, RATES, SHARES, country

WARD = pd.DataFrame({"age": AGES, "population": 50_000 * SHARES, "deaths": np.round(50_000 * SHARES * RATES)})
NATION = pd.DataFrame({"age": AGES, "population": 1e7 * SHARES, "deaths": 1e7 * SHARES * RATES})
PAIR = pd.concat(
    [WARD.assign(sex="female"), WARD.assign(sex="male", deaths=WARD["deaths"] * 1.5)], ignore_index=True
)
CURRENT = {"preset": "ons-current"}


def expectancy(frame):
    return reference.expectancy(AGES, list(frame["deaths"] / frame["population"]))


def test_phe_life_table_at_every_age(shared):
    published = pd.read_csv(shared / "reference/phe_life_table.csv")
    ours = wardlife.life_table(published[["age", "deaths", "population"]], **CURRENT)
    columns = ["life_expectancy", "lower", "upper"]
    assert len(ours) == 20
    assert ours[columns].to_numpy() == pytest.approx(published[columns].to_numpy(), abs=1e-4)


def test_groups_get_their_own_figures_whatever_the_order_of_rows():
    result = wardlife.life_expectancy(PAIR, by=["sex"], **CURRENT)
    assert result["life_expectancy"].tolist() == pytest.approx(
        [expectancy(rows) for _, rows in PAIR.groupby("sex")]
    )
    shuffled = wardlife.life_expectancy(PAIR.sample(frac=1, random_state=0), by="sex", **CURRENT)
    pd.testing.assert_frame_equal(result, shuffled, check_exact=True)


@pytest.mark.filterwarnings("ignore:frame")
def test_ages_are_banded_to_the_open_age_and_other_columns_are_summed():
    years = pd.concat([WARD.assign(year=2000), WARD.assign(year=2001)])
    table = wardlife.life_table(years)
    assert table["age"].tolist() == AGES[:-1].tolist()
    assert table["deaths"].iloc[-1] == 2 * WARD["deaths"].iloc[-2:].sum()


def test_the_minimum_applies_unless_lifted():
    small = WARD.assign(population=WARD["population"] / 11, deaths=WARD["deaths"] / 11)
    withheld = wardlife.life_expectancy(small).iloc[0]
    assert withheld["flags"] == "below_minimum"
    assert (
        withheld[["life_expectancy", "standard_error", "lower", "upper", "mc_lower", "mc_upper"]].isna().all()
    )
    lifted = wardlife.life_expectancy(small, minimum_population=0, **CURRENT)
    assert lifted["life_expectancy"][0] == pytest.approx(expectancy(WARD))


@pytest.mark.parametrize(
    "nation", [NATION, pd.DataFrame({"age": AGES, "rate": RATES})], ids=["counts", "rates"]
)
def test_an_empty_open_band_takes_the_reference_or_says_why_not(nation):
    frame = WARD.assign(deaths=WARD["deaths"].where(WARD["age"] < 90, 0))
    alone = wardlife.life_expectancy(frame, **CURRENT).iloc[0]
    assert np.isnan(alone["life_expectancy"])
    assert "no_reference_rate" in alone["flags"]
    lent = wardlife.life_expectancy(frame, reference=nation, accept="implausible_rates", **CURRENT).iloc[0]
    assert lent["flags"] == "open_band_substituted"
    rates = [*(WARD["deaths"] / WARD["population"])[:-1], RATES[-1]]
    assert lent["life_expectancy"] == pytest.approx(reference.expectancy(AGES, rates))


def test_each_group_takes_its_own_rows_of_the_reference():
    nation = pd.concat([NATION.assign(sex="male", deaths=NATION["deaths"] * 2), NATION.assign(sex="female")])
    table = wardlife.life_table(PAIR, "sex", reference=nation, open_band_rate="national", **CURRENT)
    assert table.query("age == 90")["death_rate"].tolist() == pytest.approx([RATES[-1], 2 * RATES[-1]])


@pytest.mark.filterwarnings("ignore:frame")
def test_a_group_with_no_deaths_at_all_is_missing_not_long_lived():
    assert wardlife.life_expectancy(WARD.assign(deaths=0), reference=NATION)["flags"][0] == "deaths_missing"


@pytest.mark.parametrize(
    ("frame", "arguments", "message"),
    [
        (WARD.drop(columns="deaths"), {}, "column named 'deaths'"),
        (WARD.iloc[:0], {}, "no rows"),
        (WARD.assign(deaths=WARD["deaths"].where(WARD["age"] != 40)), {}, "deaths is null.*\n.*row 9"),
        (WARD.assign(population=-1), {}, "population is negative"),
        (WARD.assign(deaths="[c]"), {}, r"deaths is suppressed(.|\n)*'\[c\]'"),
        (WARD.assign(age=WARD["age"] + 0.5), {}, "not a whole age"),
        (pd.concat([WARD, WARD]), {}, "repeated"),
        (PAIR.drop(index=9), {"by": "sex"}, "female, all years, age 40"),
        (PAIR.drop(index=9), {}, "population is missing"),
        (pd.concat([PAIR, WARD.assign(sex="persons")]), {}, "count people twice"),
        (PAIR.replace("female", "persons"), {}, "count people twice"),
        (WARD.drop(index=1), {}, "1-4 is missing$"),
        (PAIR.assign(sex=None), {"by": "sex"}, "sex is null"),
        (WARD.drop(index=9), {}, "none starts at 40"),
        (
            pd.DataFrame({"age": np.delete(np.arange(91), 42), "deaths": 1, "population": 99}),
            {},
            "rows are missing for 42",
        ),
        (WARD.iloc[:-2], {}, "open_age"),
        (WARD, {"open_ag": 90}, "Did you mean open_age"),
        (WARD, {"replicates": -1}, "replicates"),
        (PAIR, {"by": "sex", "reference": NATION.assign(sex="male")}, "sex female"),
    ],
)
def test_bad_frames_are_refused(frame, arguments, message):
    with pytest.raises(wardlife.InputError, match=message):
        wardlife.life_expectancy(frame, **arguments)


def test_blocks_hold_the_draws_behind_the_limits():
    files = country()
    frame = files.deaths.merge(files.population)
    by = ["area_code", "sex"]
    result = wardlife.life_expectancy(frame, by, replicates=4000).dropna().set_index(by)
    blocks = list(wardlife.replicate_blocks(frame, by, replicates=4000))
    assert len(blocks) > 1
    assert pd.concat(keys for keys, _ in blocks).set_index(by).index.equals(result.index)
    ranked = np.sort(np.concatenate([tables.life_expectancy for _, tables in blocks])[..., 0], axis=1)
    assert (ranked[:, [99, 3899]] == result[["mc_lower", "mc_upper"]].to_numpy()).all()


def test_a_function_and_several_levels_share_one_set_of_draws():
    def sixty_to_eighty(tables):
        return tables.survivors[:, :, tables.band(80)] / tables.survivors[:, :, tables.band(60)]

    result = wardlife.monte_carlo_limits(
        PAIR, "sex", quantities=["survival:60-80", sixty_to_eighty], confidence=[0.8, 0.95]
    )
    assert result["quantity"].tolist()[:4] == ["survival:60-80"] * 2 + ["sixty_to_eighty"] * 2
    named, own = (
        rows[["value", "mc_lower", "mc_upper"]].to_numpy() for _, rows in result.groupby("quantity")
    )
    assert named == pytest.approx(own)
    assert named[1, 1] < named[0, 1] < named[0, 0] < named[0, 2] < named[1, 2]


def test_a_function_of_the_wrong_shape_is_refused():
    with pytest.raises(wardlife.InputError, match="area × replicate"):
        wardlife.monte_carlo_limits(WARD, quantities=lambda tables: tables.survivors)


@pytest.mark.filterwarnings("ignore:frame")
def test_difference_adds_the_two_variances():
    frame = pd.concat([PAIR.assign(area="A"), PAIR.assign(area="B", population=1)])
    result = wardlife.difference(
        frame, "area", between="sex", first="female", second="male", replicates=20_000, **CURRENT
    )
    female, male = (rows for _, rows in PAIR.groupby("sex"))
    gap = expectancy(female) - expectancy(male)
    variance = sum(
        reference.chiang_variance(
            AGES, list(rows["deaths"] / rows["population"]), list(rows["population"]), True
        )
        for rows in (female, male)
    )
    limits = [gap - 1.959964 * variance**0.5, gap + 1.959964 * variance**0.5]
    assert result.loc[0, ["value", "lower", "upper"]].tolist() == pytest.approx([gap, *limits])
    assert result.loc[0, ["mc_lower", "mc_upper"]].tolist() == pytest.approx(limits, abs=0.1)
    assert result.loc[1, "flags"] == "below_minimum"
    assert result.loc[1, ["value", "lower", "mc_lower"]].isna().all()


def test_difference_needs_both_sides():
    with pytest.raises(wardlife.InputError, match="sex is never 'men'"):
        wardlife.difference(PAIR, between="sex", first="female", second="men")
    with pytest.raises(wardlife.InputError, match="area B"):
        frame = pd.concat([PAIR.assign(area="A"), WARD.assign(area="B", sex="male")])
        wardlife.difference(frame, "area", between="sex", first="female", second="male")


def imported_by(code):
    report = "import sys; print(*sys.modules)"
    return subprocess.run(
        [sys.executable, "-c", f"{code}\n{report}"], capture_output=True, text=True, check=True
    ).stdout.split()


def test_every_public_name_loads_without_prefect():
    modules = imported_by("from wardlife import *")
    assert "pandas" in modules
    assert "prefect" not in modules


def test_help_imports_nothing_heavy():
    modules = imported_by("from wardlife.cli import exit_status; exit_status(['--help'])")
    assert "cyclopts" in modules
    assert not {"numba", "numpy", "pandas", "prefect"} & set(modules)


def test_a_tiny_open_band_withholds_the_figures_of_old_age_but_not_that_at_birth():
    frame = WARD[WARD["age"] <= 85].assign(deaths=WARD["deaths"] * 2, respondents=100, unhealthy=20)
    frame.loc[frame["age"] == 85, ["deaths", "population"]] = 2, 50
    names = [
        "life_expectancy",
        "survival:80-85",
        "life_expectancy:80",
        "lifespan_disparity:80",
        "median_age_at_death:85",
    ]
    result = wardlife.monte_carlo_limits(frame, quantities=names, accept="implausible_rates")
    assert result["flags"].str.contains("implausible").tolist() == [False, False, True, True, True]
    assert result[["value", "mc_upper"]].isna().sum(axis=1).tolist() == [0, 0, 2, 2, 2]
    healthy = wardlife.healthy_life_expectancy(frame, accept="implausible_rates").set_index("age")
    assert healthy.loc[[0, 85], "flags"].tolist() == ["few_old_deaths", "few_old_deaths;implausible"]
    assert healthy.loc[85].drop("flags").isna().all()


def test_an_interval_of_no_width_says_so():
    frame = WARD.assign(deaths=WARD["deaths"].where(~WARD["age"].isin([5, 10]), 0))
    names = ["survival:5-15", "life_expectancy:85", "survival:5-45", "years_remaining:85", "years_lived:10"]
    result = wardlife.monte_carlo_limits(frame, quantities=names)
    assert result["flags"].tolist() == ["no_variation", "no_variation", "", "", ""]
    assert (result["mc_lower"] == result["mc_upper"]).tolist() == [True, True, False, False, False]
