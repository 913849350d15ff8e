"""From files to tables, on a small country whose answers the reference engine gives."""

import numpy as np
import pandas as pd
import pytest

import reference
import wardlife
from countries import AGES, FEMALES_PER_MALE, country
from published import first_release
from wardlife.config import load_config
from wardlife_kernels.threads import using_threads

FIGURES = ["life_expectancy", "standard_error", "lower", "upper", "mc_lower", "mc_upper"]


def run(files, folder, **sections):
    sections["method"] = {"preset": "ons-current"} | sections.get("method", {})
    return first_release(load_config(files.write(folder, **sections)), 2001)


def rows_of(results, sex="male", table="life_expectancy"):
    frame = results.tables[table].frame
    return frame[frame["sex"] == sex].set_index("area_code")


def by_age(files, codes, sexes, first, last):
    cells = files.deaths.merge(files.population, how="right")
    cells = cells[
        cells["area_code"].isin(codes) & cells["sex"].isin(sexes) & cells["year"].between(first, last)
    ]
    totals = cells.groupby("age")[["deaths", "population"]].sum()
    return totals["deaths"].tolist(), totals["population"].tolist()


def test_every_row_agrees_with_the_reference_engine(tmp_path):
    files = country()
    for frame, column in ((files.deaths, "deaths"), (files.population, "population")):
        frame.loc[(frame["area_code"] == "A3") & (frame["age"] == 90), column] *= column == "population"
        frame.loc[(frame["area_code"] == "B3") & (frame["age"] == 20), column] = 0
    headline = run(
        files,
        tmp_path,
        method={"sexes": ["persons", "male", "female"]},
        checks={"accept": ["unexpected_deaths"]},
    ).headline
    everyone = files.areas["area_code"]
    members = {code: [code] for code in everyone} | {
        "A4": ["A4", "A5"],
        "A5": ["A4", "A5"],
        "national": everyone,
    }
    members |= files.areas.groupby("parent_code")["area_code"].agg(list).to_dict()
    extra = {"A3": {"years_extended"}, "A4": {"years_extended", "merged"}, "A5": {"years_extended", "merged"}}

    assert headline["area_code"].tolist() == list(np.repeat([*everyone, "P1", "P2", "national"], 3))
    assert headline["sex"].tolist() == ["male", "female", "persons"] * 11
    for row in headline.itertuples():
        window = (1999, 2003) if row.area_code in extra else (2000, 2002)
        sexes = ["male", "female"] if row.sex == "persons" else [row.sex]
        deaths, people = by_age(files, members[row.area_code], sexes, *window)
        rates, flags = reference.rates_used(
            deaths, people, np.divide(*by_age(files, everyone, sexes, *window))
        )
        error = reference.chiang_variance(AGES, rates, people, True) ** 0.5
        assert (row.first_year, row.last_year, row.deaths, row.person_years) == (
            *window,
            sum(deaths),
            sum(people),
        )
        assert row.life_expectancy == pytest.approx(reference.expectancy(AGES, rates))
        assert (row.standard_error, row.upper - row.lower) == pytest.approx((error, 2 * 1.959964 * error))
        assert row.mc_lower < row.life_expectancy < row.mc_upper
        assert set(row.flags.split(";")) - {""} == flags | extra.get(row.area_code, set())
    assert {"open_band_substituted", "band_substituted"} <= set(";".join(headline["flags"]).split(";"))


def test_pooled_areas_keep_their_rows_and_name_each_other(tmp_path):
    rows = rows_of(run(country(), tmp_path))
    assert rows.loc[["A3", "A4", "A5"], "unit_code"].tolist() == ["A3", "U-A4", "U-A4"]
    assert rows.loc[["A3", "A4", "A5"], "pooled_with"].tolist() == ["", "A5", "A4"]
    assert rows.loc["A4", FIGURES].tolist() == rows.loc["A5", FIGURES].tolist()


