"""Convert a data frame of deaths and population to area × sex × year × age arrays, checked as input files are."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from wardlife.config.method import Method
from wardlife.core.counts import SEXES, Counts, has_material_doubt, rates_of
from wardlife.core.doubts import DataWarning
from wardlife.core.flags import Flag
from wardlife.core.windows import Window, Windows
from wardlife.inputs.consistency.completeness import check_each_sex_has_deaths, check_each_sex_has_people
from wardlife.inputs.cube.by_age import check_by_age, in_bands
from wardlife.inputs.cube.shared_bands import (
    notes_on_bands,
    shared_bands,
    too_wide_bands_problem,
    warn_of_wide_last_band,
)
from wardlife.inputs.findings import Findings
from wardlife.inputs.frames.frame import Frame, Heading
from wardlife.inputs.frames.grouping import Grouping, sum_frame
from wardlife.inputs.labels.labels import PERSONS
from wardlife.inputs.plausibility.missing_deaths import (
    expected_deaths,
    is_implausible_zero,
    missing_deaths,
    missing_deaths_warnings,
)
from wardlife.inputs.plausibility.plausibility import check_plausibility, comparable_periods
from wardlife.inputs.sums.bands import bands_from_youngest
from wardlife.inputs.table.contract import COUNTS
from wardlife_kernels.arrays import Bools, Floats, Ints


@dataclass(frozen=True)
class FrameCounts:
    """The deaths and population read from a data frame, and how its rows are grouped to give one result per group."""

    counts: Counts
    """The arrays of counts. They include males, females and persons, with 0 where the frame has no rows."""
    grouping: Grouping

    def by_group(self) -> tuple[Floats, Floats]:
        """Return the deaths and the person-years as arrays of group × age band.

        A group is the rows that have the same values in the columns that the user chose to group by.
        """
        return self.grouping.sum(self.counts.deaths), self.grouping.sum(self.counts.population)

    def doubt(self, found: Findings) -> None:
        """Check that the counts are plausible, as is done for input files, and add any warnings to `found`.

        Only the areas that have rows for every sex and year being compared are checked.
        """
        held, source = self.grouping.held, self.grouping.source
        sexes = held.any(axis=(0, 2))
        counts = self.counts.select(np.array(SEXES)[sexes].tolist())
        for window in comparable_periods(counts.years):
            whole = np.asarray(held[:, sexes, counts.span(window)].all(axis=(1, 2)))
            if whole.any():
                part = counts.within(window).only(whole).without_persons()
                check_plausibility(part, window, source, source, found)
                withheld = missing_deaths(part, Windows(window))[:, 0]
                found.add_warnings(missing_deaths_warnings(part, withheld, source))

    def doubted(self, warnings: Iterable[DataWarning]) -> Bools:
        """Return, for each group of rows that gets its own result, whether any of these warnings concerns its counts.

        A group that sums several areas is not marked if the warnings concern only a negligible share of its counts.
        """
        counts = self.counts.with_warnings_marked(warnings)
        assert counts.doubted is not None
        if "area_code" not in self.grouping.summed:
            return self.grouping.sum(counts.doubted.astype(float)) > 0
        totals = (cube.sum(axis=3) for cube in (counts.deaths, counts.population))
        return has_material_doubt(counts.doubted, totals, self.grouping.sum)

    def lost_deaths(self, reference: Floats | None = None) -> Ints:
        """Flag the groups of rows whose deaths seem to be missing: none in some year or sex where many are expected.

        Each group, such as one area and sex, gets one result. Its flag is `DEATHS_MISSING` if that result must be
        withheld, and `INCOMPLETE` if the group sums several areas and only some of them lack deaths. Expected deaths
        are the population times the `reference` death rates (group × age band), which by default are the whole data
        frame's.
        """
        counts, grouping = self.counts, self.grouping
        if reference is None:
            expected = _expected_at_own_rates(counts)
        else:
            expected = np.nansum(counts.population * reference[grouping.group_of], axis=3)
        windows = [Window(year, year) for year in counts.years] if grouping.by_year else [counts.period]
        lost = np.zeros(expected.shape)
        for window in windows:
            span = counts.span(window)
            in_window = missing_deaths(counts.within(window), Windows(window), expected[..., span])
            lost[..., span] = in_window[..., None]

        some, every = grouping.sum(lost) > 0, grouping.sum(1 - lost) == 0
        # As with a parent area in a run, a sum of areas is withheld only if all of them lack deaths.
        missing = every if "area_code" in grouping.summed else some
        missing |= is_implausible_zero(grouping.sum(counts.deaths.sum(axis=3)), grouping.sum(expected))
        return Flag.DEATHS_MISSING.where(missing) | Flag.INCOMPLETE.where(some & ~missing)


def read_counts(frame: Frame, by: Sequence[Heading], method: Method, found: Findings) -> FrameCounts:
    """Read and check a data frame of deaths and population, grouped by the columns `by`.

    The frame need not be complete: an area may lack a year, or lack a sex unless the sexes are to be added together.
    """
    bands_of = partial(bands_from_youngest, open_age=method.open_age, source=frame.source)
    sums, grouping = sum_frame(frame, by, COUNTS, bands_of, summing := found.trial())
    asked = sums.bands
    if (shared := shared_bands(sums, may_end_sooner=method.open_age_may_fall)) != asked:
        sums, grouping = sum_frame(frame, by, COUNTS, lambda _: shared, summing := found.trial())
        summing.refuse(too_wide_bands_problem(shared, frame.source))
    found.extend(summing)
    held = grouping.held
    needed = held.copy()
    if "sex" in grouping.summed and held[:, :PERSONS].any(axis=(0, 2)).all():
        needed[:, :PERSONS] = held[:, :PERSONS].any(axis=1, keepdims=True)
    if sums.sound and len(held) > 1 and not grouping.by_year:
        read = np.asarray(held.any(axis=0))
        check_each_sex_has_deaths(sums, read, found)
        check_each_sex_has_people(sums, read, found)
    ages = check_by_age(sums, needed.swapaxes(0, 1), found)
    found.notes += notes_on_bands(ages, asked) if shared != asked else []
    warn_of_wide_last_band(ages, asked, frame.source, found)
    values = in_bands(sums, ages)
    deaths, people = (values[name] * held[..., None] for name in ("deaths", "population"))
    return FrameCounts(Counts(sums.codes.geography, SEXES, sums.years, ages, deaths, people), grouping)


def _expected_at_own_rates(counts: Counts) -> Floats:
    """Return the deaths that each area would have if its death rates by age were those of all the areas together.

    The result is area × sex × year. Where no area has deaths for a sex in a year, the rates of all the years together
    are used.
    """
    overall = np.nan_to_num(rates_of(counts.deaths.sum(axis=(0, 2)), counts.population.sum(axis=(0, 2))))
    otherwise = np.einsum("asyb,sb->asy", counts.population, overall)
    return np.where(counts.deaths.any(axis=(0, 3)), expected_deaths(counts), otherwise)
