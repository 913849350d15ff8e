import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal


def lookup(office, *links, columns="old_code,new_code,share"):
    return {"lookup": office.save("lookup.csv", "\n".join([columns, *links]) + "\n")}


def recoded(frame, codes, until=9999):
    """As the table would be on old codes: each new code's counts go to its old codes, by share."""
    links = pd.DataFrame(
        [(new, *old) for new in codes for old in codes[new]], columns=["area_code", "old", "part"]
    )
    early = frame.query("year < @until").merge(links, how="left")
    column = frame.columns[-1]
    early = early.assign(
        area_code=early["old"].fillna(early["area_code"]), **{column: early[column] * early["part"].fillna(1)}
    )
    early = early.groupby(list(frame)[:4], as_index=False)[column].sum()
    return pd.concat([early, frame.query("year >= @until")])


@pytest.mark.parametrize("until", [2001, 9999])
@pytest.mark.parametrize("second", ["X2", "A1"])
def test_a_merge(office, second, until):
    deaths, people = office.cube(office.deaths), office.cube(office.population)
    codes = {"A1": [("X1", 0.25), (second, 0.75)]}
    office.deaths, office.population = (
        recoded(office.deaths, codes, until),
        recoded(office.population, codes, until),
    )
    settings = lookup(office, "X1,A1", "X2,A1", columns="old_code,new_code")
    if second == "A1":
        settings = lookup(office, "X1,A1,1")
    inputs = office.read(input=settings)
    assert_array_equal(inputs.counts.deaths, deaths)
    assert_array_equal(inputs.counts.population, people)
    assert list(inputs.recoded) == [True, False, False]
    office.population = office.population.query(f"not (area_code == '{second}' and year == 2000)")
    assert f"{second}{' (Ward A1)' * (second == 'A1')}, male, 2000, every age" in office.refusal(
        input=settings
    )


@pytest.mark.parametrize("old", ["X", "A1"])
def test_a_split_moves_only_the_years_on_old_codes(office, old):
    deaths, people = office.cube(office.deaths), office.cube(office.population)
    office.deaths = recoded(office.deaths, {"A1": [(old, 1)], "A2": [(old, 1)]}, 2001)
    inputs = office.read(input=lookup(office, f"{old},A1,0.8", f"{old},A2,0.2"))
    together = deaths[:2, :, :2].sum(axis=0)
    deaths[0, :, :2], deaths[1, :, :2] = 0.8 * together, 0.2 * together
    assert_allclose(inputs.counts.deaths, deaths, rtol=1e-14)
    assert_array_equal(inputs.counts.population, people)
    assert list(inputs.recoded) == [True, True, False]
    assert "deaths, the counts of 1999-2000" in inputs.notes[0]


def test_a_transfer_between_codes_that_both_survive(office):
    people = office.cube(office.population)
    assert "Add a column `year`" in office.refusal(input=lookup(office, "A1,A1,0.9", "A1,A2,0.1"))
    dated = lookup(office, "A1,A1,0.9,2000", "A1,A2,0.1,2000", columns="old_code,new_code,share,year")
    people[1, :, 0] += 0.1 * people[0, :, 0]
    people[0, :, 0] *= 0.9
    assert_allclose(office.read(input=dated).counts.population, people, rtol=1e-14)


def test_rounded_shares_conserve_the_total(office):
    total = office.deaths["deaths"].sum()
    codes = {code: [("X", 1)] for code in ("A1", "A2", "B1")}
    office.deaths, office.population = recoded(office.deaths, codes), recoded(office.population, codes)
    inputs = office.read(input=lookup(office, "X,A1,0.333", "X,A2,0.333", "X,B1,0.333"))
    assert inputs.counts.deaths.sum() == pytest.approx(total, rel=1e-14)


def test_old_and_new_codes_for_the_same_people_are_refused(office):
    office.population = pd.concat(
        [office.population, office.population.query("area_code == 'A1'").assign(area_code="X")]
    )
    assert "count them twice" in office.refusal(input=lookup(office, "X,A1,1"))


@pytest.mark.parametrize(
    ("links", "message"),
    [
        (["X,A1,0.6", "X,A2,0.3"], "do not sum to 1"),
        (["X,A1,", "X,A2,"], "X: 2"),
        (["X,A1,1.5", "X,A2,-0.5"], "outside 0 to 1"),
        (["X,A1,0.5", "X,A1,0.5"], "a link is repeated"),
        (["X,Y,1", "Y,A1,1"], "new_code is not in the areas table"),
        (["A1,A2,1"], "still in the areas table"),
    ],
)
def test_bad_lookups(office, links, message):
    assert message in office.refusal(input=lookup(office, *links))


def test_a_parents_total_may_be_on_its_old_boundary(office):
    """X went half to A2 and half to B1, which is in the other parent."""
    codes = {"A2": [("X", 0.2), ("A2", 0.8)]}
    office.population = recoded(office.population, codes)
    parts = recoded(office.deaths, codes)
    parents = parts["area_code"].map({"A1": "P1", "A2": "P1", "X": "P1", "B1": "P2"})
    totals = [
        parts.assign(area_code=code).groupby(list(parts)[:4], as_index=False).sum()
        for code in (parents, "Total")
    ]
    office.deaths = pd.concat([parts, *totals])
    settings = lookup(office, "X,A2,0.5", "X,B1,0.5")
    assert office.warnings(input=settings) == ""
    office.deaths.loc[office.deaths["area_code"] == "Total", "deaths"] += 2
    assert "[totals_disagree]" in office.warnings(input=settings)
