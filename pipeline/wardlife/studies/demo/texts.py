"""The configurations and the notes that come with the simulated country."""

import textwrap

from wardlife.studies.demo import RELEASE_YEARS, YEARS
from wardlife.studies.demo.country import TRUTH_OPEN_AGE, SimulatedCountry

_CONFIGURATION = """\
# A simulated country, made by `wardlife demo`. None of its figures is real.
# Paths are relative to this file. To use it for real data, copy it, change the paths,
# and take out `simulated`, `exclude` and `nation_name`.

[input]
deaths = "deaths.parquet"
population = "{population}"
areas = "areas.csv"
health = "health.csv"
boundaries = "boundaries.geojson"
simulated = true

[method]
preset = "ons-2003"  # or "ons-current", or "calibrated", which is right on average in small wards

[aggregation]
strategy = "smr"  # or "class", "neighbours", "none"
# Wards of about a hundred people.
exclude = [{exclude}]

[publish]
nation_name = "Simulated country"
"""

_README = """\
# A simulated country

Made by `wardlife demo --wards {wards} --seed {seed}`. No place, person or figure here is real.

    wardlife run wards.toml --year 2001
    wardlife run wards-revised.toml --year 2001

Any year from {first_release} to {last_release} has its full five-year window.

| File | Contents |
|---|---|
| `wards.toml` | The configuration. It excludes the wards of about a hundred people. |
| `wards-revised.toml` | The same, with the revised population. |
| `areas.csv` | Names, parents, classes, care homes and deprivation. |
| `population.parquet` | People from {first} to {last}, at ages 0, 1-4, 5-9, ... 100 and over. |
| `population-revised.parquet` | The same after a census: about one ward in seven moves by a few per cent. |
| `deaths.parquet` | Poisson draws on `population.parquet`. Rows with no deaths are left out. |
| `health.csv` | One survey for all years, by parent, in eight age bands. |
| `boundaries.geojson` | An island in an empty part of the Pacific. |
| `truth.csv` | Each ward's true life expectancy at birth, by sex and year. |

## The truth

`truth.csv` is Chiang's life table of the rates that generated that year's deaths, with an open band
at {open_age}. Those who die live 0.1 of the first band and half of any other. The open band's rate is the
mean of the rates within it, weighted by the population before it was rounded to whole people.

An estimate covers several years, so compare it with the middle one, or with their mean. A pooled ward's
estimate is its unit's, and its truth is its own. The truth holds for `population.parquet`, not the revision.
"""


def configuration(country: SimulatedCountry, population: str) -> str:
    codes = ", ".join(f'"{code}"' for code in country.codes[country.tiny])
    if len(codes) > 96:
        codes = "\n" + textwrap.fill(codes, 100, initial_indent="    ", subsequent_indent="    ") + "\n"
    return _CONFIGURATION.format(population=population, exclude=codes)


def readme(country: SimulatedCountry) -> str:
    return _README.format(
        wards=len(country.codes),
        seed=country.seed,
        first_release=RELEASE_YEARS[0],
        last_release=RELEASE_YEARS[-1],
        first=YEARS[0],
        last=YEARS[-1],
        open_age=TRUTH_OPEN_AGE,
    )
