"""No count is lost or invented: the account of the input balances, or the run stops."""

import itertools

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import wardlife
from causes import BY_CAUSE, with_causes
from wardlife.cli.commands.check import check
from wardlife.core.errors import Code, InputError
from wardlife.inputs.cube import causes, cube, unknowns
from wardlife.inputs.geography.lookup import Lookup

PERSONS = {"sexes": ["persons"]}
EVERY_SEX = {"sexes": ["male", "female", "persons"]}
SPREAD = {"unknown_age": "spread", "unknown_sex": "spread", "unknown_area": "spread"}


def as_persons(frame, rows="year > 0"):
    """The table with the sexes of some rows summed to persons."""
    chosen, key = frame.eval(rows), list(frame)[:-1]
    summed = frame[chosen].assign(sex="persons").groupby(key, as_index=False).sum()
    return pd.concat([frame[~chosen], summed], ignore_index=True)


def on_old_code(frame, code="A1"):
    """The table with one area's rows of 2000 under the retired code X."""
    return frame.assign(
        area_code=frame["area_code"].mask(frame.eval(f"area_code == '{code}' and year == 2000"), "X")
    )


def lookup(office, links="X,A1,1"):
    return {"lookup": office.save("lookup.csv", f"old_code,new_code,share\n{links}\n")}


def with_rows(office, *rows, **settings):
    added = pd.DataFrame(rows, columns=office.deaths.columns)
    return {"deaths": {"path": office.save("d.csv", pd.concat([office.deaths, added]))} | settings}


def account(inputs):
    table = next(block.table for block in inputs.review.account if block.title == "Deaths")
    return {what: float(count.replace(",", "")) for count, what in table.rows}


def imbalance(office, **sections):
    with pytest.raises(InputError) as caught:
        office.read(**sections)
    (problem,) = caught.value.problems
    assert problem.code is Code.UNBALANCED_ACCOUNT
    return problem


@pytest.mark.parametrize("table", ["deaths", "population"])
def test_persons_are_carried_to_a_code_with_no_rows_that_year(office, table):
    expected = office.cube(getattr(office, table)).sum(axis=1)
    office.deaths, office.population = as_persons(office.deaths), as_persons(office.population)
    setattr(office, table, on_old_code(getattr(office, table)))
    counts = office.read(input=lookup(office), method=PERSONS).counts
    assert_allclose(getattr(counts, table)[:, 0], expected)


@pytest.mark.parametrize("in_persons", ["X", "A1"])
def test_a_code_with_persons_merges_with_one_that_has_the_sexes(office, in_persons):
    expected = office.cube(office.deaths).sum(axis=1)
    expected[0, 1] += expected[1, 1]
    old = on_old_code(office.deaths, "A2").query("area_code == 'X'")
    office.deaths = as_persons(
        pd.concat([office.deaths, old]), f"area_code == '{in_persons}' and year == 2000"
    )
    inputs = office.read(input=lookup(office), method=PERSONS)
    assert_allclose(inputs.counts.deaths[:, -1], expected)
    assert account(inputs)["used, in 1999-2003"] == expected.sum()


def test_each_cause_is_carried_for_persons(office):
    expected = office.cube(office.deaths).sum(axis=1)[:, 1:4].sum(axis=1)
    office.deaths, office.population = (
        with_causes(on_old_code(as_persons(office.deaths))),
        as_persons(office.population),
    )
    inputs = office.read(input=lookup(office) | BY_CAUSE, method=PERSONS, mortality={"gaps": True})
    assert_allclose(inputs.causes.deaths[inputs.windows.standard].sum(axis=0)[:, 0], expected)


def test_a_survey_of_persons_is_carried(office):
    rows = "area_code,sex,age,respondents,unhealthy\nX,persons,0,200,20\nX,persons,65,100,40\n"
    health = {"health": office.save("health.csv", rows)}
    survey = office.read(input=lookup(office, "X,A1,0.75\nX,A2,0.25") | health, method=PERSONS).survey
    assert list(survey.codes) == ["A1", "A2"]
    assert_allclose(survey.respondents[:, 0], [[150, 75], [50, 25]])
    assert_allclose(survey.unhealthy[:, 0], [[15, 30], [5, 10]])


