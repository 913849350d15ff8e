import numpy as np
import pandas as pd
import pytest

import reference
import wardlife
from causes import CAUSES, with_causes, with_total
from countries import country

LAND = country({"P": {"A": 30000, "B": 50000}}, range(2000, 2002))
PLAIN = LAND.deaths.merge(LAND.population)
BY_CAUSE = with_causes(LAND.deaths)
AGES = [0, 1, *range(5, 90, 5)]
SIDES = {"between": "area_code", "first": "A", "second": "B"}


def with_people(deaths):
    return LAND.population.merge(deaths, how="left").fillna({"cause": CAUSES[0], "deaths": 0})


def rates(area, deaths=LAND.deaths):
    died, lived = (
        each.query(f"area_code == '{area}' and sex == 'male'").pipe(
            lambda rows: rows.groupby(rows["age"].clip(upper=85))[rows.columns[-1]].sum()
        )
        for each in (deaths, LAND.population)
    )
    return (died.reindex(AGES, fill_value=0) / lived).to_numpy()


def by_replacing(ours, theirs):
    """Arriaga's parts are what each band's rate does when they are swapped in one by one, the youngest first."""
    steps = [reference.expectancy(AGES, [*ours[:band], *theirs[band:]]) for band in range(len(AGES) + 1)]
    return np.diff(steps)


def test_each_band_is_the_mean_of_both_directions_and_causes_share_it_by_their_rates():
    ours, theirs = rates("A"), rates("B")
    expected = (by_replacing(ours, theirs) - by_replacing(theirs, ours)) / 2
    plain = wardlife.decompose(PLAIN, "sex", **SIDES).query("sex == 'male'")
    assert plain["age"].tolist() == AGES and set(plain["cause"]) == {"all"}
    np.testing.assert_allclose(plain["years"], expected, atol=1e-10)

    heart = BY_CAUSE.query("cause == 'Heart'")
    shares = (rates("A", heart) - rates("B", heart)) / (ours - theirs)
    for deaths in (BY_CAUSE, with_total(BY_CAUSE)):
        frame = with_people(deaths).rename(columns={"cause": "Cause of death"}).sample(frac=1, random_state=0)
        split = wardlife.decompose(frame, "sex", **SIDES).query("sex == 'male' and cause == 'Heart'")
        np.testing.assert_allclose(split["years"], expected * shares, atol=1e-10)


def test_causes_that_cancel_in_a_band_have_its_sensitivity_times_their_difference():
    one = pd.DataFrame({"age": AGES, "population": 10_000.0, "deaths": 10_000 * rates("B")})
    sides = []
    for name, moved in (("A", 20), ("B", 0)):
        shift = moved * (one["age"] == 70)
        sides += [
            one.assign(place=name, cause=cause, deaths=one["deaths"] / 2 + sign * shift)
            for cause, sign in (("x", 1), ("y", -1))
        ]
    split = wardlife.decompose(
        pd.concat(sides),
        between="place",
        first="A",
        second="B",
        accept=["implausible_population", "copied_counts"],
    )
    step = 1e-6 * (np.array(AGES) == 70)
    slope = (
        reference.expectancy(AGES, rates("B") + step) - reference.expectancy(AGES, rates("B") - step)
    ) / 2e-6
    assert split.query("age == 70")["years"].tolist() == pytest.approx(
        [slope * 0.002, -slope * 0.002], rel=1e-5
    )
    assert (split.query("age != 70")["years"] == 0).all()


def test_wider_bands_and_groups_of_codes_sum_to_the_difference():
    frame = with_people(with_causes(LAND.deaths, ("C34", "I21", "X59", "C50"))).replace({"Cancer": "C34"})
    split = wardlife.decompose(
        frame, **SIDES, ages=[40, 65], causes={"Cancer": "C00-C97"}, preset="calibrated"
    )
    assert split[["age", "end_age", "cause"]].fillna(-1).to_numpy().tolist()[3:] == [
        [40, 65, "Other"],
        [65, -1, "Cancer"],
        [65, -1, "Other"],
    ]
    whole = wardlife.difference(PLAIN, **SIDES, preset="calibrated", replicates=0)
    assert split["years"].sum() == pytest.approx(whole["value"].item(), abs=1e-9)


def test_a_side_that_is_withheld_withholds_every_part():
    split = wardlife.decompose(PLAIN, "sex", **SIDES, minimum_population=70_000)
    assert split[["years", "lower", "upper"]].isna().all(axis=None)
    assert set(split["flags"]) == {"below_minimum"}


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (
            lambda f: f.assign(population=f["population"] + (f["cause"] == "Heart")),
            {},
            "population differs between",
        ),
        (lambda f: pd.concat([f, f.tail(1)]), {}, "repeated row"),
        (lambda f: f.assign(deaths=f["deaths"].mask(f.index == 40, -1)), {}, "deaths is negative"),
        (lambda f: f.replace({"Rare": "Total"}), {}, "do not add up to 'Total'"),
        (lambda f: f, {"ages": [42]}, "no band starts at 42"),
        (lambda f: f, {"cause": "icd"}, "needs one column named 'icd'"),
        (lambda f: f, {"first": "Z"}, "area_code is never 'Z'"),
    ],
)
def test_what_cannot_be_right_is_refused(change, options, message):
    with pytest.raises(wardlife.InputError, match=message):
        wardlife.decompose(change(with_people(BY_CAUSE)), "sex", **(SIDES | options))
