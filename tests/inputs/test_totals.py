"""Totals are never added to their parts, whatever they are called and whatever holds them."""

import re
import tomllib

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import wardlife
from causes import with_causes, with_total
from countries import country
from wardlife.core.errors import InputError
from wardlife.core.icd import find_codes
from wardlife.inputs.table.arithmetic import code_order, find_totals

KEY = ["area_code", "sex", "year", "age"]
FILES = ["d.csv", "d.parquet"]
SMR = {"indicators": ["smr"]}


def plus(frame, column, label):
    """Add rows that sum the others over a column, under one label or under those of a mapping."""
    frame = frame.astype({column: str})
    new = frame[column].map(label) if isinstance(label, dict) else label
    totals = frame.assign(**{column: new}).groupby(list(frame)[:-1], as_index=False).sum()
    return pd.concat([frame, totals], ignore_index=True)


def saved(office, name, frame, **settings):
    if name.endswith("csv"):
        office.save(name, frame)
    else:
        frame.to_parquet(office.folder / name, index=False)
    return {"path": name} | settings


def advice(office, **sections):
    """Return the setting that a refusal advises, as it would be read from the configuration."""
    with pytest.raises(InputError) as caught:
        office.read(**sections)
    problem = caught.value.problems[0]
    return tomllib.loads(re.search(rf"{problem.setting}[.a-z]* = {{.*?}}", problem.remedy)[0])


def assert_right(office, deaths, **sections):
    inputs = office.read(input={"deaths": deaths}, **sections)
    assert_array_equal(inputs.counts.deaths, office.cube(office.deaths))
    assert inputs.warnings == ()
    return inputs


@pytest.mark.parametrize("name", FILES)
@pytest.mark.parametrize(
    ("column", "label"),
    [
        ("sex", "9"),
        ("sex", "Tutti"),
        ("age", "_T"),
        ("age", "999"),
        ("age", "91"),
        ("age", dict.fromkeys(map(str, range(15, 65, 5)), "Working age")),
        ("area_code", "Country"),
        ("area_code", {"A1": "Coast", "B1": "Coast"}),
    ],
)
def test_a_total_under_any_label_is_neither_counted_nor_spread(office, name, column, label):
    spread = {f"unknown_{key}": "spread" for key in ("sex", "age", "area")}
    inputs = assert_right(office, saved(office, name, plus(office.deaths, column, label), **spread))
    assert not [note for note in inputs.notes if "unknown" in note]


@pytest.mark.parametrize("seed", range(12))
def test_random_totals_in_any_order_and_format_change_no_count(office, seed):
    rng = np.random.default_rng(seed)
    sexes = [("H", "M"), ("H", "F"), ("1", "2"), ("männlich", "weiblich")][seed % 4]
    frame = office.deaths.assign(sex=office.deaths["sex"].map({"male": sexes[0], "female": sexes[1]}))
    names = {"sex": ["9", "_T", "Z"], "age": ["Insgesamt", "999", "TT"], "area_code": ["Total", "K0", "IT"]}
    for column in rng.permutation(list(names))[: rng.integers(1, 4)]:
        frame = plus(frame, column, rng.choice(names[column]))
    assert_right(office, saved(office, rng.choice(FILES), frame.sample(frac=1, random_state=seed)))


def test_frames_follow_the_rules_of_files(office):
    plain = office.deaths.merge(office.population)
    right = wardlife.life_expectancy(plain, "sex")["life_expectancy"].tolist()[::-1]
    odd = plain.assign(sex=plain["sex"].map({"male": "H", "female": "M"}), age=plain["age"].map(office.band))
    oldest = odd[odd["age"].isin(["85-89", "90+"])].assign(age="85+").groupby(KEY, as_index=False).sum()
    odd = pd.concat([odd, oldest], ignore_index=True)
    assert wardlife.life_expectancy(odd, "sex")["life_expectancy"].tolist() == pytest.approx(right)
    joined = wardlife.join_counts(odd.drop(columns="population"), odd.drop(columns="deaths"))
    assert joined.groupby("sex")["deaths"].sum().equals(plain.groupby("sex")["deaths"].sum().astype(float))


def test_a_real_band_with_half_the_deaths_is_kept(office):
    deaths, oldest = office.deaths, office.deaths["age"] == 90
    shares = deaths.loc[oldest, "deaths"] / deaths.loc[oldest, "deaths"].sum()
    deaths.loc[oldest, "deaths"] = (shares * deaths.loc[~oldest, "deaths"].sum()).round().astype(int)
    assert_array_equal(office.read().counts.deaths, office.cube(deaths))


