"""The simulated country as arrays: its wards, their true death rates, and deaths drawn at those rates."""

from dataclasses import dataclass
from enum import IntEnum, auto

import numpy as np

from wardlife.core.errors import refuse_if_any
from wardlife.studies.demo import DEFAULT_WARDS, FEWEST_WARDS, MOST_WARDS, YEARS, demography, names
from wardlife.studies.demo.sizes import normal_scores, ward_sizes
from wardlife.studies.demo.ward_map import DEGREES_BETWEEN_SITES, WardMap, make_ward_map, smooth_field
from wardlife.studies.refusals import out_of_range
from wardlife_kernels.arrays import Bools, Floats, Ints, Texts

DEFAULT_PARENTS = 374
CENSUS_YEAR = 2001
"""The base year of the simulation. Wards' sizes and disadvantage are set for this year, and drift from it."""
TRUTH_OPEN_AGE = 90
_MAX_UNEXPLAINED = 1.3
"""The limit on how far drift may take the part of a ward's disadvantage that its deprivation does not explain."""


class RandomStream(IntEnum):
    """The independent streams of random numbers, one for each part of the simulation.

    They let any part, such as one year's deaths, be drawn without drawing the others. Add new streams at the end,
    since a stream's position seeds it.
    """

    MAP = auto()
    WARDS = auto()
    NAMES = auto()
    DEATHS = auto()
    SURVEY = auto()
    REVISION = auto()
    REGIONS = auto()
    HEALTH_BOARDS = auto()
    CAUSES = auto()
    DRIFT = auto()

    def random(self, seed: int, year: int = 0) -> np.random.Generator:
        """Return a new random generator for this stream, which depends only on the seed and the year."""
        return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(self.value, year)))


@dataclass(frozen=True)
class SimulatedYear:
    """One year of the simulated country: its true death rates, its population and its deaths.

    Each array is ward × sex × age band, with the sexes of `demography.SEXES` and the bands of `demography.AGES`.
    """

    year: int
    rates: Floats
    """The true death rates, from which the deaths are drawn."""
    expected_population: Floats
    population: Ints
    """The number of people: `expected_population`, rounded to whole numbers."""
    deaths: Ints
    """The number of deaths, drawn from a Poisson distribution with mean `population` × `rates`."""

    def life_expectancy(self, open_age: int = TRUTH_OPEN_AGE) -> Floats:
        """Return the true life expectancy at birth, as ward × sex, with the last age band starting at `open_age`."""
        return demography.life_expectancy_at_birth(self.rates, self.expected_population, open_age)


@dataclass(frozen=True)
class SimulatedCountry:
    """A simulated country: its map, and the lasting traits of its wards, from which any year can be generated.

    Each array has one value for each ward, in order of code, unless its description says otherwise.
    """

    seed: int
    ward_map: WardMap
    codes: Texts
    names: Texts
    parent_codes: Texts
    """The code of each parent (district). `ward_map.parent` gives each ward's index in this array."""
    parent_names: Texts
    """The name of each parent (district), in the same order as `parent_codes`."""
    sizes: Floats
    """Each ward's population in `CENSUS_YEAR`."""
    growth: Floats
    """Each ward's yearly rate of population growth, as the change in the logarithm of its size."""
    tiny: Bools
    """Whether each ward has too few people for a figure to be published. The demonstration excludes such wards."""
    area_class: Texts
    deprivation: Floats
    care_home_share: Floats
    disadvantage: Floats
    """The hidden score that sets each ward's mortality, on roughly a standard normal scale.

    It is mostly deprivation, and partly a factor that appears in no column of the input files.
    """
    drift: Floats
    """The change in each ward's disadvantage since `CENSUS_YEAR`, as ward × year of `YEARS`."""
    relative_risks: Floats
    """The death rates in `CENSUS_YEAR` as multiples of the national rates, as ward × sex × age band."""
    age_profile: Floats
    """How each ward's age structure differs from that of its life table, as ward × sex × age band.

    The values multiply the stationary population, and the result is then scaled to the ward's size.
    """
    rounding: Floats
    """A random fraction for each ward × sex × age band, which is added to the population before rounding down.

    It is the same in every year, so that the counts change smoothly from year to year.
    """

    def in_year(self, year: int) -> SimulatedYear:
        """Generate the population, true death rates and deaths of one year. The same year always gives the same."""
        rates = self.relative_risks * demography.national_rates(year)
        expected = self.age_profile * demography.stationary_population(rates)
        sizes = self.sizes * np.exp(self.growth * (year - CENSUS_YEAR))
        expected *= (sizes / expected.sum(axis=(1, 2)))[:, None, None]
        population = (expected + self.rounding).astype(np.int64)
        rates *= demography.drift_risk_factors(self.drift[:, YEARS.index(year)])
        deaths = RandomStream.DEATHS.random(self.seed, year).poisson(population * rates)
        return SimulatedYear(year, rates, expected, population, deaths)


