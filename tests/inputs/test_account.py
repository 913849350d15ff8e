"""Every count and column is used, or named with a reason."""

import pandas as pd
from numpy.testing import assert_allclose


def test_the_account_adds_up_to_the_files_own_total(office):
    known = office.deaths.assign(status="resident")
    first = known.query("area_code == 'A1' and sex == 'male' and age == 80")
    in_2001 = first.query("year == 2001")
    deaths = pd.concat(
        [
            known,
            in_2001.assign(age="unknown", deaths=7),
            in_2001.assign(area_code="abroad", deaths=5),
            first.assign(status="visitor", deaths=3),
        ]
    )
    source = {
        "path": office.save("d.csv", deaths),
        "keep": {"status": "resident"},
        "unknown_age": "spread",
        "unknown_area": "drop",
    }
    account = office.read(input={"deaths": source}, period={"max_years": 3}).review.account
    table = next(block.table for block in account if block.title == "Deaths")
    used = known.query("2000 <= year <= 2002")["deaths"].sum()
    assert {what: int(count.replace(",", "")) for count, what in table.rows} == {
        "used, in 2000-2002": used,
        "used, after spreading those of unknown age": 7,
        "not used: left out by keep or drop": 15,
        "not used: dropped, being of unknown age, sex or area": 5,
        "not used: in other years: 1999, 2003": known["deaths"].sum() - used,
        "in all, the sum of every count in the table": deaths["deaths"].sum(),
    }


def test_a_column_that_looks_useful_is_named(office):
    office.areas = office.areas.assign(**{"IMD score": [1.5, 2, 3], "Notes": "x"})
    (warning,) = office.read().warnings
    assert warning.examples == ("""'IMD score': columns = { deprivation = "IMD score" }""",)


def test_a_lookup_can_leave_alone_a_table_that_is_on_the_new_boundaries(office):
    """A1 gave three tenths to A2 in 2004. The population was rebased, and the deaths were not."""
    people = office.population.set_index("area_code")
    moved = people.loc["A1", "population"].to_numpy() * 0.3
    people.loc["A1", "population"] -= moved
    people.loc["A2", "population"] += moved
    office.population = people.reset_index()
    lookup = office.save("lookup.csv", "old_code,new_code,share,year\nA1,A1,0.7,2004\nA1,A2,0.3,2004\n")
    assert 'set tables = ["deaths"]' in office.warnings(input={"lookup": lookup})
    inputs = office.read(input={"lookup": {"path": lookup, "tables": ["deaths"]}})
    assert inputs.warnings == ()
    assert_allclose(inputs.counts.population, office.cube(office.population))
    assert_allclose(inputs.counts.deaths[0], 0.7 * office.cube(office.deaths)[0])
