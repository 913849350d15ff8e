"""A reader has the population and every public file of a release and its revision, and tries to find a small count."""

import itertools
import json
import re

import numpy as np
import pandas as pd
import pytest
from openpyxl import load_workbook

from causes import BY_CAUSE, INDICATORS, with_causes
from countries import AGES, country
from releases import run, table
from wardlife.disclosure import minimum
from wardlife.disclosure.earlier import AlreadyPublished
from wardlife.production.releasing import EarlierReleases

pytestmark = pytest.mark.slow

SMALLEST = 5
SIZES = {
    "P": {"barracks": 2000, "students": 2000, "b": 2100, "c": 2200, "d": 3500},
    "Q": {"e": 4000, "f": 1900},
}
BOARDS = {"barracks": "Y", "students": "X", "b": "X", "c": "X", "d": "X", "e": "Y", "f": "Y"}
"""They cut across the parents, and differ from them by the barracks alone."""
BANDS = AGES[:-1]
WIDTHS, SHARES = np.diff(BANDS), np.where(BANDS[:-1] == 0, 0.1, 0.5)
OLD = slice(-5, None)


def land_with(revised):
    land = country(SIZES, range(1999, 2003))
    kept = "year == 2001 and age in (55, 70, 85)"
    land.deaths.loc[land.deaths.eval("area_code == 'barracks'"), "deaths"] = 0
    land.deaths.loc[land.deaths.eval(f"area_code == 'barracks' and {kept}"), "deaths"] = 1
    land.deaths.loc[land.deaths.eval("area_code == 'students' and age >= 65"), "deaths"] = 0
    land.deaths.loc[land.deaths.eval(f"area_code == 'students' and {kept}"), "deaths"] = 3
    few_old = land.population.eval("area_code in ('barracks', 'students') and age >= 65")
    land.population.loc[few_old, "population"] = (land.population["population"] / 9).round()
    land.population.loc[land.population.eval("area_code == 'students' and age == 20"), "population"] += 400
    land.population.loc[land.population.eval("area_code == 'barracks' and age == 20"), "population"] += 300
    if revised:  # The least populous but one is now another.
        land.population.loc[land.population["area_code"].isin(["students", "b"]), "population"] *= 1.2
    land.deaths = with_causes(land.deaths)
    land.areas["board"] = land.areas["area_code"].map(BOARDS)
    return land


def publish(cli, folder, smallest):
    """Each release's public copy, with its population."""
    copies = []
    for revised in (False, True):
        land = land_with(revised)
        config = land.write(
            folder,
            input=BY_CAUSE,
            geography={"levels": {"board": {"code": "board"}}},
            period={"max_years": 3},
            trend={"first_year": 2000},
            mortality={"indicators": [*INDICATORS, "smr:0-75"], "gaps": True},
            simulation={"replicates": 100, "quantities": [f"life_expectancy:{age}" for age in BANDS[1:]]},
            method={"widest_interval": 60, "plausible_range": [20, 120]},
            publish={
                "smallest_count": smallest,
                "formats": ["parquet", "csv", "xlsx", "html"],
                "life_tables": ["parent", "board"],
            },
        )
        copy = folder / f"public-{revised}"
        assert cli("export", run(cli, config), copy).status == 0
        copies.append((copy, in_bands(land.population)))
    return copies


def in_bands(frame):
    column, rows = frame.columns[-1], frame.query("year >= 2000")
    sums = rows.assign(age=rows["age"].clip(upper=85)).pivot_table(
        column, ["area_code", "sex"], "age", "sum", 0
    )
    return sums.reindex(columns=BANDS, fill_value=0)


TRUTH = in_bands(land_with(False).deaths)


def by_subtraction(copies):
    """Any count that either release shows is known, since the deaths are the same."""
    found = {}
    rows = pd.concat(table(copy) for copy, _ in copies).groupby(["area_code", "sex"]).first().reset_index()
    for (parent, sex), family in rows.groupby(["parent_code", "sex"]):
        total = rows.loc[(rows["area_code"] == parent) & (rows["sex"] == sex), "deaths"].item()
        unknown = family[family["deaths"].isna()]
        if len(unknown) == 1 and not np.isnan(total):
            found[unknown["area_code"].item(), sex, "all"] = total - family["deaths"].sum()
    return {(row.area_code, row.sex, "all"): row.deaths for row in rows.itertuples()} | found


