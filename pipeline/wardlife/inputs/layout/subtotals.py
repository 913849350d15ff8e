"""Find age bands that are subtotals of other bands in the same table, as 85+ is of 85-89 and 90+."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from wardlife.inputs.findings import Findings, format_items
from wardlife.inputs.labels.labels import OLDEST, Age, age_of
from wardlife.inputs.layout.selection import hash_labels
from wardlife.inputs.table.contract import Contract
from wardlife.inputs.table.input_rows import InputRows, finite_or_zero
from wardlife_kernels.arrays import Bools

ROUNDING, PERTURBATION = 0.5, 5
"""How far a subtotal may be from the sum of its parts: if some parts have no row, and if every part has one.

The second limit is wider because publishers perturb small counts to protect confidentiality.
"""


def subtotal_bands(texts: Iterable[str]) -> dict[Age, set[Age]]:
    """Map each age band that contains two or more other bands among these labels to its finest parts."""
    ages = {age for age in map(age_of, texts) if 0 <= age.first <= OLDEST}

    def inside(outer: Age) -> set[Age]:
        end = outer.last or outer.first
        within = {age for age in ages if outer.first <= age.first and (age.last or age.first) <= end}
        return within - {outer} if end > outer.first else set()

    wider = {age: parts for age in ages if len(parts := inside(age)) > 1}
    return {age: parts.difference(wider) for age, parts in wider.items()}


def find_subtotals(rows: InputRows, contract: Contract, found: Findings) -> Bools:
    """Mark the rows whose age band is a subtotal of finer bands, and record their counts in `found` as left out.

    A row is marked if its count agrees with the sum of its parts, or is missing. Any other overlapping band is left
    unmarked, to be refused later.
    """
    are_subtotals, ages = np.zeros(len(rows), bool), rows.text["age"]
    if not (wider := subtotal_bands(ages.used)):
        return are_subtotals
    key = hash_labels([rows.text[name] for name in contract.labels if name in rows.text and name != "age"])
    cell = pd.factorize(key if rows.kinds is None else key ^ pd.util.hash_array(rows.kinds))[0]
    meanings = [age_of(text) for text in ages.distinct]
    for band, parts in wider.items():
        whole, part = (np.array([age in each for age in meanings])[ages.codes] for each in ({band}, parts))
        held, differs = np.bincount(cell, part)[cell], np.zeros(len(rows), bool)
        for counts in rows.numbers.values():
            summed = np.bincount(cell, finite_or_zero(counts) * part)[cell]
            differs |= np.abs(counts - summed) > np.where(held == len(parts), PERTURBATION, ROUNDING)
        are_subtotals |= whole & (held > 0) & ~differs
    if are_subtotals.any():
        examples = format_items(ages.take(are_subtotals).used, 4)
        reason = f"subtotals of ages, which were compared with their parts: {examples}"
        found.left_out[contract.name][reason] += finite_or_zero(
            rows.numbers[contract.numbers[0]][are_subtotals]
        ).sum()
    return are_subtotals
