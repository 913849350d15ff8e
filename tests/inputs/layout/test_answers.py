"""Surveys that have a row for each answer, as census tables do."""

import numpy as np
import pandas as pd
import pytest

ANSWERS = ["Very good", "Good", "Fair", "Bad"]
KEY = ["area_code", "sex", "age"]
SETTINGS = {"category": "general_health", "healthy": ["Very good", "Good"]}


@pytest.fixture
def wide():
    """A census with a column for each answer, in which no two counts are related."""
    index = pd.MultiIndex.from_product([["A1", "A2", "B1"], ["male", "female"], [0, 25, 50, 65]], names=KEY)
    age = index.get_level_values("age").to_numpy()[:, None]
    means = np.array([900, 700, 100, 30]) + age * np.array([-8, -2, 5, 4])
    return pd.DataFrame(np.random.default_rng(1).poisson(means), index, ANSWERS)


def long(wide, **further):
    table = wide.assign(**further).rename_axis(columns="general_health")
    return table.stack().rename("count").reset_index()


def given(office, rows, **settings):
    return {"input": {"health": {"path": office.save("census.csv", rows), **SETTINGS, **settings}}}


def assert_counts(inputs, wide):
    assert inputs.survey.respondents.ravel().tolist() == wide.sum(axis=1).tolist()
    assert inputs.survey.unhealthy.ravel().tolist() == (wide["Fair"] + wide["Bad"]).tolist()
    assert not inputs.warnings


@pytest.mark.parametrize("total", ["All categories: General health", "Total: All usual residents", "Total"])
@pytest.mark.parametrize("with_silent", [0, 1])
def test_totals_and_those_who_gave_no_answer_are_left_out(office, wide, total, with_silent):
    further = {"Does not apply": 90, "Not stated": 60, total: wide.sum(axis=1) + 150 * with_silent}
    inputs = office.read(**given(office, long(wide, **further)))
    assert_counts(inputs, wide)
    assert inputs.notes[-2:] == (
        "Healthy life expectancy: people who answered 'Good', 'Very good' count as in good health, "
        "and those who answered 'Bad', 'Fair' as in poor health.",
        "Healthy life expectancy: people under 'Does not apply', 'Not stated' are left out of the respondents.",
    )


def test_the_user_can_give_a_meaning_to_any_answer(office, wide):
    rows = long(wide, **{"Does not apply": 7, "Not stated": 11, "Withheld": 13, "Don't know / refused": 3})
    settings = {
        "healthy": ["very  GOOD", "Good", "Does not apply"],
        "labels": {"category": {"Not stated": "Bad", "Withheld": "Not stated"}},
    }
    survey = office.read(**given(office, rows, **settings)).survey
    assert survey.respondents.ravel().tolist() == (wide.sum(axis=1) + 18).tolist()
    assert survey.unhealthy.ravel().tolist() == (wide["Fair"] + wide["Bad"] + 11).tolist()


def test_a_perturbed_total_is_accepted_and_an_answer_may_be_dropped_from_under_it(office, wide):
    noise = np.random.default_rng(2).integers(-9, 10, len(wide))
    assert_counts(office.read(**given(office, long(wide, Total=wide.sum(axis=1) + noise))), wide)
    rows = long(wide, Other=300, Total=wide.sum(axis=1) + 300)
    assert_counts(office.read(**given(office, rows, drop={"general_health": "Other"})), wide)


