"""What became of a table's counts, in lines that add up to the table's own total."""

from collections.abc import Mapping, Sequence

import numpy as np

from wardlife.core.counts import SEXES
from wardlife.core.text import TextTable
from wardlife.inputs.bands import in_order
from wardlife.inputs.checks.completeness import sexes_read
from wardlife.inputs.checks.years import by_year
from wardlife.inputs.findings import Findings, figure, listed, runs
from wardlife.inputs.labels import UNKNOWN_SEX
from wardlife.inputs.sums import TOTAL_BAND, UNKNOWN_BAND, Sums

TOTALS = "totals, which were compared with their parts"


def describe_years(sums: Sums, found: Findings) -> None:
    """The ages, and each year's counts by sex, whether or not their age and area are known."""
    heading = sums.table.heading
    ages = [str(age) for age in sorted(set().union(*sums.ages.values()), key=in_order)]
    found.tell(heading, f"ages: {listed(ages if len(ages) < 24 else [*ages[:4], '…', *ages[-2:]], 24)}")
    totals, names = _without_totals(sums), (*SEXES, "of unknown sex")
    held = np.flatnonzero(totals.any(axis=1)).tolist()
    for position, year in enumerate(sums.years):
        each = [f"{names[sex]} {figure(totals[sex, position])}" for sex in held]
        if len(held) > 1 and SEXES.index("persons") not in held:
            each.append(f"together {figure(totals[:, position].sum())}")
        found.tell(heading, f"total in {year}: {'; '.join(each) or 'none'}")


def _without_totals(sums: Sums) -> np.ndarray:
    """Sex × year."""
    codes = sums.codes
    parts = sums.counts()[:, : codes.first_parent], sums.counts()[:, codes.unknown :]
    summed = parts[0].sum(axis=1) + parts[1].sum(axis=1)
    return summed[..., :TOTAL_BAND].sum(axis=2) + summed[..., UNKNOWN_BAND]


class Ledger:
    """Opened on a table's sums as they were read, and closed on what reached the cube."""

    def __init__(self, sums: Sums, left_out: Mapping[str, float]) -> None:
        self._name, self._years = sums.table.heading, sums.years
        held = by_year(sums.table)
        others = {year: total for year, total in held.items() if year not in sums.years and total}
        self._whole = sum(sums.table.totals.values()) + sum(left_out.values())
        self._read = _without_totals(sums).sum()
        self._lines = dict(left_out)
        self._add(TOTALS, sums.counts().sum() - self._read + sum(n for year, n in others.items() if year < 0))
        self._add("under codes that are not in the areas table", sums.passed_over)
        calendar = [year for year in others if year > 0]
        self._add(f"in other years: {runs(calendar)}", sum(others[year] for year in calendar))
        self._spread: Mapping[str, float] = {}

    def _add(self, reason: str, count: float) -> None:
        self._lines[reason] = self._lines.get(reason, 0) + count

    def settle(self, sums: Sums, sexes: Sequence[str], spread: Mapping[str, float]) -> None:
        """Once the unknowns are dropped or spread. `sexes` are those that are counted."""
        left = _without_totals(sums)
        self._add("dropped, being of unknown age, sex or area", self._read - left.sum())
        self._add(
            "under a sex that is not needed, or that repeats the others",
            left[:UNKNOWN_SEX][~sexes_read(sums, sexes)].sum(),
        )
        self._spread = spread

    def close(self, used: float, found: Findings) -> None:
        lines = {f"used, in {runs(self._years)}": used - sum(self._spread.values())}
        lines |= {
            f"used, after spreading those of unknown {key}": count for key, count in self._spread.items()
        }
        lines |= {f"not used: {reason}": count for reason, count in self._lines.items()}
        lines["NOT ACCOUNTED FOR"] = self._whole - sum(lines.values())
        rows = [
            (figure(count), what) for what, count in lines.items() if abs(count) > 0.005 + 1e-12 * self._whole
        ]
        total = figure(self._whole), "in all, the sum of every count in the table"
        found.ledgers[self._name] = TextTable(
            (self._name, "what became of them"), [*rows, total], numbers=[0]
        )