def simulate_country(wards: int = DEFAULT_WARDS, seed: int = 0) -> SimulatedCountry:
    """Build a simulated country with the given number of wards. The same arguments give the same country.

    Raises `InputError` if `wards` or `seed` is out of range.
    """
    refuse_if_any(out_of_range("--wards", wards, FEWEST_WARDS, MOST_WARDS) + out_of_range("--seed", seed, 0))
    parents = max(1, round(wards * DEFAULT_PARENTS / DEFAULT_WARDS))
    ward_map = make_ward_map(wards, parents, RandomStream.MAP.random(seed))
    random, naming = RandomStream.WARDS.random(seed), RandomStream.NAMES.random(seed)

    def trait(urban: float, regional: float, local: float, parental: float, own: float) -> Floats:
        """Draw a standard normal score for each ward, from a mix of five influences with the given weights.

        The influences are how urban the ward is, a broad and a fine pattern on the map, its parent, and chance.
        """
        return normal_scores(
            urban * normal_scores(ward_map.urban)
            + regional * smooth_field(ward_map.sites, 14 * DEGREES_BETWEEN_SITES, random)
            + local * smooth_field(ward_map.sites, 1.5 * DEGREES_BETWEEN_SITES, random)
            + parental * random.normal(size=parents)[ward_map.parent]
            + own * random.normal(size=wards)
        )

    tiny = _tiny(wards)
    sizes = ward_sizes(trait(urban=0.5, regional=0, local=0.1, parental=0.25, own=0.8), ward_map.parent)
    deprived = trait(urban=0.45, regional=0.45, local=0.65, parental=0.1, own=0.35)
    unexplained = trait(urban=0, regional=0.3, local=0.3, parental=0.4, own=0.8)
    retired = trait(urban=-0.55, regional=0.4, local=0.3, parental=0.2, own=0.6)
    families = trait(urban=0.1, regional=0, local=0.5, parental=0.2, own=0.8)
    students = 0.75 * np.maximum(0, trait(urban=0.7, regional=0, local=0.4, parental=0, own=0.6) - 1.2)
    care_homes = 0.011 * np.maximum(0, 0.35 * retired + 0.94 * random.normal(size=wards) + 0.35)
    care_homes = np.where(tiny, 0, care_homes).round(4)
    disadvantage = 0.85 * deprived + 0.3 * unexplained
    age_profile = demography.age_profile(retired, students, families, care_homes)
    moving = RandomStream.DRIFT.random(seed)
    pace = normal_scores(
        0.1 * deprived + 0.5 * moving.normal(size=parents)[ward_map.parent] + moving.normal(size=wards)
    )
    return SimulatedCountry(
        seed=seed,
        ward_map=ward_map,
        codes=names.codes("SIM{:05}", wards),
        names=names.ward_names(ward_map.parent, naming),
        parent_codes=names.codes("SIMP{:04}", parents),
        parent_names=names.place_names(names.PARENT_ENDINGS, parents, naming),
        sizes=np.where(tiny, random.uniform(60, 140, wards), sizes),
        growth=0.005 + 0.003 * trait(urban=0.3, regional=0.5, local=0.2, parental=0.3, own=0.6),
        tiny=tiny,
        area_class=_classes(ward_map.urban, deprived, retired, students),
        deprivation=(90 / (1 + 4.2 * np.exp(-0.75 * deprived))).round(2),
        care_home_share=care_homes,
        disadvantage=disadvantage,
        relative_risks=demography.relative_risks(disadvantage, care_homes),
        age_profile=age_profile,
        rounding=random.random(age_profile.shape),
        drift=_drift(pace, disadvantage, 0.3 * unexplained + 20 * care_homes, ward_map.parent, moving),
    )


def _drift(
    pace: Floats, disadvantage: Floats, hidden: Floats, parent: Ints, random: np.random.Generator
) -> Floats:
    """Simulate how each ward's disadvantage, a score that raises its death rates, changes over the years.

    Returns the change since `CENSUS_YEAR`, as ward × year. It is a steady trend plus a random walk, such as real
    areas show. In the trend, a new score for each ward (`pace`) gradually replaces the old one (`disadvantage`), and
    a few wards change fast.

    `hidden` is the part of a ward's disadvantage that its deprivation score does not show. The change is capped
    before that part grows so large that the input checks would warn about the ward's deaths.
    """
    pace = np.where(random.random(len(pace)) < 0.025, 3 * np.sign(pace), pace)
    turn = (np.array(YEARS) - CENSUS_YEAR) / 32
    steady = 0.75 * pace[:, None] * np.sin(turn) + 0.8 * disadvantage[:, None] * (np.cos(turn) - 1)
    of_parents = random.normal(0, 0.022, (parent.max() + 1, len(YEARS)))
    walk = (random.normal(0, 0.05, steady.shape) + of_parents[parent]).cumsum(axis=1)
    least, most = np.minimum(-_MAX_UNEXPLAINED - hidden, 0), np.maximum(_MAX_UNEXPLAINED - hidden, 0)
    return (steady + walk - walk[:, [YEARS.index(CENSUS_YEAR)]]).clip(least[:, None], most[:, None])


def _tiny(wards: int) -> Bools:
    """Return a mask of the wards that get only about a hundred people: the 20th, the 1,020th and so on.

    They are not chosen at random, so that one `exclude` list in a configuration suits every seed.
    """
    return np.arange(1, wards + 1) % 1000 == 20


def _classes(urban: Floats, deprived: Floats, retired: Floats, students: Floats) -> Texts:
    """Give each ward an `area_class`, such as "Inner city" or "Suburb", by the first rule that it meets."""
    rules = {
        "Student quarter": students > 0.4,
        "Inner city": (urban > 0.4) & (deprived > 0.5),
        "Retirement": retired > 1.1,
        "Industrial": deprived > 0.5,
        "Suburb": urban > 0.2,
    }
    return np.select(list(rules.values()), list(rules), "Countryside").astype(object)
