"""The simulated country as arrays: its wards, their true death rates, and deaths drawn at those rates."""

from dataclasses import dataclass
from enum import IntEnum, auto

import numpy as np

from wardlife.core.errors import Problem, refuse_if_any
from wardlife.studies.demo import DEFAULT_WARDS, FEWEST_WARDS, MOST_WARDS, YEARS, demography, names
from wardlife.studies.demo.sizes import normal_scores, ward_sizes
from wardlife.studies.demo.ward_map import DEGREES_BETWEEN_SITES, WardMap, make_geography, smooth_field
from wardlife_kernels.arrays import Bools, Floats, Ints, Texts

DEFAULT_PARENTS = 374
CENSUS_YEAR = 2001
TRUTH_OPEN_AGE = 90
_MOST_HIDDEN = 1.3


class Stream(IntEnum):
    """Each part has its own random numbers, so that a year's deaths can be drawn without the others."""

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
        return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(self.value, year)))


@dataclass(frozen=True)
class Year:
    """Each array is (ward, sex, band), for `demography.SEXES` and `demography.AGES`."""

    year: int
    rates: Floats
    """The true death rates."""
    expected_population: Floats
    population: Ints
    """The expected population in whole people."""
    deaths: Ints
    """Poisson, with mean `population` × `rates`."""

    def life_expectancy(self, open_age: int = TRUTH_OPEN_AGE) -> Floats:
        """(ward, sex): the true life expectancy at birth."""
        return demography.life_expectancy_at_birth(self.rates, self.expected_population, open_age)


@dataclass(frozen=True)
class SimulatedCountry:
    """Arrays are (ward), in order of code, unless they say otherwise."""

    seed: int
    ward_map: WardMap
    codes: Texts
    names: Texts
    parent_codes: Texts
    """(parent): `ward_map.parent` indexes this."""
    parent_names: Texts
    """(parent)."""
    sizes: Floats
    """People in `CENSUS_YEAR`."""
    growth: Floats
    """The yearly change in the logarithm of the size."""
    tiny: Bools
    """Wards with too few people to publish, which the configurations exclude."""
    area_class: Texts
    deprivation: Floats
    care_home_share: Floats
    disadvantage: Floats
    """What drives mortality, near a standard scale: mostly deprivation, and partly what no column holds."""
    drift: Floats
    """(ward, year of `YEARS`): how far its disadvantage is from that of `CENSUS_YEAR`."""
    relative_risks: Floats
    """(ward, sex, band): death rates in `CENSUS_YEAR`, as multiples of the national curve."""
    settlement: Floats
    """(ward, sex, band): people as multiples of the stationary population, up to a factor for each ward."""
    rounding: Floats
    """(ward, sex, band): added before rounding down. The same every year, so that counts change smoothly."""

    def in_year(self, year: int) -> Year:
        rates = self.relative_risks * demography.national_rates(year)
        expected = self.settlement * demography.stationary_population(rates)
        sizes = self.sizes * np.exp(self.growth * (year - CENSUS_YEAR))
        expected *= (sizes / expected.sum(axis=(1, 2)))[:, None, None]
        population = (expected + self.rounding).astype(np.int64)
        rates *= demography.risks_of_moving(self.drift[:, YEARS.index(year)])
        deaths = Stream.DEATHS.random(self.seed, year).poisson(population * rates)
        return Year(year, rates, expected, population, deaths)


def simulate_country(wards: int = DEFAULT_WARDS, seed: int = 0) -> SimulatedCountry:
    """The same arguments give the same country. Raises `InputError` if either is out of range."""
    refuse_if_any(_problems(wards, seed))
    parents = max(1, round(wards * DEFAULT_PARENTS / DEFAULT_WARDS))
    ward_map = make_geography(wards, parents, Stream.MAP.random(seed))
    random, naming = Stream.WARDS.random(seed), Stream.NAMES.random(seed)

    def trait(urban: float, regional: float, local: float, parental: float, own: float) -> Floats:
        """Normal scores of a mix: towns, wide and narrow patterns on the map, the parent, and chance."""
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
    settlement = demography.settlement(retired, students, families, care_homes)
    moving = Stream.DRIFT.random(seed)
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
        settlement=settlement,
        rounding=random.random(settlement.shape),
        drift=_drift(pace, disadvantage, 0.3 * unexplained + 20 * care_homes, ward_map.parent, moving),
    )


def _problems(wards: int, seed: int) -> list[Problem]:
    problems = []
    if not FEWEST_WARDS <= wards <= MOST_WARDS:
        problems.append(Problem("--wards", f"must be from {FEWEST_WARDS} to {MOST_WARDS:,}, not {wards:,}"))
    if seed < 0:
        problems.append(Problem("--seed", f"must be 0 or more, not {seed}"))
    return problems


def _drift(
    pace: Floats, disadvantage: Floats, hidden: Floats, parent: Ints, random: np.random.Generator
) -> Floats:
    """A steady move, in which a new lead takes the place of the old, and a random walk such as real areas show.

    A few wards move fast. `hidden` is the disadvantage that a ward's deprivation does not show. Drift stops before
    that is so large that the checks would doubt its deaths.
    """
    pace = np.where(random.random(len(pace)) < 0.025, 3 * np.sign(pace), pace)
    turn = (np.array(YEARS) - CENSUS_YEAR) / 32
    steady = 0.75 * pace[:, None] * np.sin(turn) + 0.8 * disadvantage[:, None] * (np.cos(turn) - 1)
    of_parents = random.normal(0, 0.022, (parent.max() + 1, len(YEARS)))
    walk = (random.normal(0, 0.05, steady.shape) + of_parents[parent]).cumsum(axis=1)
    least, most = np.minimum(-_MOST_HIDDEN - hidden, 0), np.maximum(_MOST_HIDDEN - hidden, 0)
    return (steady + walk - walk[:, [YEARS.index(CENSUS_YEAR)]]).clip(least[:, None], most[:, None])


def _tiny(wards: int) -> Bools:
    """The twentieth ward of each thousand. Not left to chance, so one `exclude` list suits every seed."""
    return np.arange(1, wards + 1) % 1000 == 20


def _classes(urban: Floats, deprived: Floats, retired: Floats, students: Floats) -> Texts:
    rules = {
        "Student quarter": students > 0.4,
        "Inner city": (urban > 0.4) & (deprived > 0.5),
        "Retirement": retired > 1.1,
        "Industrial": deprived > 0.5,
        "Suburb": urban > 0.2,
    }
    return np.select(list(rules.values()), list(rules), "Countryside").astype(object)