def test_a_retired_code_whose_only_deaths_are_of_unknown_age_is_carried(office):
    expected = office.cube(office.deaths).sum(axis=3)
    expected[0, 0, 2] += 7
    settings = with_rows(office, ("X", "male", 2001, "unknown", 7), unknown_age="spread") | lookup(office)
    assert_allclose(office.read(input=settings).counts.deaths.sum(axis=3), expected)


@pytest.mark.parametrize(
    "row",
    [
        ("A2", "persons", 2001, "unknown", 7),
        ("A2", "unknown", 2001, 80, 7),
        ("A2", "unknown", 2001, "unknown", 7),
        ("abroad", "persons", 2001, 10, 7),
        ("abroad", "male", 2001, 80, 7),
        ("abroad", "unknown", 2001, "unknown", 7),
    ],
)
def test_spread_deaths_reach_persons_where_an_area_has_no_rows(office, row):
    office.deaths = as_persons(office.deaths).query("not (year == 2001 and (area_code == 'A2' or age == 10))")
    office.population = as_persons(office.population)
    expected = office.deaths.groupby("year")["deaths"].sum() + np.array([0, 0, 7, 0, 0])
    counts = office.read(input=with_rows(office, row, **SPREAD), method=PERSONS).counts
    assert_allclose(counts.deaths.sum(axis=(0, 1, 3)), expected[list(counts.years)])


def test_deaths_given_for_persons_only_are_named_in_the_account_of_the_sexes(office):
    settings, known = (
        with_rows(office, ("abroad", "persons", 2001, 80, 7), **SPREAD),
        office.deaths["deaths"].sum(),
    )
    inputs = office.read(input=settings, method=EVERY_SEX)
    assert_allclose([inputs.counts.deaths[:, :2].sum(), inputs.counts.deaths[:, 2].sum()], [known, known + 7])
    lines = account(inputs)
    assert lines["not used: given for persons only, so in no figure for males or females"] == 7
    assert lines["used, in 1999-2003"] == known
    assert inputs.notes[-1].endswith("are in no figure for males or females.")


@pytest.mark.parametrize("choices", list(itertools.product(["drop", "spread"], repeat=3)))
def test_any_choice_for_unknowns_balances_with_a_split_and_fractional_counts(office, choices):
    office.deaths = on_old_code(office.deaths).eval("deaths = deaths / 3")
    office.deaths = as_persons(office.deaths, "area_code == 'B1' and year == 2002")
    unknown = list(itertools.product([False, True], repeat=3))[1:]
    rows = [
        (
            "abroad" if area else "X",
            "unknown" if sex else "male",
            2000,
            "unknown" if age else 80,
            2**number / 100,
        )
        for number, (age, sex, area) in enumerate(unknown)
    ]
    spread = [
        row[-1]
        for row, lacks in zip(rows, unknown, strict=True)
        if "drop" not in itertools.compress(choices, lacks)
    ]
    settings = with_rows(office, *rows, **dict(zip(SPREAD, choices, strict=True)))
    inputs = office.read(
        input=settings | lookup(office, "X,A1,0.333\nX,A2,0.333\nX,B1,0.333"), method=EVERY_SEX
    )
    assert_allclose(inputs.counts.deaths[:, 2].sum(), office.deaths["deaths"].sum() + sum(spread), rtol=1e-12)


def test_one_sex_alone_balances_when_unknown_sexes_are_spread(office):
    males = office.deaths.query("sex == 'male'")["deaths"].sum()
    cell = office.deaths.query("area_code == 'A1' and year == 2001 and age == 80")["deaths"].to_numpy()
    office.population = office.population.query("sex == 'male'")
    settings = with_rows(office, ("A1", "unknown", 2001, 80, 7), unknown_sex="spread")
    counts = office.read(input=settings, method={"sexes": ["male"]}).counts
    assert_allclose(counts.deaths.sum(), males + 7 * cell[0] / cell.sum())


def test_years_that_are_padded_in_parquet_balance(office):
    expected = office.cube(office.deaths)
    office.deaths = office.deaths.assign(year=" " + office.deaths["year"].astype(str))
    assert_allclose(office.read().counts.deaths, expected)


def test_frames_of_persons_with_no_years_keep_every_death(office):
    deaths, people = (
        as_persons(each).query("year == 2001").drop(columns=["sex", "year"])
        for each in (office.deaths, office.population)
    )
    deaths = deaths.query("area_code != 'A2'")
    unknown = pd.DataFrame([("A2", "unknown", 7)], columns=deaths.columns)
    with pytest.warns(UserWarning):
        joined = wardlife.join_counts(pd.concat([deaths, unknown]), people, unknown_age="spread")
    assert_allclose(joined["deaths"].sum(), deaths["deaths"].sum() + 7)


