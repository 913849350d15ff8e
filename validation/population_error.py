"""Check `[population_error]` on two real vintages of Scotland's population: an estimate, and the census that followed.

The deaths are simulated on the census counts, so the true life expectancies are known.
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from wardlife.config import Config, validated
from wardlife.config.population_error import PopulationError
from wardlife.core.geography import AREA, PARENT
from wardlife.core.runner import Runner
from wardlife.core.text import TextBlock, TextTable
from wardlife.production.compute import compute, estimate
from wardlife.studies.population.learning import learn_sizes
from wardlife.studies.population.vintages import measure_shifts, read_vintages

FOLDER, YEAR = "scotland_census", 2022
PRESETS = ("ons-2003", "ons-current", "calibrated")
COVERAGE, FALSE_VERDICTS = (0.93, 0.97), (0.015, 0.035)
"""The targets: the share of 95% intervals that hold the truth, and of figures wrongly called higher or lower."""
RECORDED_COVERAGE, RECORDED_PLAIN_LOWER = (0.93, 0.975), (0.012, 0.035)
"""The ranges of the plain estimator's known misses (see docs/explanation/validation.md). A result outside fails."""
SPLITS, COUNTRIES = 40, 20
COMPARED = ((AREA, "versus_parent"), (AREA, "versus_nation"), (PARENT, "versus_nation"))


def scottish_config(folder: Path, vintage: str, preset: str, years: int) -> Config:
    """Return the settings for some `years` of deaths, with the population `estimate` or `census`."""
    files = {"deaths": "deaths.parquet", "population": f"population_{vintage}.parquet", "areas": "areas.csv"}
    settings = {
        "input": files,
        "period": {"years": years, "max_years": years},
        "method": {"preset": preset, "open_age": 85},
        "aggregation": {"strategy": "none"},
        "simulation": {"replicates": 0, "quantities": []},
        "path": folder / FOLDER / f"{vintage}.toml",
    }
    return validated(Config, settings, str(folder))


class Scotland:
    """The two vintages, with the shifts in life expectancy from which sizes of error are learned."""

    def __init__(self, folder: Path, preset: str, years: int) -> None:
        self.config, census = (
            scottish_config(folder, each, preset, years) for each in ("estimate", "census")
        )
        self.prepared, self.census = read_vintages(self.config, census, YEAR, Runner())
        self.shifts = measure_shifts(self.prepared, self.census, self.config)
        self.truth = pd.read_csv(folder / FOLDER / "truth.csv").rename(columns={"life_expectancy": "truth"})

    def _with(self, sizes: PopulationError) -> Config:
        return self.config.model_copy(update={"population_error": sizes})

    def holds_truth(self, sizes: PopulationError) -> pd.DataFrame:
        """Return whether each published interval `holds` the truth, with the `council` that its place is or is in."""
        run = estimate(self.prepared, self._with(sizes), Runner())
        limits = {name: values[run.rows.table] for name, values in run.fit.expectancy_columns().items()}
        rows = run.rows.frame.assign(**limits).dropna(subset="lower").merge(self.truth)
        council = rows["parent_code"].where(rows["level"] == AREA, rows["area_code"])
        return rows.assign(holds=rows["truth"].between(rows["lower"], rows["upper"]), council=council)

    def held_out_coverage(self, splits: int) -> pd.DataFrame:
        """Return the coverage of areas and councils, with a row for each random split of the councils into halves.

        Each half is scored with the sizes that were learned on the other.
        """
        councils, random, scores = self.census.geography.parents.codes, np.random.default_rng(0), []
        for _ in range(splits):
            held_out = []
            for half in np.array_split(random.permutation(councils), 2):
                rows = self.holds_truth(learn_sizes(self.shifts[self.shifts["parent_code"].isin(half)]))
                held_out.append(rows[~rows["council"].isin(half)])
            scores.append(pd.concat(held_out).groupby("level")["holds"].mean())
        return pd.DataFrame(scores)

    def false_verdicts(self, sizes: PopulationError, countries: int) -> pd.DataFrame:
        """Return the shares called `higher` and `lower` in each of `COMPARED`, when all have the nation's death rates.

        The deaths are drawn on the census, and the run is given the estimates.
        """
        inputs = self.prepared.inputs
        expected = self.census.population * self.census.national_rates(inputs.windows.standard)[:, None]
        random, tables = np.random.default_rng(0), []
        for _ in range(countries):
            counts = replace(inputs.counts, deaths=random.poisson(expected).astype(np.float64))
            results = compute(replace(inputs, counts=counts), self._with(sizes), None, Runner())
            tables.append(results.tables["comparisons"].frame)
        rows = pd.concat(tables)
        shares = {
            (level, column): rows.loc[rows["level"] == level, column].value_counts(normalize=True)
            for level, column in COMPARED
        }
        return pd.DataFrame(shares).reindex(["higher", "lower"]).fillna(0).T


