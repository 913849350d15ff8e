"""Labels in other languages and other forms give the cube that plain ones do."""

import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from wardlife.inputs.labels import labels
from wardlife.inputs.labels.labelling import labels_from_context

FORMS = {
    "german": ("unter 1 Jahr", "{a} bis unter {end} Jahre", "90 Jahre und mehr", "männlich", "weiblich"),
    "french": ("Moins d'un an", "De {a} à {b} ans", "90 ans ou plus", "H", "F"),
    "portuguese": ("Menos de 1 ano", "{a} - {b} anos", "90 e mais anos", "H", "M"),
    "turkish": ("1 yaşından küçük", "{a}-{b} yaş", "90 yaş ve üzeri", "Erkek", "Kadın"),  # noqa: RUF001
    "japanese": ("0歳", "{a}〜{b}歳", "90歳以上", "M", "F"),
    "ends left out": ("0-1", "{a}-{end}", "Y_OPEN", "Mężczyźni", "Kobiety"),
    "first end left out": ("0-1", "{a}\u00ad{b}", "over 89", "Férfi", "Nő"),
    "codes": ("0: 0", "{a}{b}: {a}-{b}", "9099: 90+ years", "2: Males", "1: Females"),
    "wonder": ("1", "{a}-{b}", "90+", "Male", "Female"),
}


def relabelled(frame, form):
    first, band, last, male, female = FORMS[form]
    ages = {a: band.format(a=a, b=a // 5 * 5 + 4, end=a // 5 * 5 + 5) for a in set(frame["age"])}
    return frame.assign(
        age=frame["age"].map(ages | {0: first, 90: last}),
        sex=frame["sex"].map({"male": male, "female": female}),
    )


@pytest.mark.parametrize("form", FORMS)
def test_labels_down_and_across(office, form):
    people = relabelled(office.population, form)
    across = people.pivot_table("population", ["area_code", "sex", "year"], "age", sort=False).reset_index()
    files = {
        "deaths": office.save("d.csv", relabelled(office.deaths.query("deaths > 0"), form)),
        "population": office.save("p.csv", across),
    }
    counts = office.read(input=files, method={"open_age": 90}).counts
    assert_array_equal(counts.deaths, office.cube(office.deaths, 90))
    assert_array_equal(counts.population, office.cube(office.population, 90))


def test_parquet_labels_are_read_by_their_neighbours(office):
    expected = office.cube(office.deaths)
    office.deaths = relabelled(office.deaths, "ends left out")
    assert_array_equal(office.read().counts.deaths, expected)


@pytest.mark.parametrize("odd", ["3 months", "1-6 päivää", "95 ja yli", "2,5", "01-Apr"])
def test_a_label_that_does_not_fit_is_not_guessed(odd):
    assert odd not in labels_from_context("age", ["0", "1-4", "5-14", "15-64", "65-89", odd])


def test_numbered_headings_beside_known_ages_are_not_ages():
    assert labels_from_context("age", ["flag2", "flag3", "flag4", "0", "1", "5", "10", "15"]) == {}


def test_bands_among_single_years_keep_their_ends():
    assert labels_from_context("age", [*map(str, range(30)), "0-4", "5-9", "10-14", "15-19", "20-24"]) == {}


def test_words_for_totals():
    assert {labels.sex_of(text) for text in ("Ambos sexos", "Ogółem", "3: Persons", "Yhteensä")} == {
        labels.PERSONS
    }
    assert {labels.age_of(text).first for text in ("TOT: All ages", "Tous âges")} == {labels.ALL_AGES}


def test_a_refusal_lists_the_labels(office):
    names = dict(zip(range(20, 55, 5), "abcdefg", strict=True))
    deaths = office.deaths.sort_values("age")
    refusal = office.refusal(input={"deaths": office.save("d.csv", deaths.replace({"age": names}))})
    assert "('a', 'b', 'c', 'd', 'e', 'f', 'g')" in refusal
    assert ": 'e'\n" in refusal


def test_a_band_that_is_the_sum_of_others_is_left_out(office):
    people = office.population.assign(age=office.population["age"].map(office.band))
    old = office.population.query("age >= 85").groupby(["area_code", "sex", "year"], as_index=False).sum()
    expected = office.cube(office.population)
    office.population = pd.concat([people, old.assign(age="Y_GE85")])
    assert_array_equal(office.read().counts.population, expected)
    office.population = pd.concat([people, old.assign(age="Y_GE85", population=old["population"] + 9)])
    assert "overlap" in office.refusal()


def test_an_unknown_age_needs_no_count_unless_it_is_spread(office):
    both = office.deaths.assign(population=office.population["population"])
    unknown = both.query("age == 0").assign(
        age="Not Stated", deaths="Suppressed", population="Not Applicable"
    )
    file = office.save("both.csv", pd.concat([both, unknown]))
    counts = office.read(input={"deaths": {"path": file, "unknown_age": "drop"}, "population": file}).counts
    assert_array_equal(counts.deaths, office.cube(office.deaths))
    assert "suppressed" in office.refusal(input={"deaths": {"path": file, "unknown_age": "spread"}})
