"""Read or derive the death rates that the data frame functions fall back on where a group has too little data.

These are called reference rates. In a release, the national rates play this part.
"""

import numpy as np

from wardlife.config import Method
from wardlife.core.counts import rates_of
from wardlife.core.errors import InputError, Problem
from wardlife.estimation.life_tables import implausible_rates_reason
from wardlife.inputs.cube.by_age import check_by_age, in_bands
from wardlife.inputs.findings import Findings, format_items
from wardlife.inputs.frames.counts import FrameCounts
from wardlife.inputs.frames.frame import Frame
from wardlife.inputs.frames.matching import matching, sum_second_frame
from wardlife.inputs.sums.bands import bands_from_youngest
from wardlife.inputs.table.contract import COUNTS, RATES
from wardlife.inputs.table.input_rows import TextColumn
from wardlife_kernels.arrays import Floats

FEWEST_OLD_DEATHS = 50
"""The fewest deaths in the oldest age band that let a frame's own total serve as its reference.

With fewer, an area's rate would be shrunk towards a total that is little more than the area itself.
"""


def read_reference(
    reference: Frame, frame: FrameCounts, method: Method, found: Findings
) -> tuple[Floats, bool]:
    """Read and check `reference`, a wider population's data, and return its death rates for each group of `frame`.

    The rates are used where a group has too little data of its own. They are matched to the groups on whichever
    grouping columns `reference` has. For example, if `frame` is grouped by area and sex and `reference` has only sex,
    every area's males get the same rates.

    Returns the rates as group × age band, and whether the reference covers more people than the frame, and so
    predicts the number of deaths better.
    """
    ages, source = frame.counts.ages, reference.source
    has_counts = all(reference.find(name) for name in COUNTS.numbers)
    contract = RATES if reference.find("rate") and not has_counts else COUNTS

    def bands_of(labels: TextColumn) -> list[int]:
        own = bands_from_youngest(labels, ages[-1], source)
        youngest = [age for age in own if age <= max(ages[0], own[0])]
        return sorted({*youngest, *(age for age in ages if age > own[0])})

    sums, grouping = sum_second_frame(frame.grouping, reference, contract, bands_of, found)
    if not set(ages) <= set(check_by_age(sums, grouping.held.swapaxes(0, 1), found)):
        fault = f"needs the bands of the life table, which start at {format_items(ages, 30)}"
        raise InputError(Problem(source, fault))
    values = {name: grouping.sum(each) for name, each in in_bands(sums, ages).items()}
    if contract is RATES:
        rates = tested = values["rate"]
    else:
        # One small group may have odd rates by chance, but all of them together cannot.
        rates = rates_of(values["deaths"], values["population"])
        tested = rates_of(values["deaths"].sum(axis=0), values["population"].sum(axis=0))[None]
    people, own = values["population"].sum() if contract is COUNTS else np.inf, frame.counts.population.sum()
    is_own_total = bool(np.isclose(people, own))
    # A reference that is the frame's own total was checked for plausible rates when the frame was read.
    if not is_own_total and (message := implausible_rates_reason(ages, tested, method)):
        raise InputError(Problem(source, message))
    return rates[matching(frame.grouping, grouping)], people > own and not is_own_total


def total_rates(frame: FrameCounts) -> Floats:
    """Return the death rates of all the frame's areas together, to use in place of national rates.

    The result is group × age band, and each group's rates cover that group's own sexes and years. Raises `InputError`
    if the oldest band has fewer than `FEWEST_OLD_DEATHS` deaths.
    """
    counts, grouping = frame.counts, frame.grouping
    spanned = np.zeros((len(grouping.keys), *grouping.held.shape[1:]))
    spanned[(grouping.group_of[grouping.held], *np.nonzero(grouping.held)[1:])] = 1
    deaths, people = (
        np.einsum("gsy,syb->gb", spanned, values.sum(axis=0)) for values in (counts.deaths, counts.population)
    )
    if (fewest := deaths[:, -1].min()) < FEWEST_OLD_DEATHS:
        message = (
            f"the calibrated estimator needs national rates, and this frame is too small to give them: it has "
            f"{fewest:,.0f} deaths in the oldest band, of the {FEWEST_OLD_DEATHS} needed"
        )
        raise InputError(Problem(grouping.source, message, remedy="Pass reference="))
    return rates_of(deaths, people)