def test_regions_among_the_areas_are_refused_with_advice_that_works(office):
    regions, written = {"A1": "North", "A2": "North", "B1": "South"}, office.deaths
    office.deaths, office.population = (
        pd.concat([plus(each, "area_code", regions), plus(each, "area_code", "Country")]).drop_duplicates()
        for each in (office.deaths, office.population)
    )
    extra = pd.DataFrame({"area_code": ["North", "South", "Country"], "parent_code": "X"})
    office.areas = pd.concat([office.areas, extra]).fillna("X")
    setting = advice(office)
    assert setting == {"drop": {"area_code": ["Country", "North", "South"]}}
    inputs = office.read(input={"areas": {"path": "areas.csv"} | setting})
    assert_array_equal(inputs.counts.deaths, office.cube(written))
    assert inputs.warnings == ()


def test_coincidences_are_not_totals():
    rng = np.random.default_rng(0)
    for mean in (0.05, 0.5, 5, 500):
        counts = rng.poisson(mean * rng.integers(1, 4, (60, 1)), (60, 80)).astype(float)
        assert find_totals(counts, [np.arange(60)], copies=True) == {}
    shared_out = np.outer([1, 2, 3, 3], rng.poisson(50, 80)).astype(float)
    assert find_totals(shared_out, [np.arange(4)], copies=True) == {}


def test_several_levels_are_found_among_many_areas():
    rng = np.random.default_rng(1)
    wards = {f"N{i // 100}{i // 10 % 10}{i % 10}": rng.poisson(rng.uniform(1, 9), 90) for i in range(600)}
    wider = {code[:n] for code in wards for n in (1, 2, 3)}
    counts = wards | {code: sum(wards[each] for each in wards if each.startswith(code)) for code in wider}
    codes = sorted(counts)
    totals = find_totals(np.array([counts[code] for code in codes], float), [code_order(codes)])
    assert {codes[at] for at in totals} == wider
    assert [codes[at] for at in totals[codes.index("N23")].parts] == [f"N23{i}" for i in range(10)]


@pytest.mark.parametrize(
    ("column", "label", "total"),
    [
        ("age", "Not given", "Total"),
        ("area_code", "Abroad", "Total"),
        ("sex", "X", "Total"),
        ("year", "?", "All"),
    ],
)
def test_a_total_is_compared_with_the_rows_before_they_were_dropped(office, column, label, total):
    extra = office.deaths.query("area_code == 'A1' and sex == 'male' and year == 2001 and age == 70")
    frame = plus(pd.concat([office.deaths, extra.assign(**{column: label, "deaths": 30})]), column, total)
    assert_right(office, saved(office, "d.csv", frame, drop={column: label}))
    frame.loc[frame[column] == label, "deaths"] = 60
    assert "sum" in office.warnings(input={"deaths": saved(office, "d.csv", frame, drop={column: label})})


@pytest.mark.parametrize("name", FILES)
def test_a_grand_total_is_compared_and_quoted_once(office, name):
    whole, frame = office.deaths["deaths"].sum(), office.deaths.astype({"year": str, "age": str})

    def with_grand_total(total):
        row = pd.DataFrame([("Total", None, None, None, total)], columns=frame.columns)
        return saved(office, name, pd.concat([frame, row]))

    assert_right(office, with_grand_total(whole))
    said = f"its rows sum to {whole:,}, but its total over all years is {whole + 3000:,}"
    assert said in office.warnings(input={"deaths": with_grand_total(whole + 3000)})


@pytest.mark.parametrize(("gap", "warned"), [(2, False), (40, True)])
def test_a_gap_too_small_to_move_a_figure_is_a_note(office, gap, warned):
    made = country({"P": {"A": 900_000}})
    office.deaths, office.population, office.areas = (
        plus(made.deaths, "age", "Total"),
        made.population,
        made.areas,
    )
    office.deaths.loc[office.deaths.eval("age == 'Total' and year == 2001"), "deaths"] += gap
    inputs = office.read()
    assert [each.doubt.label for each in inputs.warnings] == ["totals_disagree"] * warned
    assert any("too little to move a figure" in note for note in inputs.notes) != warned


