"""Refuse an areas table that lists a region or the whole country as if it were one of the areas."""

import numpy as np

from wardlife.core.counts import Counts
from wardlife.core.errors import Problem
from wardlife.inputs.findings import format_items, format_setting, problem_from_examples
from wardlife.inputs.labels.naming import place_name
from wardlife.inputs.table.arithmetic import code_order, find_totals

POPULATION_GAP = 0.01
"""How far the population of a total may be from that of its parts, since estimates are often rounded."""


def population_totals_problem(counts: Counts, source: str) -> Problem | None:
    """Return a problem if an area with no deaths has the population of other areas together, or else None.

    This is for data frames, whose areas are those of the population, so that a total in it would pass for an area.
    """
    areas = counts.geography.areas
    if not (lacking := counts.deaths.sum(axis=(1, 2, 3)) == 0).any():
        return None
    codes = areas.codes.tolist()
    totals = find_totals(counts.population.reshape(len(codes), -1), [code_order(codes)])
    examples = (
        f"{place_name(areas, area)} equals {format_items((codes[part] for part in total.parts), 6)}"
        for area, total in totals.items()
        if lacking[area]
    )
    fault = "an area has no deaths and is the total of other areas, so its people would be counted twice"
    return problem_from_examples(examples, source, fault, "area", remedy="Remove its rows")


def nested_areas_problem(counts: Counts, source: str) -> Problem | None:
    """Return a problem if some areas have the deaths and the population of other areas together, or else None."""
    geography = counts.geography
    codes = geography.areas.codes.tolist()
    by_code = code_order(codes)
    orders = [by_code]
    if len(geography.parents) > 1:
        orders.append(by_code[np.argsort(geography.parents.place_of[by_code], kind="stable")])
    totals = {
        area: total.parts
        for area, total in find_totals(counts.deaths.reshape(len(codes), -1), orders, copies=True).items()
        if np.isclose(counts.population[total.parts].sum(), counts.population[area].sum(), POPULATION_GAP)
    }
    examples = (
        f"{place_name(geography.areas, area)} equals {format_items((codes[part] for part in parts), 6)}"
        for area, parts in totals.items()
    )
    fault = "an area is the total of other areas, so their deaths and people would be counted twice"
    drop = format_setting("drop", {"area_code": sorted(codes[area] for area in totals)})
    remedy = f"Leave such totals out of the areas table, with {drop} under [input.areas]"
    return problem_from_examples(examples, source, fault, "area", remedy=remedy, setting="drop")
