"""Give a name and a chart to each area of a data-quality warning that says only which counts it concerns."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from wardlife.core.cases import Case
from wardlife.core.counts import SEXES, Counts
from wardlife.core.doubts import DataWarning
from wardlife.inputs.plausibility.evidence import case_in, deaths_chart
from wardlife.inputs.plausibility.missing_deaths import expected_deaths
from wardlife_kernels.arrays import Bools, Floats


def with_evidence_by_area(warnings: Iterable[DataWarning], counts: Counts) -> Iterator[DataWarning]:
    """Yield the warnings, giving cases to those that put some areas in doubt and have no cases of their own.

    Each case names an area, or a parent if all its areas are concerned alike, and charts its deaths.
    """
    counts, expected = counts.without_persons(), None
    for warning in warnings:
        if warning.doubt.flags_rows and not warning.cases:
            cells = warning.scope.over(counts.geography.areas.codes, counts.years)
            cells = cells[:, [SEXES.index(sex) for sex in counts.sexes]]
            if (cells != cells[0]).any():
                expected = expected_deaths(counts) if expected is None else expected
                warning = replace(warning, cases=tuple(_cases_of(counts, cells, expected)))
        yield warning


def _cases_of(counts: Counts, cells: Bools, expected: Floats) -> Iterator[Case]:
    """Yield a case for each parent or area that is marked in `cells`, which is area × sex × year."""
    areas, parents = counts.geography.areas, counts.geography.parents
    concerned = np.asarray(cells.any(axis=(1, 2)))
    for parent in np.flatnonzero(parents.any(concerned)).tolist():
        members = parents.members[parent]
        alike = len(members) > 1 and (cells[members] == cells[members[0]]).all()
        level, places = (parents, [parent]) if alike else (areas, members[concerned[members]].tolist())
        for place in places:
            chart = deaths_chart(counts, level, place, expected)
            yield case_in(counts, level, place, cells[level.members[place]], evidence=chart)