@pytest.mark.parametrize("name", FILES)
class TestCauses:
    def test_totals_and_subtotals_are_found_by_their_counts(self, office, name):
        parts = with_causes(office.deaths)
        disease = with_total(parts.query("cause in ('Cancer', 'Heart')"), "Disease").query(
            "cause == 'Disease'"
        )
        early, late = with_total(parts.query("year < 2002")), with_total(parts.query("year >= 2002"), "Any")
        for frame in (pd.concat([with_total(parts, "Every one"), disease]), pd.concat([early, late])):
            inputs = assert_right(office, saved(office, name, frame, cause="cause"), mortality=SMR)
            assert inputs.causes.names == ("Cancer", "Heart", "Injury", "Rare")

    def test_a_total_beside_selected_causes_is_to_be_kept(self, office, name):
        frame = with_total(with_causes(office.deaths), "_T").query("cause != 'Injury'")
        deaths = saved(office, name, frame, cause="cause")
        assert_right(office, deaths | advice(office, input={"deaths": deaths}))

    @pytest.mark.parametrize(
        ("label", "copied"),
        [("I20-25", "I00-99"), ("Heart (I00-I09, I20-I51)", "I00-99"), ("S00-T98", "V01-Y89")],
    )
    def test_codes_that_overlap_are_never_added(self, office, name, label, copied):
        parts = with_causes(office.deaths, ("C00-97", "I00-99", "V01-Y89", "J00-99"))
        extra = parts[(parts["cause"] == copied) & (parts["age"] > 20)].assign(cause=label)
        deaths = saved(office, name, pd.concat([parts, extra]), cause="cause")
        assert_right(office, deaths | advice(office, input={"deaths": deaths}))

    def test_early_files_of_a_folder_may_have_no_cause(self, office, name):
        (office.folder / "f").mkdir()
        saved(office, f"f/old_{name}", office.deaths.query("year == 1999"))
        saved(office, f"f/new_{name}", with_causes(office.deaths.query("year > 1999")))
        deaths = {"path": "f", "cause": "cause"}
        assert_right(office, deaths)
        assert "deaths of 1999 have only a total" in office.refusal(input={"deaths": deaths}, mortality=SMR)
        assert "has no one column 'icd'" in office.refusal(input={"deaths": deaths | {"cause": "icd"}})


@pytest.mark.parametrize(
    ("label", "same_as"),
    [
        ("E11 Type 2 diabetes", "E11"),
        ("D51 Vitamin B12 deficiency", "D51"),
        ("COVID-19 (U07.1)", "U071"),
        ("Stroke (ICD-10: I60-69)", "I60-I69"),
        ("Lung [C33, C34]", "C33-C34"),
        ("C00-C97 excl. C44", "C00-C43, C45-C97"),
    ],
)
def test_codes_are_found_beside_names(label, same_as):
    assert find_codes(label) == find_codes(same_as) != frozenset()


def test_a_group_may_cover_a_cause_in_several_ranges(office):
    parts = with_causes(office.deaths, ("C00-C97", "E11 Type 2 diabetes", "V01-Y89", "E14"))
    groups = {"Cancer": ["C00-C50", "C51-C97"], "Diabetes": "E10-E14"}
    deaths = saved(office, "d.csv", parts, cause="cause")
    causes = assert_right(office, deaths, mortality=SMR | {"causes": groups}).causes
    by_chapter = parts.groupby(parts["cause"].str[0])["deaths"].sum().tolist()
    assert causes.names == ("Cancer", "Diabetes", "Other")
    assert (
        max(causes.deaths.items(), key=lambda each: len(each[0].years))[1].sum((1, 2, 3)).tolist()
        == by_chapter
    )


def test_external_causes_of_icd9_are_not_endocrine_diseases(office):
    deaths = saved(office, "d.csv", with_causes(office.deaths, ("C34", "I21", "E953", "J44")), cause="cause")
    setting = advice(office, input={"deaths": deaths}, mortality=SMR)
    names = assert_right(office, deaths | setting, mortality=SMR).causes.names
    assert set(names) == {"Neoplasms", "Circulatory diseases", "External causes", "Respiratory diseases"}


def test_an_unreadable_count_in_a_row_that_is_not_used_hides_no_total(office):
    true = office.population
    single = true.assign(state="a", population=true["population"] // 3)
    married = true.assign(state="b", population=true["population"] - single["population"])
    rows = pd.concat([single, married, true.assign(state="z")])
    all_ages = rows.groupby(["area_code", "sex", "year", "state"], as_index=False)["population"].sum()
    all_ages = all_ages.assign(age="Total", population=all_ages["population"].mask(all_ages["state"] == "z"))
    source = {"path": office.save("p.csv", pd.concat([rows, all_ages])), "sum_over": "state"}
    assert_array_equal(office.read(input={"population": source}).counts.population, office.cube(true))
