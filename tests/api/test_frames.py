"""Frames as people really have them."""

from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import reference
import wardlife
from countries import AGES, RATES, country

CURRENT = {"preset": "ons-current", "replicates": 0}
BY = ["area_code", "sex"]
EDGES = [*AGES, np.inf]


@pytest.fixture
def counts():
    land = country({"P": {"A": 40_000, "B": 9000}, "Q": {"C": 14_000}}, years=[2000, 2001, 2002])
    return land.deaths.merge(land.population)


@pytest.fixture
def ward(counts):
    return counts.query("area_code == 'A' and sex == 'male' and year == 2001").reset_index(drop=True)


def expected(rows, first_age=0):
    """Life expectancy and its standard error."""
    sums = rows[rows["age"] >= first_age].groupby("age")[["deaths", "population"]].sum()
    ages, rates = list(sums.index), list(sums["deaths"] / sums["population"])
    variance = reference.chiang_variance(ages, rates, list(sums["population"]), True)
    return pytest.approx([reference.expectancy(ages, rates), variance**0.5])


def figure(frame, by=None, row=0, **options):
    result = wardlife.life_expectancy(frame, by, **CURRENT, **options)
    return result.loc[row, ["life_expectancy", "standard_error"]].tolist()


FORMS = {
    "labels": lambda f: f.assign(age=["<1", "1-4", *(f"{age}-{age + 4}" for age in AGES[2:-1]), "90+"]),
    "intervals": lambda f: f.assign(age=pd.cut(f["age"], EDGES, right=False)),
    "intervals closed on the right": lambda f: f.assign(age=pd.cut(f["age"], np.array(EDGES) - 1)),
    "other headings": lambda f: f.rename(
        columns={"age": "Age group", "deaths": "Deaths", "population": "pop"}
    ),
    "text": lambda f: f.astype(str).assign(population=f["population"].map("{:,.0f}".format)),
    "decimals": lambda f: f.assign(population=f["population"].map(Decimal)),
    "nullable": lambda f: f.convert_dtypes(),
    "backed by Arrow": lambda f: f.convert_dtypes(dtype_backend="pyarrow"),
    "keys in the index": lambda f: f.set_index([*BY, "age"]),
    "keys in both": lambda f: f.set_index(BY, drop=False),
    "further columns": lambda f: f.reset_index().assign(band=AGES // 20, rate=RATES, notes=[[]] * len(f)),
    "a total of the ages": lambda f: pd.concat(
        [f, f[:1].assign(age="All ages", deaths=f["deaths"].sum(), population=f["population"].sum())]
    ),
    "Arrow": pa.Table.from_pandas,
    "Polars": lambda f: pl.from_pandas(f).with_columns(pl.col("sex").cast(pl.Categorical)),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("form", FORMS)
def test_any_form_gives_the_same_figure(ward, form):
    assert figure(FORMS[form](ward), BY) == expected(ward)


@pytest.mark.parametrize(
    "table", [[1, 2], pl.LazyFrame({"age": [0]}), pd.Series([1]), pa.chunked_array([[1]])]
)
def test_what_is_no_table_is_refused(table):
    with pytest.raises(wardlife.InputError, match="must be a pandas DataFrame, an Arrow table or"):
        wardlife.life_expectancy(table)


def with_total(counts, column, label):
    keys = [name for name in ("area_code", "sex", "year", "age") if name != column]
    total = counts.groupby(keys, as_index=False)[["deaths", "population"]].sum()
    return pd.concat([counts, total.assign(**{column: label})], ignore_index=True)


@pytest.mark.parametrize(
    ("column", "heading", "label"),
    [
        ("sex", "Sex", "Persons"),
        ("sex", "gender", "T"),
        ("area_code", "place", "Total"),
        ("year", "year", "All years"),
    ],
)
def test_a_total_beside_its_parts_is_left_out_if_it_is_their_sum(counts, column, heading, label):
    frame = with_total(counts, column, label).rename(columns={column: heading})
    assert figure(frame) == expected(counts)
    frame.loc[len(frame) - 1, "deaths"] += 5
    with pytest.raises(wardlife.InputError, match=f"do not add up to '{label}'"):
        figure(frame)


def test_ages_that_do_not_sum_to_their_total_draw_a_warning(ward):
    frame = FORMS["a total of the ages"](ward).reset_index(drop=True)
    frame.loc[3, "deaths"] += 2
    with pytest.warns(UserWarning, match="the ages do not sum to the total of all ages"):
        figure(frame)


def test_a_total_that_does_not_say_so_is_refused_even_if_rounded(counts):
    frame = with_total(counts, "area_code", "Scotland")
    frame.loc[len(frame) - 1, "population"] += 1
    frame["deaths"] *= np.where(frame["area_code"] == "Scotland", 1.03, 1)
    with pytest.raises(wardlife.InputError, match=r"'Scotland' in area_code .* looks like their total$"):
        figure(frame, "sex")
    assert figure(frame, BY, row=7) == expected(frame.query("area_code == 'Scotland' and sex == 'male'"))


def test_totals_of_several_levels_in_one_column_are_left_out(counts):
    counts["parent"] = counts["area_code"].map({"A": "P", "B": "P", "C": "Q"})
    keys = ["parent", "sex", "year", "age"]
    parents = counts.groupby(keys, as_index=False)[["deaths", "population"]].sum().eval("area_code = parent")
    assert figure(pd.concat([counts, parents]), ["parent", "sex"]) == expected(
        counts.query("parent == 'P' and sex == 'female'")
    )
    whole = pd.concat([with_total(counts, "area_code", "K04"), parents])
    assert figure(whole, "sex") == expected(counts.query("sex == 'female'"))


def test_an_area_that_happens_to_be_half_of_all_is_no_total(counts):
    half = counts["area_code"] == "A"
    for name in ("deaths", "population"):
        counts[name] = counts[name].where(
            ~half, counts[name] * counts[name][~half].sum() / counts[name][half].sum()
        )
    assert figure(counts) == expected(counts)


@pytest.mark.parametrize("sparse", [False, True])
@pytest.mark.parametrize("causes", [("heart", "other"), (1026, 1064), (2003, 2004)])
def test_a_population_that_a_merge_repeated_is_refused(counts, sparse, causes):
    some = counts.assign(deaths=counts["deaths"] // 3, cause=causes[0])
    deaths = pd.concat([some, counts.assign(deaths=counts["deaths"] - some["deaths"], cause=causes[1])])
    deaths = deaths[deaths["deaths"] >= sparse].drop(columns="population")
    merged = counts.drop(columns="deaths").merge(deaths, how="left").fillna({"deaths": 0})
    with pytest.raises(wardlife.InputError, match=r"population is the same for every cause.*join_counts"):
        figure(merged, BY)


@pytest.mark.parametrize(
    ("copied", "over"), [("population", "sex"), ("population", "area_code"), ("deaths", "year")]
)
def test_counts_that_are_copied_over_a_key_draw_a_warning(counts, copied, over):
    others = [name for name in (*BY, "year", "age") if name != over]
    counts[copied] = counts.groupby(others)[copied].transform("first")
    with pytest.warns(UserWarning) as caught:
        figure(counts)
    assert any(f"{copied} is the same for every {over}" in str(each.message) for each in caught)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("heading", "years"),
    [("when", [2010, 2011, 2012]), ("when", ["2000/01", "2001/02", "2002/03"]), ("year", [1, 2, 3])],
)
def test_one_population_may_serve_several_years(counts, heading, years):
    frame = counts.assign(year=np.array(years)[counts["year"] - 2000]).rename(columns={"year": heading})
    assert figure(frame, BY) == expected(counts.query("area_code == 'A' and sex == 'female'"))


def test_lexis_triangles_are_summed(ward):
    upper = ward.assign(
        deaths=ward["deaths"] // 2, population=ward["population"] * 0.49, born=2000 - ward["age"]
    )
    lower = ward.assign(
        deaths=ward["deaths"] - upper["deaths"], population=ward["population"] * 0.51, born=2001 - ward["age"]
    )
    frame = pd.concat(each.assign(area_code=code) for each in (upper, lower) for code in "AB")
    assert figure(frame, BY) == expected(ward)
    with pytest.raises(wardlife.InputError, match="population is missing"):
        figure(frame[1:], BY)


class TestSurveys:
    SURVEY = pd.DataFrame({"age": [0, 65], "respondents": 400, "unhealthy": 40})

    def healthy_share(self, frame, by, health):
        healthy = wardlife.healthy_life_expectancy(frame, by, health=health, **CURRENT).query("age == 0")
        whole = wardlife.life_expectancy(frame, by, **CURRENT)
        return (healthy["healthy_life_expectancy"].to_numpy() / whole["life_expectancy"]).tolist()

    def test_one_that_a_merge_repeated_draws_a_warning(self, counts):
        frame = counts.query("area_code == 'A'").assign(respondents=200 - counts["age"], unhealthy=30)
        with pytest.warns(UserWarning, match="respondents is the same for every year"):
            wardlife.healthy_life_expectancy(frame, BY, replicates=0)

    def test_waves_of_one_size_are_summed(self, ward):
        waves = pd.concat([self.SURVEY.assign(wave=1), self.SURVEY.assign(wave=2, unhealthy=120)])
        assert self.healthy_share(ward, None, waves) == pytest.approx([0.8])

    def test_a_heading_may_be_spelled_another_way(self, counts):
        survey = pd.concat(
            self.SURVEY.assign(unhealthy=n, **{"Area Code": code})
            for code, n in zip("ABC", (40, 80, 120), strict=True)
        )
        assert self.healthy_share(counts, "area_code", survey) == pytest.approx([0.9, 0.8, 0.7])

    def test_a_frame_of_one_sex_takes_the_answers_of_that_sex(self, ward):
        women = self.SURVEY.assign(sex="F", unhealthy=200)
        assert self.healthy_share(
            ward, None, pd.concat([women, self.SURVEY.assign(sex="M")])
        ) == pytest.approx([0.9])
        with pytest.raises(wardlife.InputError, match="health: has no rows for the sex male"):
            self.healthy_share(ward, None, women)


def test_groups_may_have_any_labels_and_need_not_be_complete(counts):
    frame = counts.query("not (area_code == 'A' and (sex == 'female' or year == 2000))")
    coded = frame.assign(sex=frame["sex"].map({"female": 0, "male": 1}))
    for each in (frame, coded):
        assert figure(each, BY) == expected(frame.query("area_code == 'A'"))
    with pytest.raises(wardlife.InputError, match="A, female, 2001, every age"):
        figure(frame, "area_code")
    with pytest.raises(wardlife.InputError, match="a row for the other sex is missing"):
        figure(coded, "area_code")


def test_a_letter_that_may_mean_persons_does_not_beside_one_that_means_nothing(counts):
    assert figure(counts.replace({"sex": {"male": "B", "female": "G"}})) == expected(counts)


def test_more_than_two_genders_are_summed(counts):
    frame = counts.query("sex == 'male'").drop(columns="sex").rename(columns={"area_code": "gender"})
    assert figure(frame.replace({"gender": {"A": "male", "B": "other", "C": "female"}})) == expected(frame)


def test_labels_that_differ_only_in_spacing_are_refused(counts):
    counts.loc[3, "area_code"] = "A "
    with pytest.raises(wardlife.InputError, match="differ only in spacing"):
        figure(counts, BY)


@pytest.mark.filterwarnings("ignore:frame")
class TestLostDeaths:
    @pytest.fixture
    def lost(self, counts):
        return counts.assign(
            deaths=counts["deaths"].mask(counts.eval("area_code == 'B' and year == 2002"), 0)
        )

    def flags(self, frame, by, **options):
        return wardlife.life_expectancy(frame, by, **CURRENT, **options)["flags"].tolist()

    def test_an_area_is_withheld_and_a_sum_of_areas_is_marked(self, lost):
        assert self.flags(lost, "area_code") == ["", "deaths_missing", ""]
        assert self.flags(lost, "sex") == ["incomplete"] * 2

    def test_its_other_years_stand(self, lost):
        assert self.flags(lost, ["area_code", "year"])[3:6] == ["", "", "deaths_missing"]

    def test_one_area_alone_is_judged_by_its_other_years_or_the_reference(self, lost, counts):
        assert self.flags(lost.query("area_code == 'B'"), "sex") == ["deaths_missing"] * 2
        last_year = lost.query("area_code == 'B' and year == 2002")
        assert self.flags(last_year, None, reference=counts) == ["deaths_missing"]

    def test_a_sum_over_periods_of_any_name_is_withheld(self, lost):
        periods = lost.assign(year=lost["year"].map("{}/x".format))
        assert self.flags(periods, "area_code") == ["", "deaths_missing", ""]


def test_doubtful_counts_draw_the_warnings_of_a_run_at_the_users_line(counts):
    swapped = counts.assign(sex=counts["sex"].map({"male": "female", "female": "male"}))
    with pytest.warns(UserWarning, match="the sexes may be swapped") as caught:
        figure(swapped, BY)
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    ("nation", "message"),
    [
        (pd.DataFrame({"age": AGES, "rate": RATES * 1000}), "death rate of 5 at age 0"),
        (pd.DataFrame({"age": AGES, "rate": RATES / 100}), "outside the plausible"),
        (pd.DataFrame({"age": AGES, "deaths": RATES * 1e6, "population": 1e3}), "death rate of 5 at age 0"),
        (pd.DataFrame({"age": AGES, "rate": RATES})[5:], "needs the bands of the life table"),
        (
            pd.concat(pd.DataFrame({"age": AGES, "rate": RATES, "year": y}) for y in (1, 2)),
            "cannot be summed",
        ),
    ],
)
def test_a_reference_that_cannot_be_a_nations_is_refused(ward, nation, message):
    with pytest.raises(wardlife.InputError, match=f"^reference: .*{message}"):
        figure(ward, reference=nation)


def test_a_reference_may_have_finer_ages_and_its_own_labels_for_the_sexes(counts):
    singles = RATES[np.searchsorted(AGES, range(101), side="right") - 1]
    nation = pd.concat(
        pd.DataFrame({"Gender": sex, "age": range(101), "rate": singles * factor})
        for sex, factor in (("M", 1.2), ("F", 0.9))
    )
    table = wardlife.life_table(counts, "sex", reference=nation, open_band_rate="national", open_age=90)
    assert table.query("age == 90")["death_rate"].tolist() == pytest.approx(
        [0.9 * RATES[-1], 1.2 * RATES[-1]]
    )


class TestAdults:
    def test_the_figure_is_at_the_first_age_and_says_so(self, ward, counts):
        adults = ward[ward["age"] >= 65]
        result = wardlife.life_expectancy(adults, reference=counts, preset="ons-current")
        assert result.loc[0, ["life_expectancy", "standard_error"]].tolist() == expected(ward, 65)
        assert result.loc[0, ["age", "flags"]].tolist() == [65, ""]
        assert result.loc[0, "mc_lower"] < result.loc[0, "life_expectancy"] < result.loc[0, "mc_upper"]
        assert "age" not in wardlife.life_expectancy(ward)

    def test_quantities_start_from_it(self, ward):
        adults = ward[ward["age"] >= 65]
        limits = wardlife.monte_carlo_limits(adults, quantities=["life_expectancy", "survival:70"], **CURRENT)
        first = reference.cohort([65, 70], list(adults["deaths"] / adults["population"]), [0, 0])[0]
        assert limits["value"].tolist() == pytest.approx([figure(adults)[0], 1 - first.q])
        assert limits["first_age"].tolist() == [65, 65]

    def test_a_survey_may_start_younger(self, ward):
        adults = ward[ward["age"] >= 65]
        survey = pd.DataFrame({"age": [0, 60], "respondents": 400, "unhealthy": [40, 100]})
        healthy = wardlife.healthy_life_expectancy(adults, health=survey, **CURRENT)
        assert healthy.loc[0, "healthy_life_expectancy"] == pytest.approx(0.75 * figure(adults)[0])

    def test_a_first_band_may_be_short(self, ward):
        adults = ward[ward["age"] >= 15].replace({"age": {15: 18}})
        assert figure(adults) == expected(adults)

    @pytest.mark.filterwarnings("ignore:frame")
    @pytest.mark.parametrize("too_small", [12, 1000])
    def test_a_population_on_the_wrong_scale_is_withheld(self, ward, too_small):
        adults = ward[ward["age"] >= 65].assign(population=ward["population"] / too_small)
        assert "implausible" in wardlife.life_expectancy(adults, minimum_population=0)["flags"][0]

    @pytest.mark.parametrize(
        ("first", "message"), [(1, "missing for 0$"), (10, "missing for 0-9"), (90, "not below")]
    )
    def test_a_table_that_has_lost_its_children_or_is_all_open_band_is_refused(self, ward, first, message):
        with pytest.raises(wardlife.InputError, match=message):
            figure(ward[ward["age"] >= first])

    def test_a_model_needs_every_age(self, counts):
        with pytest.raises(wardlife.InputError, match="a model needs every age"):
            wardlife.modelled_life_expectancy(counts[counts["age"] >= 65])