def spoil(monkeypatch, table, *changes):
    """Change some cells of the area × sex × year × band array that is made from one table."""
    by_sex = cube.by_sex

    def spoiled(sums, *arguments):
        counts = by_sex(sums, *arguments)
        for sex, year, change in changes if sums.table.contract.name == table else ():
            counts[0, sex, year, -1] += change
        return counts

    monkeypatch.setattr(cube, "by_sex", spoiled)


@pytest.mark.parametrize(
    ("table", "sex", "change"), [("deaths", 0, -1), ("deaths", 2, 1), ("population", 1, -1)]
)
def test_one_count_lost_or_invented_stops_the_run(office, monkeypatch, table, sex, change):
    spoil(monkeypatch, table, (sex, 2, change))
    problem = imbalance(office, method=EVERY_SEX)
    assert problem.source == f"{table}.parquet"
    assert problem.fault == f"the account of its {table} does not balance: 1 would be lost or invented"
    held = getattr(office, table).query("year == 2001")[table].sum()
    which = "persons" if sex == 2 else "male and female"
    assert problem.examples == (
        f"2001, {which}: {held + change:,.0f} used, where the table has {held:,.0f} to use",
    )


def test_check_stops_too(office, monkeypatch):
    spoil(monkeypatch, "deaths", (0, 2, -3))
    with pytest.raises(InputError, match=r"deaths\.parquet: .* 3 would be lost"):
        check(office.config(), year=2001)


def test_join_counts_stops_too(office, monkeypatch):
    spoil(monkeypatch, "deaths", (0, 2, -3))
    with pytest.raises(InputError, match=r"deaths: .* 3 would be lost"):
        wardlife.join_counts(office.deaths, office.population)


def test_deaths_that_change_year_within_a_trend_stop_the_run(office, monkeypatch):
    spoil(monkeypatch, "deaths", (0, 0, -2), (0, 1, 2))
    problem = imbalance(office, year=2002, period={"max_years": 3}, trend={"first_year": 2000})
    assert "4 would be lost or invented" in problem.fault
    assert [example[:4] for example in problem.examples] == ["1999", "2000"]


def test_a_loss_in_the_lookup_stops_the_run(office, monkeypatch):
    office.deaths = on_old_code(office.deaths)
    monkeypatch.setattr(Lookup, "carry", lambda *_: None)
    lost = office.deaths.query("area_code == 'X'")["deaths"].sum()
    assert f": {lost:,} would be lost" in imbalance(office, input=lookup(office)).fault


def test_a_loss_in_spreading_is_not_taken_for_dropped_deaths(office, monkeypatch):
    shares = unknowns._shares
    monkeypatch.setattr(unknowns, "_shares", lambda *arguments: shares(*arguments) / 2)
    settings = with_rows(office, ("A1", "male", 2001, "unknown", 12), unknown_age="spread")
    assert ": 6 would be lost" in imbalance(office, input=settings).fault


def test_a_loss_from_one_cause_stops_the_run(office, monkeypatch):
    made = causes.Causes

    def spoiled(names, sexes, deaths):
        for by_cause in deaths.values():
            by_cause[0, 0, 1, -1] -= 2
        return made(names, sexes, deaths)

    monkeypatch.setattr(causes, "Causes", spoiled)
    office.deaths = with_causes(office.deaths)
    problem = imbalance(office, input=BY_CAUSE, mortality={"gaps": True})
    assert problem.fault == "the account of its deaths by cause does not balance: 2 would be lost or invented"


def test_a_lookup_and_a_year_that_is_not_held_are_refused_plainly(office):
    assert "has no population for 2019" in office.refusal(2020, input=lookup(office))


def test_a_pooled_period_balances_although_its_years_are_not_quite_equal(office):
    deaths = office.deaths.query("2000 <= year <= 2002").assign(year="2000-2002")
    deaths = deaths.groupby(list(deaths)[:-1], as_index=False).sum()
    records = deaths.loc[deaths.index.repeat(deaths["deaths"])].drop(columns="deaths")
    settings = {"deaths": {"path": office.save("d.csv", records), "one_row_per_death": True}}
    assert office.read(input=settings).counts.deaths.sum() == len(records)
