import numpy as np
import pandas as pd
import pytest

from countries import AGES, RATES, SHARES, country
from wardlife.core.errors import InputError
from wardlife.studies.minimum_size.sources import Sources

COUNTS = pd.DataFrame({"age": AGES, "deaths": RATES * SHARES * 1e6, "population": SHARES * 1e6})
BY_RATE = pd.DataFrame({"age": AGES, "rate": RATES, "population": SHARES})
LABELS = ["<1", "1-4", *(f"{age} to {age + 4}" for age in AGES[2:-1]), "90+"]


@pytest.fixture
def read(tmp_path):
    def reading(rates, structure=None, **options):
        for name, frame in {"rates": rates, "structure": structure}.items():
            if frame is not None:
                options[name] = tmp_path / f"{name}.csv"
                frame.to_csv(options[name], index=False)
        return Sources(**options).read().scenarios

    return reading


@pytest.mark.parametrize(
    "frame",
    [
        COUNTS,
        BY_RATE,
        COUNTS[::-1],
        COUNTS.assign(age=LABELS),
        pd.concat([COUNTS, pd.DataFrame([{"age": "All ages", "deaths": 1, "population": 2}])]),
    ],
)
def test_rates_and_counts_are_read_alike(read, frame):
    (scenario,) = read(frame, preset="ons-current")
    assert (scenario.table, scenario.sex, scenario.ages) == ("rates", "persons", tuple(AGES))
    assert scenario.rates == pytest.approx(RATES)
    assert scenario.structure / scenario.structure.sum() == pytest.approx(SHARES / SHARES.sum())


def test_counts_above_the_open_age_are_summed(read):
    assert read(COUNTS)[0].rates[-1] == pytest.approx(np.average(RATES[-2:], weights=SHARES[-2:]))


def test_joined_rates_keep_the_life_expectancy_that_they_had(read):
    surviving = np.exp(-5 * RATES[-2])
    at_85 = (1 - surviving) / RATES[-2] + surviving / RATES[-1]
    assert read(BY_RATE)[0].rates == pytest.approx([*RATES[:-2], 1 / at_85])
    singles = pd.DataFrame({"age": range(91), "population": 1})
    singles["rate"] = RATES[np.searchsorted(AGES, singles["age"], side="right") - 1]
    (scenario,) = read(singles, open_age=90)
    assert scenario.rates == pytest.approx(RATES)
    assert scenario.structure.tolist() == [1, 4, *[5] * 17, 1]


def test_tables_sexes_and_years_are_picked(read):
    rates = pd.concat(
        BY_RATE.assign(table=table, sex=sex) for table in "abc" for sex in ("F", "Persons", "M")
    )
    structure = pd.concat(
        COUNTS.assign(sex=sex, year=year, population=year * scale)
        for year in (1991, 2001)
        for sex, scale in (("male", 1), ("female", 2))
    )
    scenarios = read(rates, structure, tables=("b",), sexes=("female", "persons"), year=2001)
    assert [(str(each), each.structure[0]) for each in scenarios] == [
        ("b, female", 4002),
        ("b, persons", 6003),
    ]


@pytest.mark.parametrize(
    ("frame", "options", "message"),
    [
        (COUNTS.drop(columns="deaths"), {}, "needs a column `rate`"),
        (BY_RATE.drop(columns="population"), {}, "--structure FILE"),
        (BY_RATE.assign(population=0), {}, "no population for persons"),
        (BY_RATE.assign(rate=RATES * 1000), {}, "death rate of 5 at age 0"),
        (BY_RATE.assign(rate=RATES / 100), {}, "outside the plausible"),
        (BY_RATE.assign(rate=[*RATES[:-1], 0]), {}, "no deaths at 85 and over"),
        (BY_RATE.assign(rate=[-1, *RATES[1:]]), {}, "rate is negative"),
        (BY_RATE.assign(rate=[None, *RATES[1:]]), {}, "rate is blank"),
        (
            COUNTS.assign(population=[0, *COUNTS["population"][1:]]),
            {},
            "no people in the band that starts at 0",
        ),
        (COUNTS.assign(sex="x"), {}, "unknown sex"),
        (COUNTS.assign(age=["baby", *AGES[1:]]), {}, "'baby'"),
        (COUNTS.assign(age=[*LABELS[:-1], "90-94"]), {}, "90-94, is not open"),
        (COUNTS.assign(age=LABELS).drop(index=1), {}, "missing for 1-4"),
        (COUNTS.drop(index=7), {}, "none starts at 30"),
        (COUNTS.drop(index=0), {}, "missing for 0"),
        (
            pd.DataFrame({"age": [*range(42), *range(43, 91)], "deaths": 1, "population": 80}),
            {},
            "missing for 42",
        ),
        (
            pd.concat([COUNTS.assign(sex="m"), COUNTS[:-1].assign(sex="f")]),
            {},
            "female, all years, age 90",
        ),
        (
            pd.DataFrame({"age": [*range(41), *range(45, 91)], "deaths": 1, "population": 80}),
            {},
            "missing for 41-44",
        ),
        (BY_RATE.assign(rate=["..", *RATES[1:]]), {}, r"Use the unsuppressed counts \(1 row"),
        (pd.concat([COUNTS, COUNTS]), {}, "repeated row"),
        (COUNTS[:-2], {}, "highest age is 80"),
        (COUNTS, {"open_age": 60}, "--open-age"),
        (COUNTS, {"tables": ("15",)}, "no table '15'"),
        (COUNTS, {"year": 2001}, "picks nothing"),
        (COUNTS, {"structure_year": 2001}, "needs --structure"),
        (COUNTS.assign(year=2000), {"year": 2001}, "no rows for 2001"),
        (pd.concat([COUNTS.assign(year=2000), COUNTS.assign(year=2001)]), {}, "--year one of 2000-2001"),
        (COUNTS.assign(sex="male"), {"structure": COUNTS.assign(sex="female")}, "no population for male"),
    ],
)
def test_a_bad_file_is_refused_with_its_cause(read, frame, options, message):
    with pytest.raises(InputError, match=message):
        read(frame, **options)


def test_a_configuration_gives_its_nation_over_the_standard_window(tmp_path):
    data = country()
    subject = Sources(
        data.write(tmp_path, method={"preset": "ons-current", "sexes": ["female"]}), 2001
    ).read()
    deaths, people = (
        frame.query("sex == 'female' and 2000 <= year <= 2002").groupby("age")[name].sum().to_numpy()
        for name, frame in (("deaths", data.deaths), ("population", data.population))
    )
    (scenario,) = subject.scenarios
    assert scenario.rates == pytest.approx(deaths / people)
    assert scenario.structure == pytest.approx(people)
    assert subject.method.open_band_variance
