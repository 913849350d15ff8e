"""The product's promises hold for every declared table, whichever features are used together."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import wardlife
from back_series import assert_same_release
from causes import BY_CAUSE, with_causes
from countries import country
from declared import DECLARED
from marks import assert_marks_are_exact
from releases import scale
from wardlife.core.runner import Runner
from wardlife.orchestration.worker import Opaque, run_block
from wardlife.production import compute
from wardlife.production.verification import find_damage, recompute

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::UserWarning")]

# A4 needs more years, and A5 and A6 must be pooled. The quantile model needs twenty areas.
SIZES = {
    "P1": {"A1": 9000, "A2": 4000, "A3": 7000, "A4": 1300, "A5": 700, "A6": 600},
    "P2": {"B1": 12000, "B2": 6000, "B3": 2500, "B4": 8000},
    "P3": {f"C{n}": 5000 + 700 * n for n in range(1, 12)},
}
BOTH = ("male", "female")
PLACE = ["level", "area_code", "sex"]


@dataclass(frozen=True)
class Features:
    sexes: tuple = BOTH
    lookup: bool = False
    levels: bool = False
    trend: bool = False
    models: tuple = ()
    causes: bool = False
    survey: bool = False
    protection: bool = False
    revision: bool = False
    portal: bool = False
    population_error: bool = False


EVERYTHING = Features(
    (*BOTH, "persons"),
    True,
    True,
    True,
    ("hierarchical", "hierarchical-time", "quantile", "care-homes"),
    True,
    True,
    False,
    True,
    True,
    True,
)
FEATURES = st.builds(
    Features,
    st.sampled_from([BOTH, ("persons",), (*BOTH, "persons"), ("female",), ("male", "persons")]),
    *[st.booleans()] * 3,
    st.sampled_from([(), ("hierarchical",), ("quantile", "care-homes"), ("hierarchical-time", "quantile")]),
    *[st.booleans()] * 6,
).map(lambda each: replace(each, trend=each.trend or "hierarchical-time" in each.models))


class Office:
    """A tiny country's true counts, and the files in which an office with these features would hold them."""

    def __init__(self, features, folder):
        self.features, self.folder = features, folder
        self.land = country(SIZES, years=range(1995, 2004))
        self.land.areas["deprivation"] = np.arange(21.0) * 8 % 21
        self.land.areas["care_home_share"] = np.arange(21) * 5 % 7 / 250
        self.land.areas["region"] = ["North", "South", "South"] * 7
        self.land.deaths = with_causes(self.land.deaths)
        self.survey = self.land.population.query("year == 2001").drop(columns="population")
        self.survey = self.survey.assign(respondents=90, unhealthy=4 + self.survey["age"] // 3)

    def release(self):
        features, land = self.features, replace(self.land)
        sections = {
            "input": {},
            "method": {"sexes": features.sexes},
            "simulation": {"replicates": 20, "quantities": ["life_expectancy:65", "probability_of_death:70"]},
            "models": {
                "run": features.models,
                "covariates": ["deprivation"] * ("hierarchical" in features.models),
            },
            "publish": {"life_tables": ["national", "parent"], "smallest_count": 5 * features.protection},
        }
        if features.population_error:
            sections["population_error"] = {"common": 0.02, "by_age": 2.6}
        if features.portal:
            sections["publish"] |= {"formats": ["long"], "further_confidence": [0.998]}
        if features.lookup:  # Until 2000, B1 had the code OLD.
            (self.folder / "lookup.csv").write_text("old_code,new_code\nOLD,B1\n")
            sections["input"]["lookup"] = "lookup.csv"
            land.deaths, land.population = (
                each.assign(
                    area_code=each["area_code"].mask(each.eval("area_code == 'B1' and year <= 2000"), "OLD")
                )
                for each in (land.deaths, land.population)
            )
        if features.levels:
            sections["geography"] = {"levels": {"region": {"code": "region"}}}
        if features.trend:
            sections["trend"] = {"first_year": 1997}
        if features.causes:
            sections["input"] |= BY_CAUSE
            sections["mortality"] = {"indicators": ["smr", "standardised_rate:0-75"], "gaps": True}
        else:
            land.deaths = land.deaths.groupby(["area_code", "sex", "year", "age"], as_index=False)[
                "deaths"
            ].sum()
        if features.survey:
            self.survey.to_csv(self.folder / "health.csv", index=False)
            sections["input"] |= {"health": "health.csv", "disability": "health.csv"}
        return wardlife.run(land.write(self.folder, **sections), 2001, self.folder / "out")

    def true_count(self, column, areas, sex, first_year, last_year):
        rows = self.land.deaths if column == "deaths" else self.land.population
        chosen = rows["area_code"].isin(areas) & rows["year"].between(first_year, last_year)
        return rows.loc[chosen & ((rows["sex"] == sex) | (sex == "persons")), rows.columns[-1]].sum()

    def areas_of(self, row):
        areas = self.land.areas
        if row.level == "area":
            return [row.area_code, *filter(None, row.pooled_with.split(";"))]
        holder = {"parent": areas["parent_code"], "region": areas["region"]}.get(row.level)
        return areas["area_code"] if holder is None else areas["area_code"][holder == row.area_code]

    def changes(self):
        """Ways to change one value that the release uses, by name."""
        features, land = self.features, self.land

        def first_row(frame, condition):
            return frame.query(
                f"sex == '{features.sexes[0].replace('persons', 'male')}' and {condition}"
            ).index[0]

        def add_one(frame, condition):
            return lambda: frame.__setitem__(
                frame.columns[-1], frame[frame.columns[-1]] + (frame.index == first_row(frame, condition))
            )

        def recode_a_cause():
            rows = "area_code == 'A1' and year == 2001 and age == 80"
            land.deaths.loc[first_row(land.deaths, f"{rows} and cause == 'Heart'"), "deaths"] -= 1
            land.deaths.loc[first_row(land.deaths, f"{rows} and cause == 'Cancer'"), "deaths"] += 1

        def set_for_first_area(column, value):
            return lambda: land.areas.__setitem__(column, [value, *land.areas[column][1:]])

        old = "age == 80 and area_code"
        changes = {
            "a death": add_one(land.deaths, f"{old} == 'B1' and year == 2000"),
            "a death in a longer window": add_one(land.deaths, f"{old} == 'A4' and year == 2003"),
            "a person": add_one(land.population, f"{old} == 'A5' and year == 2002"),
            "a name": set_for_first_area("area_name", "Renamed"),
            "a score": set_for_first_area("deprivation", 40.0),
        }
        if features.levels:
            changes["a region"] = set_for_first_area("region", "South")
        if features.trend:
            changes["a death in the trend"] = add_one(land.deaths, f"{old} == 'A1' and year == 1996")
        if features.causes:
            changes["a cause"] = recode_a_cause
        if features.survey:
            changes["an answer"] = add_one(self.survey, f"{old} == 'A1'")
        return changes


def assert_counts_are_conserved(office, release):
    """Each table's deaths and person-years, summed over its ages, causes or groups, are those of the input."""
    headline = release.tables.get("internal/unprotected/life_expectancy", release.life_expectancy)
    truth = {
        column: {
            (row.level, row.area_code, row.sex): office.true_count(
                column, office.areas_of(row), row.sex, row.first_year, row.last_year
            )
            for row in headline.itertuples()
        }
        for column in ("deaths", "person_years")
    }
    specs = {spec.name: spec for spec in DECLARED}
    for name, frame in release.tables.items():
        assert not frame.duplicated(list(specs[name.removeprefix("internal/unprotected/")].key)).any(), name
        for column in truth.keys() & set(frame):
            if "level" in frame:
                sums = frame.groupby(PLACE)[column].sum(min_count=1).dropna()
                wanted = [truth[column][key] for key in sums.index]
            elif name == "internal/carried":  # Until 2000, B1 had the code OLD.
                sums = frame.groupby(["sex", "first_year", "last_year"])[column].sum()
                wanted = [office.true_count(column, ["B1"], sex, first, 2000) for sex, first, _ in sums.index]
            else:
                sums = frame.groupby(["sex", "first_year", "last_year"])[column].sum()
                wanted = [
                    office.true_count(column, office.land.areas["area_code"], *key) for key in sums.index
                ]
            assert len(sums) or (office.features.protection and "/" not in name), (name, column)
            assert_allclose(sums, wanted, rtol=1e-12, err_msg=f"{name}.{column}")


def assert_verifies(release, source):
    again = recompute(release, Runner())
    assert (find_damage(release), again.differences, again.source) == ([], [], source)
    assert "life_expectancy" in again.agreeing
    return again.agreeing


@settings(max_examples=12)
@given(FEATURES, st.integers(0, 100))
@example(replace(EVERYTHING, protection=True), 7)
@example(Features(("persons",), lookup=True, causes=True), 5)
def test_any_features_conserve_counts_notice_a_change_and_verify(tmp_path_factory, features, which):
    office = Office(features, tmp_path_factory.mktemp("office"))
    release = office.release()
    if features.revision:
        scale(office.land.population, "A4", 2)  # It no longer needs its longer window, but keeps it.
        earlier, release = release, office.release()
        assert_marks_are_exact(earlier, release)
    assert release.manifest.release == ("r002" if features.revision else "r001")
    assert_counts_are_conserved(office, release)
    assert set(assert_verifies(release, "The inputs")) == set(release.tables)

    office.land.deaths = office.land.deaths.iloc[::-1].copy()
    assert office.release().name == release.name

    changes = office.changes()
    name = list(changes)[which % len(changes)]
    changes[name]()
    assert office.release().name > release.name, name
    assert_verifies(release, "The stored counts")


def test_with_everything_on_every_declared_table_is_made_and_every_change_is_noticed(tmp_path):
    office = Office(EVERYTHING, tmp_path)
    latest = office.release()
    for name in office.changes():
        office.changes()[name]()
        before, latest = latest, office.release()
        assert latest.name > before.name, name
        if latest.manifest.revision.kept is None:
            assert_marks_are_exact(before, latest)
    assert set(latest.tables) == {spec.name for spec in DECLARED} - {"time_series", "differences"}
    assert_counts_are_conserved(office, latest)


def test_with_everything_on_the_calculation_survives_the_journey_to_a_worker_and_back(tmp_path, monkeypatch):
    def elsewhere(prepared, config, _):
        work = Opaque(partial(calculate, prepared, config, Runner()))
        return run_block(work, threads=1).unpack()

    calculate, office = compute.calculate, Office(replace(EVERYTHING, protection=True), tmp_path)
    here = office.release().path.parent.rename(tmp_path / "here")
    monkeypatch.setattr(compute, "calculate", elsewhere)
    assert_same_release(office.release().path, here / "r001")
