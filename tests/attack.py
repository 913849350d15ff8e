"""A reader who estimates hidden counts of deaths from every number in every public table of several releases.

The country is many copies of one block of places, which have the same people and different deaths. Each series of
numbers (a column of a table, for one kind of row) is therefore seen once in each block. The reader is told the
straight line and the scatter that relate the series to the deaths that its row covers. That turns every number into a
view of a count: exact for a count or a ratio, and vague for a life expectancy. The best view of each count is kept, and
all are combined by generalised least squares.

Nothing here names a table but the headline, so a new one is attacked as soon as it is declared.
"""

from dataclasses import dataclass
from functools import cache, reduce

import numpy as np
import pandas as pd

from countries import AGES, RATES, SHARES, Country
from declared import DECLARED
from releases import table
from wardlife.core.columns import Deaths, Figure

AREAS = pd.DataFrame(
    [
        ("hamlet", "A", "Y", 40),
        ("barracks", "A", "X", 2000),
        ("town", "A", "X", 5000),
        ("village", "B", "Y", 1300),
        ("suburb", "B", "Y", 3000),
        ("port", "B", "Y", 4000),
    ],
    columns=["area_code", "parent_code", "board", "people"],
)
"""The hamlet is in district A, but in district B's health board. The village needs five years."""
LATE = 0
"""The label, among the years, of deaths in 2001 that only a later release holds."""
AXES = {
    "area_code": AREAS["area_code"].to_numpy(),
    "sex": np.array(["male", "female"]),
    "year": np.array([*range(1999, 2006), LATE]),
    "age": AGES,
    "cause": np.array(["Cancer", "Heart"]),
}
CELLS = pd.MultiIndex.from_product(AXES.values(), names=list(AXES)).to_frame(index=False)
HIDDEN = {
    "levels": "area_code == 'hamlet' and sex == 'male' and 2000 <= year <= 2002",
    "sexes": "area_code == 'barracks' and sex == 'female' and 2000 <= year <= 2002",
    "years": "area_code == 'village' and sex == 'male' and year == 2002",
}
"""The counts that are drawn evenly from 0 to 4, by what a reader would compare to find each."""
FEWEST_BLOCKS = 30
"""The fewest blocks in which a series must be shown. A line through fewer could fit by chance."""
VAGUEST = 100
"""The variance beyond which a view of a count is ignored."""


def _people_and_means():
    band = np.searchsorted(AGES, CELLS["age"])
    people = CELLS["area_code"].map(AREAS.set_index("area_code")["people"]) * SHARES[band]
    few_old = CELLS.eval(
        "age >= 50 and (area_code == 'village' or area_code == 'barracks' and sex == 'female')"
    )
    people = np.ceil(people.mask(few_old, people / 5) * np.where(few_old | (CELLS["age"] >= 50), 1, 1.2))
    means = (people * RATES[band] / 2).to_numpy().copy()
    means[CELLS["year"] == LATE] *= 0.15 * (CELLS["area_code"].isin(["town", "port"])[CELLS["year"] == LATE])
    for cells in (CELLS.eval(each).to_numpy() for each in HIDDEN.values()):
        means[cells] *= 2 / means[cells].sum()
    return people, means


PEOPLE, MEANS = _people_and_means()


def draw_deaths(blocks, seed=0):
    """Block × cell."""
    random = np.random.default_rng(seed)
    deaths = random.poisson(MEANS, (blocks, len(MEANS)))
    for cells in (CELLS.eval(each).to_numpy() for each in HIDDEN.values()):
        deaths[:, cells] = random.multinomial(random.permutation(blocks) % 5, MEANS[cells] / 2)
    return deaths


def country_of(deaths, *, with_late):
    def in_blocks(frame, *columns):
        rows = frame.iloc[np.tile(np.arange(len(frame)), len(deaths))].reset_index(drop=True)
        block = np.repeat([f"-{each}" for each in range(len(deaths))], len(frame))
        return rows.assign(**{name: rows[name] + block for name in columns})

    died = in_blocks(CELLS, "area_code").assign(deaths=deaths.ravel())
    died = died[(died["deaths"] > 0) & (with_late | (died["year"] != LATE))].replace({"year": {LATE: 2001}})
    people = CELLS.assign(population=PEOPLE).query("year != @LATE and cause == 'Heart'").drop(columns="cause")
    areas = AREAS.drop(columns="people").assign(deprivation=range(6), care_home_share=np.arange(6) / 500)
    areas = in_blocks(areas, "area_code", "parent_code", "board")
    return Country(
        died.groupby(list(AXES), as_index=False)["deaths"].sum(),
        in_blocks(people, "area_code"),
        areas.assign(area_name=areas["area_code"], parent_name=areas["parent_code"]),
    )


@dataclass(frozen=True)
class Scope:
    """The deaths that a number may tell of."""

    place: str
    sex: str
    years: tuple
    first_age: float
    end_age: float
    cause: str


@cache
def cells_of(scope):
    on_axes = (
        (AREAS.to_numpy() == scope.place).any(axis=1),
        (AXES["sex"] == scope.sex) | (scope.sex == "persons"),
        np.isin(AXES["year"], scope.years),
        np.isin(AGES, range(int(scope.first_age), int(min(scope.end_age, 200)))),
        (AXES["cause"] == scope.cause) | (scope.cause == "all"),
    )
    return reduce(np.logical_and.outer, on_axes).ravel()


