import pandas as pd
import pytest

from wardlife.core.windows import Window


@pytest.mark.parametrize("share", [0.25, 0.7])
def test_a_part_year_stays_out_of_the_longer_window(office, share):
    office.deaths = pd.concat([office.deaths.query("year == 1999").assign(year=1998), office.deaths])
    office.deaths["deaths"] = office.deaths["deaths"].mask(
        office.deaths["year"] == 2003, (office.deaths["deaths"] * share).round()
    )
    inputs = office.read()
    assert inputs.windows.longest == Window(1998, 2002)
    assert [each.doubt.label for each in inputs.warnings] == ["year_left_out"]
    assert not inputs.counts.doubted.any()
    assert "The deaths of 2003 look incomplete, and are not used." in inputs.notes


@pytest.mark.parametrize(("months", "warned"), [(12, False), (10, True)])
def test_registrations_that_stop_before_the_year_ends(office, months, warned):
    deaths = office.deaths.query("year == 2001")
    each = deaths.loc[deaths.index.repeat(deaths["deaths"])].drop(columns="deaths")
    each["year"] = [f"2001-{1 + n % months:02}-{1 + n % 28:02}" for n in range(len(each))]
    source = {"path": office.save("d.csv", each), "one_row_per_death": True}
    said = office.warnings(input={"deaths": source}, period={"years": 1, "max_years": 1})
    assert ("none after 2001-10-28" in said, bool(said)) == (warned, warned)


def test_a_mistyped_year_puts_its_own_area_in_doubt(office):
    mistyped = office.deaths.eval("area_code == 'A2' and sex == 'male' and year == 2001 and age == 80")
    lost = office.deaths.loc[mistyped, "deaths"].item()
    office.deaths.loc[mistyped, "year"] = 2100
    inputs = office.read()
    assert f"2100: {lost} deaths" in "".join(map(str, inputs.warnings))
    assert inputs.counts.doubted.any(axis=2).tolist() == [[False, False], [True, False], [False, False]]


def test_late_registrations_of_the_year_before_are_no_stray(office):
    late = office.deaths.query("year == 1999 and age == 80").assign(year=1998, deaths=1)
    office.deaths = pd.concat([late, office.deaths.query("deaths > 0")])
    assert office.warnings() == ""


@pytest.mark.parametrize(("second", "warned"), [("2001-07-01", False), ("2001-04-01", True)])
def test_two_halves_are_a_year_and_two_quarters_are_not(office, second, warned):
    deaths = office.deaths.query("year == 2001")
    each = deaths.loc[deaths.index.repeat(deaths["deaths"])].drop(columns="deaths")
    each["year"] = [("2001-01-01", second)[n % 2] for n in range(len(each))]
    source = {"path": office.save("d.csv", each), "one_row_per_death": True}
    said = office.warnings(input={"deaths": source}, period={"years": 1, "max_years": 1})
    assert ("[incomplete_year]" in said) == warned