def test_tables_do_not_depend_on_threads_or_the_order_of_rows(tmp_path):
    files = country()
    files.population["population"] *= np.random.default_rng(0).uniform(0.9, 1.1, len(files.population))
    quantities = {"quantities": ["life_expectancy:65", "median_age_at_death"]}
    with using_threads(1):
        first = run(files, tmp_path / "a", simulation=quantities).tables
    for name in ("deaths", "population", "areas"):
        setattr(files, name, getattr(files, name).sample(frac=1, random_state=1))
    with using_threads(2):
        second = run(files, tmp_path / "b", simulation=quantities).tables
    assert first.keys() == second.keys()
    for name, table in first.items():
        pd.testing.assert_frame_equal(table.frame, second[name].frame, check_exact=True)


def test_limits_move_with_the_seed_and_not_with_other_areas(tmp_path):
    whole = rows_of(run(country(), tmp_path / "a")).loc["B1", FIGURES]
    fewer = rows_of(run(country(), tmp_path / "b", aggregation={"exclude": ["A1"]})).loc["B1", FIGURES]
    reseeded = rows_of(run(country(), tmp_path / "c", simulation={"seed": 1})).loc["B1", FIGURES]
    assert whole.tolist() == fewer.tolist()
    assert (whole != reseeded).tolist() == [False] * 4 + [True] * 2


def test_the_notebook_interface_repeats_a_release(tmp_path):
    files = country()
    frame = files.deaths.merge(files.population).query("2000 <= year <= 2002 and area_code == 'B1'")
    notebook = wardlife.life_expectancy(frame, ["area_code", "sex"], preset="ons-current").set_index("sex")
    assert notebook.loc["male", FIGURES].tolist() == rows_of(run(files, tmp_path)).loc["B1", FIGURES].tolist()


def test_no_replicates_leaves_the_analytic_limits(tmp_path):
    headline = run(country(), tmp_path, simulation={"replicates": 0}).headline
    assert headline[["mc_lower", "mc_upper"]].isna().all(axis=None)
    assert headline["lower"].notna().all()


@pytest.mark.parametrize("lost", ["year > 0", "year == 2001", "sex == 'female'"])
@pytest.mark.parametrize("sexes", [["male", "female"], ["persons"]], ids=str)
def test_an_area_that_dropped_out_of_the_deaths_is_withheld(tmp_path, lost, sexes):
    files = country()
    files.deaths = files.deaths.query(f"not (area_code == 'B2' and {lost})")
    results = run(files, tmp_path, method={"sexes": sexes})
    for sex in sexes:
        rows = rows_of(results, sex)
        assert rows.loc[["B2", "P1", "P2", "national"], "flags"].tolist() == [
            "deaths_missing",
            "",
            "incomplete",
            "incomplete",
        ]
        assert rows.loc["B2", FIGURES].isna().all()
    assert "B2" in str(results.warnings[0])
    for name, column in (("quantities", "value"), ("internal/life_tables", "life_expectancy")):
        assert rows_of(results, sexes[0], name).loc[["B2"], column].isna().all()


def test_a_small_area_may_have_a_year_without_deaths(tmp_path):
    files = country({"P": {"big": 20_000, "small": 200}})
    files.deaths = files.deaths.query("not (area_code == 'small' and year == 2001)")
    assert "deaths_missing" not in rows_of(run(files, tmp_path)).loc["small", "flags"]


def test_excluded_areas_still_count_towards_their_parent(tmp_path):
    whole = rows_of(run(country(), tmp_path / "a"))
    rows = rows_of(run(country(), tmp_path / "b", aggregation={"exclude": ["A1", "P2"]}))
    assert rows.index[rows["life_expectancy"].isna()].tolist() == ["A1", "B1", "B2", "B3", "P2"]
    assert set(rows.loc[rows["life_expectancy"].isna(), "flags"]) == {"excluded"}
    assert rows.loc[["P1", "national"], FIGURES].equals(whole.loc[["P1", "national"], FIGURES])


def test_a_parent_keeps_the_standard_window_and_may_fall_short(tmp_path):
    rows = rows_of(run(country({"P": {"A": 20_000}, "Q": {"B": 1500}}), tmp_path))
    assert rows.loc[["B", "Q"], "flags"].tolist() == ["years_extended", "below_minimum"]