def judge(share: float, target: tuple[float, float], recorded: tuple[float, float] | None = None) -> str:
    """Return `met` if a share is in its target range, `missed` if it is only in a `recorded` one, or else `FAILED`."""
    if target[0] <= share <= target[1]:
        return "met"
    return "missed" if recorded and recorded[0] <= share <= recorded[1] else "FAILED"


def _coverage_rows(scotland: Scotland) -> Iterator[tuple[str, ...]]:
    """Yield the report's rows on coverage, each of which ends in its verdict."""
    config, before = scotland.config, scotland.holds_truth(PopulationError()).groupby("level")["holds"].mean()
    after = scotland.held_out_coverage(SPLITS)
    for level in (AREA, PARENT):
        shares = after[level]
        yield (
            *(
                config.method.preset,
                str(config.period.years),
                level,
                f"{before[level]:.1%}",
                f"{shares.mean():.2%}",
            ),
            f"{shares.min():.1%} to {shares.max():.1%}",
            judge(
                shares.mean(), COVERAGE, RECORDED_COVERAGE if config.method.preset == "ons-current" else None
            ),
        )


def _verdict_rows(scotland: Scotland) -> Iterator[tuple[str, ...]]:
    """Yield the report's rows on false verdicts, each of which ends in its verdict."""
    method, sizes = scotland.config.method, learn_sizes(scotland.shifts)
    before, after = (scotland.false_verdicts(each, COUNTRIES) for each in (PopulationError(), sizes))
    for (level, column), without, counted in zip(COMPARED, before.to_numpy(), after.to_numpy(), strict=True):
        for word, old, new in zip(after.columns, without, counted, strict=True):
            is_recorded = (method.estimator, level, word) == ("plain", AREA, "lower")
            verdict = judge(new, FALSE_VERDICTS, RECORDED_PLAIN_LOWER if is_recorded else None)
            yield (
                method.preset,
                f"{level} {column.replace('_', ' ')}",
                word,
                f"{old:.1%}",
                f"{new:.1%}",
                verdict,
            )


def study_population_error(folder: Path) -> tuple[list[TextBlock], bool]:
    """Run both checks. Return the report, and whether every result met its target or is a recorded miss."""
    studied = [Scotland(folder, preset, years) for years in (3, 5) for preset in PRESETS]
    coverages = [row for each in studied for row in _coverage_rows(each)]
    # The tests of ons-2003 are those of ons-current.
    verdicts = [row for each in studied[-2:] for row in _verdict_rows(each)]
    tally = Counter(row[-1] for row in (*coverages, *verdicts))
    shares = ("deaths alone", "with the error")
    return [
        TextBlock(
            "Error in the population: coverage in Scotland, nine years after a census",
            [
                f"The values are learned on half the councils and scored on the rest, in {SPLITS} random splits. "
                f"The target is {COVERAGE[0]:.0%} to {COVERAGE[1]:.0%}."
            ],
            TextTable(("preset", "years", "level", *shares, "range of splits", ""), coverages, (1, 3, 4, 5)),
        ),
        TextBlock(
            "Figures called higher or lower when no place truly differs",
            [f"The target is {FALSE_VERDICTS[0]:.1%} to {FALSE_VERDICTS[1]:.1%}."],
            TextTable(("preset", "test", "verdict", *shares, ""), verdicts, (3, 4)),
        ),
        TextBlock(
            lines=[
                f"{tally['met']} met, {tally['missed']} missed as the manual records, {tally['FAILED']} failed."
            ]
        ),
    ], not tally["FAILED"]