def across_levels(copies):
    """A board less a parent is the barracks, in all and in each band of their life tables."""
    found = {}
    for copy, _ in copies:
        rows = pd.concat([table(copy).assign(age="all"), table(copy, "life_tables")])
        deaths = rows.set_index(["area_code", "sex", "age"])["deaths"]
        for difference in (deaths["Y"] - deaths["Q"], deaths["P"] - deaths["X"]):
            found |= {("barracks", *key): count for key, count in difference.dropna().items()}
    return found


def by_ratios(copies):
    """A ratio times its expected deaths, which this reader is told, is a count. Each sum then gives a missing part."""
    land, found = land_with(False), {}
    causes = sorted(set(land.deaths["cause"]))
    holders = land.areas.assign(national="national").set_index("area_code", drop=False)
    for sex, end in itertools.product(("male", "female"), (75, np.inf)):
        known, truth = {}, {}
        for cause in ("all", *causes):
            own = land.deaths if cause == "all" else land.deaths[land.deaths["cause"] == cause]
            deaths = in_bands(own).reindex(TRUTH.index, fill_value=0).xs(sex, level="sex").loc[:, end > BANDS]
            for copy, people in copies:
                lived = people.xs(sex, level="sex")[deaths.columns]
                expected = (lived * deaths.sum() / lived.sum()).sum(axis=1)
                rows = table(copy, "mortality").fillna({"end_age": np.inf})
                for row in rows.query(
                    "indicator == 'smr' and sex == @sex and end_age == @end and cause == @cause"
                ).itertuples():
                    areas = holders.index[(holders == row.area_code).any(axis=1)]
                    truth[row.area_code, cause] = deaths.loc[areas].to_numpy().sum()
                    if row.value >= 0:
                        known[row.area_code, cause] = round(row.value * expected[areas].sum() / 100)
        sums = [[(code, cause) for cause in ("all", *causes)] for code in holders.index]
        for cause in ("all", *causes):
            sums += [[(code, cause) for code in (parent, *areas)] for parent, areas in SIZES.items()]
            sums += [
                [(code, cause) for code in codes]
                for codes in (("Y", "Q", "barracks"), ("P", "X", "barracks"))
            ]
        for total, *parts in sums * 3:
            if total in known and len(missing := [each for each in parts if each not in known]) == 1:
                known[missing[0]] = known[total] - sum(known.get(each, 0) for each in parts)
        found |= {
            (*key, sex, end): count for key, count in known.items() if 0 < count == truth[key] < SMALLEST
        }
    return found


def by_neighbouring_ages(copies):
    """e(x) = n (1 - q (1 - a)) + (1 - q) e(x + n) gives q, and so the deaths, if it is known closely enough."""
    found = {}
    copy, people = copies[0]
    figures = (
        table(copy, "quantities")
        .query("level == 'area'")
        .pivot(index=["area_code", "sex"], columns="age", values="value")
    )
    exact = ((figures - figures.round(1)).abs() > 0).any(axis=None)
    for key, row in figures.iterrows():
        for band in range(1, len(BANDS) - 2):
            here, later, n, a = row[BANDS[band]], row[BANDS[band + 1]], WIDTHS[band], SHARES[band]
            q = (n + later - here + np.array([-1, 1]) * (1e-9 if exact else 0.1)) / (n * (1 - a) + later)
            least, most = people.loc[key].iloc[band] * q / (n * (1 - (1 - a) * q))
            if np.ceil(max(least, 0)) == np.floor(most):
                found[(*key, BANDS[band])] = np.floor(most)
    return found


def with_limits(deaths, people, bands):
    """Life expectancy at the first of these bands and its 2003 limits, for each row of `deaths`."""
    rates, n, a = (
        deaths / people,
        WIDTHS[bands.start + 1 if bands.start else 0 :],
        SHARES[bands.start + 1 if bands.start else 0 :],
    )
    with np.errstate(divide="ignore", invalid="ignore"):
        years, variance = 1 / rates[:, -1], 0
        for band in reversed(range(len(n))):
            m, lived = rates[:, band], n[band] * (1 - a[band])
            q = np.minimum(n[band] * m / (1 + lived * m), 1)
            variance = (lived + years) ** 2 * q**2 * (1 - q) / np.maximum(deaths[:, band], 1) + (
                1 - q
            ) ** 2 * variance
            years = n[band] - lived * q + (1 - q) * years
        return np.column_stack([years, years - 1.959964 * variance**0.5, years + 1.959964 * variance**0.5])


def ways(most, bands):
    """Every way for up to `most` deaths to fall in so many bands."""
    cuts = np.array(list(itertools.combinations(range(most + bands), bands)), np.int16)
    return np.diff(cuts, prepend=-1, axis=1) - 1