def test_a_parent_falls_short_if_either_sex_does(tmp_path):
    rows = rows_of(run(country({"P": {"A": 20_000}, "Q": {"B": 1650}}), tmp_path), "female")
    assert 5000 < rows.loc["Q", "person_years"] < 5000 * FEMALES_PER_MALE
    assert rows.loc[["B", "Q"], "flags"].tolist() == ["years_extended", "below_minimum"]


def test_care_homes_flag_the_area_and_not_its_pool(tmp_path):
    files = country()
    files.areas["care_home_share"] = [0.02, 0, None, 0.021, 0, 0, 0, 0]
    rows = rows_of(run(files, tmp_path))
    assert rows.index[rows["flags"].str.contains("care_homes")].tolist() == ["A4"]


def test_quantities_of_one_band_stay_internal(tmp_path):
    names = ["survival:60-80", "life_expectancy:65", "death_rate:70", "survival:60-65", "median_age_at_death"]
    files = country()
    results = run(files, tmp_path, simulation={"quantities": names})
    public, internal = (
        rows_of(results, "male", name).loc["B1"] for name in ("quantities", "internal/quantities")
    )
    rates = np.divide(*by_age(files, ["B1"], ["male"], 2000, 2002))
    assert public["quantity"].tolist() == ["survival", "life_expectancy", "median_age_at_death"]
    assert public["end_age"].tolist() == [80, pd.NA, pd.NA]
    assert public["value"].iloc[1] == pytest.approx(reference.expectancy(AGES[14:], rates[14:]))
    assert public["lower"].notna().tolist() == [True, True, False]
    assert ((public["mc_lower"] < public["value"]) & (public["value"] < public["mc_upper"])).all()
    assert internal["quantity"].tolist() == ["death_rate", "survival"]


def test_a_bad_quantity_is_refused_with_the_configuration(tmp_path):
    with pytest.raises(wardlife.InputError, match=r"wards\.toml: simulation\.quantities.*no band starts"):
        load_config(country().write(tmp_path, simulation={"quantities": ["life_expectancy:90"]}))


def test_each_area_takes_its_own_survey_or_its_parents(tmp_path):
    survey = [
        (code, sex, age, respondents, respondents * share)
        for sex in ("male", "female")
        for code, age, respondents, share in [
            ("P1", 0, 500, 0.1), ("P1", 65, 500, 0.1), ("A1", 0, 100, 0.3), ("A1", 65, 100, 0.3),
            ("A2", 0, 100, 0.3), ("A2", 65, 0, 0), ("B1", 0, 100, 0.2), ("B1", 65, 100, 0.2),
        ]
    ]  # fmt: skip
    columns = ["area_code", "sex", "age", "respondents", "unhealthy"]
    pd.DataFrame(survey, columns=columns).to_csv(tmp_path / "health.csv", index=False)
    results = run(country(), tmp_path, input={"health": "health.csv"})
    healthy = rows_of(results, "male", "healthy_life_expectancy")
    lives = rows_of(results, "male", "internal/life_tables")
    share = healthy["healthy_life_expectancy"] / lives["life_expectancy"]
    at_birth = share[healthy["age"] == 0]

    assert at_birth[["A1", "A3", "A4", "P1", "B1", "P2"]].tolist() == pytest.approx(
        [0.7, 0.9, 0.9, 0.9, 0.8, 0.8]
    )
    assert at_birth["national"] == pytest.approx(1 - (50 + 20) / 600)
    assert share["A2"].iloc[-1] == pytest.approx(0.9)
    flags = healthy.loc[healthy["age"] == 0, "flags"]
    assert flags[["A1", "A2", "B2"]].tolist() == ["", "survey_band_substituted", "no_survey"]
    assert flags[["P1", "P2", "national"]].tolist() == ["", "survey_partial", "survey_partial"]
    assert "survey_of_parent" in flags["A3"]
    assert np.isnan(at_birth["B2"])


def test_too_few_replicates_draw_a_warning(tmp_path):
    warnings = run(country(), tmp_path, simulation={"replicates": 39}).warnings
    assert "Use at least 40" in str(warnings[-1])


