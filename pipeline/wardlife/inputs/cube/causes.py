"""Build the arrays of deaths by cause.

The deaths of each cause get the same adjustments as the deaths of all causes: they are moved to new area boundaries,
and deaths with an unknown label, such as an unknown age, are shared out. So the causes add up to the all-cause
counts.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress
from typing import Self

import numpy as np

from wardlife.config import Config
from wardlife.core.causes import Causes, cause_sort_key
from wardlife.core.counts import compacted
from wardlife.core.errors import Code, InputError, Problem
from wardlife.core.memory import map_within_memory
from wardlife.core.windows import Window, Windows
from wardlife.inputs.cube import cube
from wardlife.inputs.findings import Findings, format_ranges
from wardlife.inputs.labels.labels import is_total
from wardlife.inputs.sums import bands
from wardlife.inputs.sums.sums import ExactSums, Sums
from wardlife.inputs.table.cause_labels import Groups, group_cause_labels
from wardlife_kernels.arrays import Floats, Ints
from wardlife_kernels.threads import thread_count


@dataclass(frozen=True)
class CauseRequest:
    """A request for deaths by cause: the periods of years to sum over, and how to group the ICD-10 cause codes."""

    windows: Windows
    groups: Groups

    @classmethod
    def of(cls, config: Config, windows: Windows) -> Self | None:
        """Return the settings for totalling deaths by cause, or None if no causes are given or no output uses them."""
        given = any(source.cause for source in config.input.deaths) and config.mortality.by_cause
        return cls(windows, config.mortality.causes) if given and config.mortality.wants_output else None


def sum_by_cause(
    died: Sums,
    wanted: CauseRequest,
    sexes: tuple[str, ...],
    starts: tuple[int, ...],
    found: Findings,
) -> Causes:
    """Sum the deaths by cause, area, sex and age band, for each window of years.

    The bands begin at `starts`. Raises `InputError` if the causes cannot be grouped, or if some deaths have no
    cause.
    """
    longest, source, areas = wanted.windows.longest, died.table.source, len(died.codes.areas)
    span = _span(longest, died.years)
    cells, labels, counts = died.by_cause.kept()
    *outer, _, width = shape = died.counts().shape
    stated = labels.read(lambda label: bool(label) and not is_total(label), bool)
    with_causes = set(compress(died.years, np.bincount(cells[stated] // width % len(died.years))))
    if wanted.groups and not with_causes:
        raise InputError(_why_no_cause(longest.years, with_causes, wanted.windows, source))
    name_of, notes = group_cause_labels(labels.used, wanted.groups, source)
    names = sorted(set(name_of.values()), key=cause_sort_key)
    position = {label: names.index(name) for label, name in name_of.items()}
    cause = labels.read(lambda label: position.get(label, -1), np.int16)
    cells, summed = _within(cells, span, shape), cube.lacks_persons(died, areas)[:, span]
    sums_shape = (*outer, len(longest.years), width)

    def in_cube(own: Ints, sums: ExactSums) -> Floats:
        """Return the deaths of these rows as area × sex × year × band, after every move that all deaths had."""
        sums.clear()
        sums.add(cells[own], counts[own])
        for move in died.moves:
            move(sums.total(), span)
        return cube.of_sexes(sums.total(), sexes, summed)

    if len(without := np.flatnonzero(cause < 0)):
        lacking = np.ravel(in_cube(without, ExactSums(sums_shape)).any(axis=(0, 1, 3)))
        if years := list(compress(longest.years, lacking)):
            raise InputError(_why_no_cause(years, with_causes, wanted.windows, source))
    deaths = {window: np.zeros((len(names), areas, len(sexes), len(starts))) for window in wanted.windows}
    has_deaths = np.zeros(len(names), bool)

    def add_causes(numbers: Ints) -> None:
        sums = ExactSums(sums_shape)
        for number in numbers:
            by_year = in_cube(np.flatnonzero(cause == number), sums)
            for window, each in deaths.items():
                in_window = np.einsum("asyb->asb", by_year[:, :, _span(window, longest.years)])
                each[number] = bands.merge_age_bands(in_window, died.bands, starts)
            has_deaths[number] = by_year.any()

    map_within_memory(add_causes, np.array_split(np.arange(len(names)), thread_count()), died.codes.areas)
    held = list(compress(names, has_deaths))
    deaths = {window: compacted(each)[has_deaths] for window, each in deaths.items()}
    found.notes += notes
    found.add_description(died.table.heading, f"causes in {longest.description}: {'; '.join(held)}")
    return Causes(tuple(held), sexes, deaths)


def _span(window: Window, years: Sequence[int]) -> slice:
    """Return the slice of the sorted `years` that `window` uses."""
    return slice(years.index(window.years[0]), years.index(window.years[-1]) + 1)


def _within(cells: Ints, span: slice, shape: tuple[int, ...]) -> Ints:
    """Convert flat indices into an array to the flat indices they would have if it held only the years in `span`.

    `cells` are the indices, and `shape` is that of the whole array, whose last two axes are year and age band.
    """
    *_, years, width = shape
    return cells - (cells // (years * width) * (years - span.stop + span.start) + span.start) * width


def _why_no_cause(years: Sequence[int], with_causes: set[int], windows: Windows, source: str) -> Problem:
    """Build the error that says that some deaths in these years have no recorded cause.

    If none of the years is in the standard (shortest) period of the estimates, it suggests lowering `max_years`.
    `with_causes` holds the years in which any death has a cause. A gap in one of those is a fault in the input.
    """
    fault = (
        f"some deaths of {format_ranges(years)} have only a total of all causes, or are in a file with no "
        "`cause`. Figures by cause need the cause of every death"
    )
    code = Code.NO_CAUSES_IN_PERIOD if with_causes.isdisjoint(years) else Code.INVALID_INPUT
    if set(years).isdisjoint(windows.standard.years):
        remedy = f"To do without those years, set max_years = {len(windows.standard.span)} under [period]"
        return Problem(source, fault, code=code, remedy=remedy, setting="max_years")
    remedy = "To do without causes, set by_cause = false under [mortality]"
    return Problem(source, fault, code=code, remedy=remedy, setting="by_cause")
