import pandas as pd
import pytest
from numpy.testing import assert_array_equal

KEY = ["area_code", "sex", "year", "age"]


def scaled(frame, rows, factor):
    column = frame.columns[-1]
    return frame.assign(**{column: frame[column] * frame.eval(rows).map({True: factor, False: 1})})


@pytest.mark.parametrize(
    ("table", "rows", "factor", "message"),
    [
        ("population", "year > 0", 1000, "too large for the deaths"),
        ("deaths", "year == 2002", 0.6, "a year looks incomplete (1 case)\n    the nation, 2002"),
        ("deaths", "year == 2002", 2, "may hold some twice"),
        (
            "deaths",
            "area_code == 'A2' and year == 2000",
            0.2,
            "other years predict (1 case)\n    A2 (Ward A2)",
        ),
        ("deaths", "sex == 'female'", 2.2, "the sexes may be swapped"),
        ("deaths", "area_code == 'A2'", 0.1, "at national rates"),
        ("population", "area_code == 'A2' and year == 2003", 1.4, "9,000 in 2002, 12,600 in 2003"),
        ("population", "area_code == 'A2' and age == 80", 0, "deaths but no population"),
    ],
)
def test_doubtful_counts(office, table, rows, factor, message):
    setattr(office, table, scaled(getattr(office, table), rows, factor))
    assert message in office.warnings()


@pytest.mark.parametrize(
    ("column", "label", "message"),
    [
        ("sex", "persons", "males and females do not sum to persons"),
        ("age", "All ages", "ages do not sum"),
        ("area_code", {"A1": "P1", "A2": "P1", "B1": "Total District P2"}, "areas do not sum"),
        ("area_code", "Total", "areas do not sum"),
    ],
)
def test_totals_are_compared_and_not_counted(office, column, label, message):
    parts = office.deaths
    totals = parts.assign(**{column: parts[column].map(label) if isinstance(label, dict) else label})
    totals = totals.groupby(KEY, as_index=False).sum()
    inputs = office.read(input={"deaths": office.save("d.csv", pd.concat([parts, totals]))})
    assert_array_equal(inputs.counts.deaths, office.cube(parts))
    assert inputs.warnings == ()
    totals.loc[0, "deaths"] += 3
    assert message in office.warnings(input={"deaths": office.save("d.csv", pd.concat([parts, totals]))})


def test_a_grand_total(office):
    text, total = office.deaths.to_csv(index=False), office.deaths["deaths"].sum()
    assert office.warnings(input={"deaths": office.save("d.csv", f"{text}Total,,,,{total}\n")}) == ""
    assert "total over all years" in office.warnings(
        input={"deaths": office.save("d.csv", f"{text}Total,,,,9\n")}
    )


def test_ranked_and_fatal_by_a_setting(office):
    office.deaths.insert(
        1, "area_name", office.deaths["area_code"].map({"A1": "WARD-A1", "A2": "Ward B1", "B1": ""})
    )
    office.population = scaled(office.population, "year > 0", 5)
    first, last = office.read().warnings
    assert "several years" in first.message
    assert last.examples == ("A2: 'Ward B1' here, 'Ward A2' in the areas table",)
    assert "warnings_fatal" in office.refusal(checks={"warnings_fatal": True})


def test_check_says_how_it_read_and_writes_nothing(office, cli):
    text = "Deaths à la carte\n" + office.wide(office.deaths).to_csv(index=False, sep=";")
    config = office.config(input={"deaths": office.save("d.csv", text.encode("cp1252"))})
    before, total = set(office.folder.iterdir()), office.deaths.query("year == 2001")["deaths"].sum()
    done = cli("check", config, "--year", 2001)
    assert (done.status, set(office.folder.iterdir())) == (0, before)
    for part in (
        "WINDOWS-1252",
        "semicolons",
        "line 2",
        "1-4, 5-9",
        "1999-2003",
        f"{total:,}",
        "no warnings",
    ):
        assert part in done.out
    refused = cli("check", config, "--year", 2003)
    assert (refused.status, "semicolons" in refused.out, "no deaths in 2004" in refused.err) == (
        2,
        True,
        True,
    )


def test_a_wrong_total_of_persons_puts_both_sexes_in_doubt(office):
    totals = office.deaths.assign(sex="persons", age="All ages").groupby(KEY, as_index=False).sum()
    totals.loc[totals.eval("area_code == 'A2' and year == 2001"), "deaths"] += 30
    inputs = office.read(input={"deaths": office.save("d.csv", pd.concat([office.deaths, totals]))})
    assert inputs.counts.doubted.any(axis=2).tolist() == [[False, False], [True, True], [False, False]]