@pytest.mark.parametrize("command", [["check"], ["run", "--direct", "--out"]], ids=["check", "run"])
def test_check_and_run_agree_on_what_is_found_after_reading(tmp_path, cli, command):
    def attempt(files, **sections):
        config = files.write(tmp_path, **sections)
        return cli(
            command[0], config, "--year", 2001, *command[1:], *[tmp_path / "out"] * ("--out" in command)
        )

    files = country()
    files.areas["deprivation"] = 1.0
    refused = attempt(files, models={"run": ["hierarchical"], "covariates": ["deprivation"]})
    assert (refused.status, "'deprivation' is constant" in refused.err) == (2, True)
    fatal = attempt(files, simulation={"replicates": 5}, checks={"warnings_fatal": True})
    assert (fatal.status, "made fatal" in fatal.err) == (2, True)
    too_few = attempt(files, models={"run": ["quantile"]})
    assert (too_few.status, "20 or more" in too_few.err) == (2, True)
    assert not (tmp_path / "out").exists()
    files.deaths = files.deaths.query("area_code != 'B2'")
    warned = attempt(files)
    assert (warned.status, "deaths.parquet: no deaths for a year or a sex" in warned.out + warned.err) == (
        0,
        True,
    )


def merged_country(folder, into):
    """B1 and B2 of the counts are one area, `into`."""
    files = country()
    files.areas = files.areas.query("area_code != 'B2'").replace({"area_code": {"B1": into}})
    links = "".join(f"{old},{into}\n" for old in ("B1", "B2") if old != into)
    (folder / "lookup.csv").write_text(f"old_code,new_code\n{links}")
    return files


@pytest.mark.parametrize("into", ["N", "B1"])
@pytest.mark.parametrize("lost", ["year < 0", "year > 0", "year == 2001", "sex == 'female'"])
def test_a_merge_does_not_hide_a_part_that_dropped_out_of_the_deaths(tmp_path, into, lost):
    files = merged_country(tmp_path, into)
    files.deaths = files.deaths.query(f"not (area_code == 'B1' and {lost})")
    flags = rows_of(run(files, tmp_path, input={"lookup": "lookup.csv"}))["flags"]
    whole = lost == "year < 0"
    assert flags[into] == ("boundary_changed" if whole else "boundary_changed;deaths_missing")
    assert flags["P2"] == ("" if whole else "incomplete")


@pytest.mark.parametrize("into", ["N", "B1"])
@pytest.mark.parametrize("table", ["deaths", "population"])
def test_one_table_may_be_on_new_codes_and_the_other_on_old(tmp_path, into, table):
    files = merged_country(tmp_path, into)
    on_new_codes = getattr(files, table).replace({"area_code": {"B1": into, "B2": into}})
    setattr(files, table, on_new_codes.groupby(["area_code", "sex", "year", "age"], as_index=False).sum())
    rates = np.divide(*by_age(country(), ["B1", "B2"], ["male"], 2000, 2002))
    row = rows_of(run(files, tmp_path, input={"lookup": "lookup.csv"})).loc[into]
    assert row["life_expectancy"] == pytest.approx(reference.expectancy(AGES, rates))


def test_a_code_that_absorbs_another_needs_a_population_of_its_own(tmp_path):
    files = merged_country(tmp_path, "B1")
    files.population = files.population.query("area_code != 'B1'")
    with pytest.raises(wardlife.InputError, match=r"B1 \(Ward B1\), male, 1999, every age"):
        run(files, tmp_path, input={"lookup": "lookup.csv"})


def test_a_year_in_which_a_sex_has_no_people_is_refused(tmp_path):
    files = country()
    files.population.loc[files.population.eval("sex == 'male' and year == 2001"), "population"] = 0
    with pytest.raises(wardlife.InputError, match="every count is 0 for the sex male in 2001"):
        run(files, tmp_path)


def test_a_survey_of_one_sex_gives_no_figure_for_persons(tmp_path):
    rows = ["P1,male,0,500,50", "P1,female,0,500,50", "P2,male,0,500,50"]
    (tmp_path / "health.csv").write_text("\n".join(["area_code,sex,age,respondents,unhealthy", *rows, ""]))
    results = run(country(), tmp_path, input={"health": "health.csv"}, method={"sexes": ["persons"]})
    flags = rows_of(results, "persons", "healthy_life_expectancy").query("age == 0")["flags"]
    assert flags[["P1", "P2"]].tolist() == ["", "no_survey"]
