"""Refuse an areas table that lists a region or the whole country as if it were one of the areas."""

import json

import numpy as np

from wardlife.core.counts import Counts
from wardlife.core.errors import Problem
from wardlife.inputs.findings import format_items, problem_from_examples, quote_cell
from wardlife.inputs.table.arithmetic import code_order, find_totals

POPULATION_GAP = 0.01
"""How far the population of a total may be from that of its parts, since estimates are often rounded."""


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
        f"{quote_cell(codes[area])} equals {format_items((codes[part] for part in parts), 6)}"
        for area, parts in totals.items()
    )
    fault = "an area is the total of other areas, so their deaths and people would be counted twice"
    listed = json.dumps(sorted(codes[area] for area in totals), ensure_ascii=False)
    remedy = f"Leave such totals out of the areas table, with drop = {{ area_code = {listed} }} under [input.areas]"
    return problem_from_examples(examples, source, fault, "area", remedy=remedy, setting="drop")
