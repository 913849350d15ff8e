"""The text of the configuration files and the README that come with the simulated country."""

import textwrap

from wardlife.studies.demo import RELEASE_YEARS, YEARS
from wardlife.studies.demo.country import TRUTH_OPEN_AGE, SimulatedCountry

_CONFIGURATION = """\
# A simulated country, made by `wardlife demo`. None of its figures is real.
# Paths are relative to this file. To use it for real data, copy it, change the paths,
# take out `simulated` and `exclude`, and put your own words under [publish].

[input]
deaths = "deaths.parquet"
population = "{population}"
areas = "areas.csv"
health = "health.csv"
boundaries = "boundaries.geojson"
simulated = true

[geography]
area_label = "ward"  # what the report and the workbook call each level
parent_label = "district"

[method]
preset = "ons-2003"  # or "ons-current", or "calibrated", which is right on average in small wards

[aggregation]
strategy = "smr"  # or "class", "neighbours", "none"
# Wards of about a hundred people.
exclude = [{exclude}]

[publish]
nation_name = "Simulated country"
source = "Simulated deaths and populations, made by wardlife"
licence = "Free to use for any purpose"
"""

_EVERYTHING = """\
# The simulated country of wards.toml with everything on. None of its figures is real.
# Give it a folder of its own, so that its release is not taken for a revision:
#   wardlife run everything.toml --year 2001 --out output/everything

[input]
deaths = {{ path = "deaths-by-cause.parquet", cause = "cause" }}
population = "population.parquet"
areas = "areas.csv"
health = "health.csv"
boundaries = "boundaries.geojson"
simulated = true

[geography]
area_label = "ward"
parent_label = "district"

[geography.levels]
region = {{ code = "region_code", name = "region_name" }}
health_board = {{ code = "health_board_code", name = "health_board_name", label = "health board" }}

[method]
preset = "calibrated"

[aggregation]
# Wards of about a hundred people.
exclude = [{exclude}]

[trend]
first_year = {first_release}

[models]
run = ["hierarchical-time"]
covariates = ["deprivation", "care_home_share"]

[mortality]
indicators = ["smr", "standardised_rate:0-75", "years_of_life_lost:0-75"]
gaps = true

[publish]
nation_name = "Simulated country"
title = "Life expectancy in the wards of a simulated country"
source = "Simulated deaths and populations, made by wardlife"
licence = "Free to use for any purpose"
next_release = "To be announced"
life_tables = ["national", "region"]
"""

_README = """\
# A simulated country

Made by `wardlife demo --wards {wards} --seed {seed}`. No place, person or figure here is real.

    wardlife run wards.toml --year 2001
    wardlife run wards-revised.toml --year 2001
    wardlife run everything.toml --year 2001 --out output/everything

Any year from {first_release} to {last_release} has its full five-year window.

| File | Contents |
|---|---|
| `wards.toml` | The configuration. It excludes the wards of about a hundred people. |
| `wards-revised.toml` | The same, with the revised population. |
| `everything.toml` | With regions, health boards, a trend from {first_release}, a model and causes of death. |
| `areas.csv` | Names, parents, classes, care homes, deprivation, regions and health boards. |
| `population.parquet` | People from {first} to {last}, at ages 0, 1-4, 5-9, ... 100 and over. |
| `population-revised.parquet` | The same after a census: about one ward in seven moves by a few per cent. |
| `deaths.parquet` | Poisson draws on `population.parquet`. Rows with no deaths are left out. |
| `deaths-by-cause.parquet` | The same deaths, shared among nine ICD-10 codes by age, sex and deprivation. |
| `health.csv` | One survey for all years, by parent, in eight age bands. |
| `boundaries.geojson` | An island in an empty part of the Pacific. |
| `truth.csv` | Each ward's true life expectancy at birth, by sex and year. |

Regions hold whole parents. Health boards cut across them, and a few wards are in none.

## The truth

`truth.csv` is Chiang's life table of the rates that generated that year's deaths, with an open band
at {open_age}. Those who die live 0.1 of the first band and half of any other. The open band's rate is the
mean of the rates within it, weighted by the population before it was rounded to whole people.

Wards truly drift apart, partly with their parents, and a few of them fast. `deprivation` is that of 2001.

An estimate covers several years, so compare it with the middle one, or with their mean. A pooled ward's
estimate is its unit's, and its truth is its own. The truth holds for `population.parquet`, not the revision.
"""


def wards_toml(country: SimulatedCountry, population: str) -> str:
    """Return the text of the demonstration's basic configuration, which reads the population file `population`."""
    return _CONFIGURATION.format(population=population, exclude=_excluded(country))


def everything_toml(country: SimulatedCountry) -> str:
    """Return the text of the demonstration's fuller configuration file, which turns on optional outputs.

    Those outputs are figures for regions and health boards, a trend over time, a statistical model and causes of
    death.
    """
    return _EVERYTHING.format(exclude=_excluded(country), first_release=RELEASE_YEARS[0])


def _excluded(country: SimulatedCountry) -> str:
    """Format the codes of the simulated wards that have very few people, for the TOML list of areas to `exclude`."""
    codes = ", ".join(f'"{code}"' for code in country.codes[country.tiny])
    if len(codes) > 96:
        codes = "\n" + textwrap.fill(codes, 100, initial_indent="    ", subsequent_indent="    ") + "\n"
    return codes


def readme(country: SimulatedCountry) -> str:
    """Return the text of the README that describes the simulated country's files."""
    return _README.format(
        wards=len(country.codes),
        seed=country.seed,
        first_release=RELEASE_YEARS[0],
        last_release=RELEASE_YEARS[-1],
        first=YEARS[0],
        last=YEARS[-1],
        open_age=TRUTH_OPEN_AGE,
    )