def by_solving(copies):
    """Try every set of counts that a place with few deaths could have, against the figures of both releases."""
    found = {}
    for name, column, bands, most in (
        ("life_expectancy", "life_expectancy", slice(None), 4),
        ("trend", "life_expectancy", slice(None), 4),
        ("quantities", "value", OLD, 24),
    ):
        tried = ways(most, len(BANDS[bands]))
        for key in TRUTH.index[TRUTH.iloc[:, bands].sum(axis=1) <= most]:
            fits = np.ones(len(tried), bool)
            for copy, people in copies:
                rows = table(copy, name).set_index(["area_code", "sex"]).sort_index().loc[[key]]
                shown = rows.query("age == 65") if "age" in rows else rows
                for figures in shown[[column, "lower", "upper"]].dropna().to_numpy():
                    ours = np.maximum(with_limits(tried, people.loc[key].to_numpy()[bands], bands), 0)
                    fits &= (np.abs(ours - figures) <= 0.05001).all(axis=1)
            assert fits.any()
            sure = np.ptp(tried[fits], axis=0) == 0
            found |= {
                (*key, age): count
                for age, count in zip(BANDS[bands][sure], tried[fits][0][sure], strict=True)
            }
    return found


def small_counts(found):
    """Those that are above 0 and under the limit. Each must be right."""
    small = {key: count for key, count in found.items() if 0 < count < SMALLEST}
    for (code, sex, age), count in small.items():
        assert count == (TRUTH.loc[(code, sex)].sum() if age == "all" else TRUTH.loc[(code, sex), age])
    return small


@pytest.mark.parametrize("smallest", [0, SMALLEST])
def test_small_counts_are_found_without_the_protection_and_not_with_it(cli, tmp_path, smallest):
    copies = publish(cli, tmp_path, smallest)
    for attack in (by_subtraction, across_levels, by_neighbouring_ages, by_solving):
        assert bool(small_counts(attack(copies))) == (not smallest), attack.__name__
    assert bool(by_ratios(copies)) == (not smallest)
    if smallest:
        before, after = (table(copy, "mortality")["value"].notna() for copy, _ in copies)
        unshown = table(copies[0][0]).query("deaths.isna() and level != 'board'")[["area_code", "sex"]]
        assert unshown.merge(table(copies[0][0], "mortality"))["value"].isna().all()
        assert after.sum() > 40 and not (after & ~before).any()
        assert (
            table(copies[1][0])
            .query("area_code in ('b', 'c', 'd', 'e', 'f')")["life_expectancy"]
            .notna()
            .all()
        )
        assert_rounded_in_every_format(copies[1][0])


def test_they_are_found_if_a_revision_forgets_what_was_shown(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(EarlierReleases, "protected_like", lambda *_: AlreadyPublished())
    assert ("barracks", "male", "all") in small_counts(by_subtraction(publish(cli, tmp_path, SMALLEST)))


def test_they_are_found_if_a_figure_need_only_rest_on_the_smallest_count(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(minimum, "SOLVABLE", 0)
    assert small_counts(by_solving(publish(cli, tmp_path, SMALLEST)))


def assert_rounded_in_every_format(copy):
    frames = [pd.read_parquet(file) for file in copy.glob("*.parquet")] + [
        pd.read_csv(file) for file in copy.glob("*.csv")
    ]
    numbers = [frame.select_dtypes("float").to_numpy().ravel() for frame in frames]
    sheets = load_workbook(copy / "tables.xlsx", read_only=True)
    numbers.append(
        [cell for sheet in sheets for row in sheet.values for cell in row if isinstance(cell, float)]
    )
    numbers = np.concatenate(numbers)
    assert len(frames) >= 6
    np.testing.assert_array_equal(numbers, numbers.round(1))
    page = (copy / "revisions.html").read_text().partition("<main>")[2]
    # The edges of the histogram's bins are an even grid, and tell nothing of any figure.
    edge = re.compile(r"change_(?:from|to)&#34;:(-?[\d.]+)")
    assert len(set(np.diff(np.unique(np.array(edge.findall(page), float))).round(6))) == 1
    assert not re.search(r"[>+-]\d+\.\d\d", edge.sub("", page))
    data = json.loads(
        re.search(r'json" id="data">(.*?)</script>', (copy / "report.html").read_text(), re.DOTALL)[1]
    )
    assert {hundredths % 10 for hundredths in data["revisions"]["change"] if hundredths} == {0}