def test_other_layouts_give_the_same_counts(office, wide):
    rows = long(wide, Total=wide.sum(axis=1))
    across = rows.pivot(index=["area_code", "age", "general_health"], columns="sex", values="count")
    assert_counts(office.read(**given(office, across.reset_index())), wide)

    coded = rows.assign(code=pd.factorize(rows["general_health"])[0]).rename(columns={"count": "Observation"})
    coded.to_parquet(office.folder / "census.parquet")
    assert_counts(office.read(input={"health": {"path": "census.parquet", **SETTINGS}}), wide)

    for answer, own in rows.groupby("general_health"):
        office.save(f"census/general_health={answer}/part.csv", own.drop(columns="general_health"))
    assert_counts(office.read(input={"health": {"path": "census", **SETTINGS}}), wide)

    owned = long(wide // 3, Total=(wide // 3).sum(axis=1))["count"]
    tenures = {"Owned": owned, "Rented": rows["count"] - owned, "Total": rows["count"]}
    split = pd.concat(rows.assign(tenure=name, count=counts) for name, counts in tenures.items())
    assert_counts(office.read(**given(office, split, sum_over="tenure")), wide)


def test_spellings_may_differ_between_rows_and_censuses_and_zeros_may_have_no_row(office, wide):
    wide.iloc[3, 0] = wide.iloc[4, 3] = 0
    rows = long(wide, Total=wide.sum(axis=1)).query("count > 0").astype({"age": str})
    rows.loc[2, "sex"] = "MALE"
    rows.loc[999] = ["Total", "Total", "Total", "Total", wide.sum().sum()]
    assert_counts(office.read(**given(office, rows)), wide)

    both = pd.concat([long(wide).assign(year=2000), long(wide.add_suffix(" health")).assign(year=2001)])
    survey = office.read(**given(office, both, healthy=["Very good*", "Good*"])).survey
    assert survey.unhealthy.ravel().tolist() == (2 * (wide["Fair"] + wide["Bad"])).tolist()


def by_code(wide):
    return long(wide.set_axis([1, 2, 3, 4], axis=1), **{"9": 20})


@pytest.mark.parametrize(
    ("rows", "settings", "message"),
    [
        (long, {"healthy": ["Very god", "Good"]}, "not among the answers. Did you mean 'Very good'"),
        (lambda w: long(w, Total=w.sum(axis=1)), {"healthy": "Total"}, "'Total', which is a total"),
        (long, {"healthy": "*"}, "every answer counts as healthy"),
        (long, {"category": "health"}, "has no one column 'health', which category names"),
        (long, {"healthy": []}, "give both `category`"),
        (lambda w: long(w, Residents=w.sum(axis=1)), {}, "'Residents' = "),
        (lambda w: long(w, Unwell=w["Fair"] + w["Bad"]), {}, 'drop = { category = ["Unwell"] }'),
        (lambda w: long(w.drop(columns="Bad"), Total=w.sum(axis=1)), {}, "do not add up to 'Total'"),
        (lambda w: long(w, Total=w.sum(axis=1)).drop(index=1), {}, "(A1, male, age 0): total"),
        (lambda w: pd.concat([long(w), long(w)[2:3]]), {}, "and the same answer"),
        (
            lambda w: long(w).astype({"count": str}).replace({str(w.iloc[0, 3]): "x"}),
            {},
            "count is suppressed",
        ),
        (lambda w: long(w).replace({"Bad": ""}), {}, "the answer is blank"),
        (lambda w: long(100 * w.div(w.sum(axis=1), axis=0)).round(1), {}, "holds percentages"),
        (
            lambda w: long(w).pipe(lambda f: f.mask((f == "Good") & (f.index == 5)[:, None], "Godo")),
            {},
            "'Godo' stands in place of 'Good'",
        ),
        (by_code, {"healthy": [1, 2]}, "'9' would count as unhealthy, but may mean"),
        (
            lambda w: long(w, **{"Limited, extent not stated": 5}),
            {},
            "'Limited, extent not stated' would count",
        ),
        (
            lambda w: pd.concat([long(w).assign(year=2000), long(w.add_suffix(" health")).assign(year=2001)]),
            {},
            "none of the answers of the year '2001'",
        ),
    ],
)
def test_a_table_that_cannot_be_counted_surely_is_refused(office, wide, rows, settings, message):
    assert message in office.refusal(**given(office, rows(wide), **settings))


def test_a_warning_about_one_survey_casts_no_doubt_on_the_other(office, wide):
    health = given(office, long(wide))["input"]["health"]
    inputs = office.read(input={"health": health, "disability": health | {"healthy": ["Fair", "Bad"]}})
    assert "may count those without a disability" in str(inputs.warnings[0])
    assert {name: each.doubted for name, each in inputs.surveys.items()} == {
        "health": False,
        "disability": True,
    }