def scopes_of(row, has_late):
    """What a row may count: its years or just its late deaths, and from its age on or just that band."""
    years = tuple(range(int(row["first_year"]), int(row["last_year"]) + 1))
    late = (LATE,) * (has_late and 2001 in years)
    age, end = (row.get(name, np.nan) for name in ("age", "end_age"))
    age = 0 if pd.isna(age) else age
    ends = [np.inf, age + 1] if pd.isna(end) else [end]
    cause = "all" if pd.isna(row.get("cause")) else row["cause"]
    return [
        Scope(row["place"], row["sex"], each, age, end_age, cause)
        for each in {years + late, late} - {()}
        for end_age in ends
    ]


def public_tables(release):
    """Each table that a release makes public, by its declaration. One that is not declared is an error."""
    specs = {spec.name: spec for spec in DECLARED}
    return [(specs[file.stem], pd.read_parquet(file)) for file in sorted(release.glob("*.parquet"))]


def views_in(release, deaths, has_late):
    """Yield a scope, the variance of a view of its count, and that view in each block, for every series."""
    by_cell = np.ascontiguousarray(deaths.T)
    windows = table(release)[["level", "area_code", "sex", "first_year", "last_year"]]
    for spec, rows in public_tables(release):
        columns = [name for kind in (Figure, Deaths) for name in spec.names_of(kind) if name in rows]
        if not columns or not {"level", "area_code", "sex"} <= set(rows):
            continue
        rows = rows if "first_year" in rows else rows.merge(windows)
        if (rows := rows[rows["level"] != "national"]).empty:
            continue
        rows[["place", "block"]] = rows["area_code"].str.split("-", expand=True)
        labels = list({*spec.key, "place", "first_year", "last_year"} - {"area_code"})
        series = rows.groupby(labels, dropna=False).ngroup().to_numpy()
        numbers = np.full((series.max() + 1, len(columns), len(deaths)), np.nan)
        numbers[series, :, rows["block"].astype(int)] = rows[columns].to_numpy(float, na_value=np.nan)
        firsts = rows.iloc[np.unique(series, return_index=True)[1]].to_dict("records")
        for row, values in zip(firsts, numbers, strict=True):
            values = values[np.isfinite(values).sum(axis=1) >= min(FEWEST_BLOCKS, len(deaths))]
            for scope in scopes_of(row, has_late) if len(values) else ():
                yield scope, *_best_view(values, by_cell[cells_of(scope)].sum(axis=0))


def _best_view(values, counts):
    """Fit each row of `values` to the counts, and return the least variance with the counts that its row implies."""
    shown = np.isfinite(values)
    seen = shown.sum(axis=1, keepdims=True)
    x, y = (np.where(shown, each, 0) for each in (counts, values))
    x, y = ((each - each.sum(axis=1, keepdims=True) / seen) * shown for each in (x, y))
    together = (x * y).sum(axis=1)
    related = np.abs(together) > 1e-6
    errors = y * ((x * x).sum(axis=1) / np.where(related, together, 1))[:, None] - x
    variance = np.where(related, (errors**2).sum(axis=1) / (seen[:, 0] - 2), np.inf)
    best = variance.argmin()
    return variance[best], np.where(shown[best], counts + errors[best], np.nan)


def success_rates(releases, deaths):
    """The share of blocks in which the best guess at each hidden count is right.

    `releases` maps each release's folder to whether it holds the late deaths.
    """
    best = {}
    for release, has_late in releases.items():
        for scope, variance, view in views_in(release, deaths, has_late):
            if variance < VAGUEST:
                best.setdefault((cells_of(scope) & (MEANS > 0)).tobytes(), []).append((variance, view))
    covers, variances, views = [], [], []
    for cells, found in best.items():
        variance, view = (np.array(each) for each in zip(*found, strict=True))
        variance = np.where(np.isfinite(view), variance[:, None], np.inf)
        covers.append(np.frombuffer(cells, bool))
        variances.append(variance.min(axis=0))
        views.append(view[variance.argmin(axis=0), np.arange(len(deaths))])
    covers, variances, views = np.array(covers, float), np.array(variances), np.array(views)

    targets = np.array([CELLS.eval(each) for each in HIDDEN.values()], float)
    among, with_targets = (covers * MEANS) @ covers.T, (covers * MEANS) @ targets.T
    surprises, guesses = views - (covers @ MEANS)[:, None], []
    for variance, surprise in zip(variances.T, surprises.T, strict=True):
        seen = variance < VAGUEST
        weights = np.linalg.solve(among[seen][:, seen] + np.diag(variance[seen] + 1e-6), with_targets[seen])
        # The prior has a mean and a variance of 2. It is even, and not normal, so its pull to the middle is undone.
        explained = (weights * with_targets[seen]).sum(axis=0) / 2
        guesses.append(2 + surprise[seen] @ weights / np.maximum(explained, 1e-9))
    right = np.clip(np.round(guesses), 0, 4) == deaths @ targets.T
    return dict(zip(HIDDEN, right.mean(axis=0), strict=True))
