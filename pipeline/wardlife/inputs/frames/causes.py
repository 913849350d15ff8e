"""Read a data frame with a row for each cause of death, giving both the deaths by cause and their overall total."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from wardlife.core.causes import cause_sort_key
from wardlife.core.errors import raise_if_found, refuse_if_any
from wardlife.core.windows import NO_YEAR
from wardlife.inputs.cube.by_age import in_bands
from wardlife.inputs.findings import Findings, problem_from_mask
from wardlife.inputs.frames import columns
from wardlife.inputs.frames.frame import Frame, Heading
from wardlife.inputs.frames.grouping import sum_frame
from wardlife.inputs.labels.labels import is_total
from wardlife.inputs.layout.total_rows import find_total_rows
from wardlife.inputs.table.cause_labels import Groups, group_cause_labels, nested_causes, plain_causes
from wardlife.inputs.table.cells import refuse_rows, usable_counts
from wardlife.inputs.table.contract import COUNTS
from wardlife_kernels.arrays import Floats


@dataclass(frozen=True)
class FrameCauses:
    """A data frame's deaths by cause, together with the same data summed over all causes."""

    whole: Frame
    """The data summed over causes, with one row for each combination of the other labels."""
    by: Sequence[Heading]
    deaths_heading: Heading
    names: tuple[str, ...]
    """The names of the causes, or groups of causes, in the order of the rows of `deaths`."""
    deaths: Floats
    """The deaths from each cause, as cause × row of `whole`."""

    @classmethod
    def of(cls, frame: Frame, by: Sequence[Heading], cause: Heading, groups: Groups, found: Findings) -> Self:
        """Read a data frame of deaths and population in which the column `cause` gives the cause of death.

        `groups` names sets of causes that are to be counted as one. The population may be repeated on the row of
        every cause, or be on just one of them. Raises `InputError` for unusable rows.
        """
        frame.refuse_absent([heading for heading in (*by, cause) if heading not in frame.headings])
        needed = frame.require(("age", *COUNTS.numbers), apart_from=[*by, cause])
        given, keys = [*by, needed["age"]], columns.key_columns(frame, needed.values())
        taken = [*needed.values(), *columns.serial_columns(frame)]
        extra = columns.extra_keys(frame, [*given, cause], taken, keys)
        others = list(dict.fromkeys([*given, *keys.values(), *extra]))
        labels = plain_causes(frame.labels(cause))
        rows = frame.rows({"age": frame.labels(needed["age"]), "cause": labels}, {"deaths": needed["deaths"]})

        cell, people = columns.cell_numbers(frame, others), pd.Series(frame.numbers(needed["population"]))
        population = people.groupby(cell).max().to_numpy()
        differs = (people.fillna(0) != 0) & (people != population[cell])
        fault = "population differs between causes"
        remedy = "Give the whole population on the row of each cause"
        found.refuse(problem_from_mask(differs.to_numpy(), rows.source, fault, rows.describe, remedy=remedy))
        repeated = pd.Index(columns.cell_numbers(frame, [*others, cause])).duplicated()
        refuse_rows(rows, repeated, "repeated row: an earlier one has the same labels and cause", found)
        usable_counts(rows, "deaths", np.ones(len(frame), bool), found)
        refuse_if_any(found.problems)

        parts = ~find_total_rows(rows, {str(cause): labels}, [frame.labels(each) for each in others], found)
        by_cause = pd.Series(rows.numbers["deaths"][parts]).groupby(labels.texts[parts]).sum()
        raise_if_found(nested_causes({NO_YEAR: by_cause.to_dict()}, frame.source))
        totals = {text: "all" for text in labels.used if is_total(text)}
        name_of = group_cause_labels(labels.take(parts).used, groups, frame.source)[0] | totals
        cause_of_row = labels.read(name_of.get, object)
        table = pd.DataFrame({"name": cause_of_row, "cell": cell, "deaths": rows.numbers["deaths"]})
        sums = table[parts].pivot_table("deaths", "name", "cell", "sum", fill_value=0)
        names = tuple(sorted(sums.index, key=cause_sort_key))
        deaths = sums.reindex(index=names, columns=range(len(population)), fill_value=0).to_numpy(np.float64)

        first = ~pd.Index(cell).duplicated()
        data = frame.data.loc[first, others].reset_index(drop=True)
        data[needed["deaths"]], data[needed["population"]] = deaths.sum(axis=0), population
        return cls(Frame(frame.source, data, frame.index[first]), by, needed["deaths"], names, deaths)

    def by_group(self, ages: tuple[int, ...]) -> Floats:
        """Return the deaths as an array of group × cause of death × age band, with bands that start at `ages`.

        A group is the rows that have the same values in the columns that the user chose to group by. Each cause is
        summed in the same way as the deaths from all causes together, which must have been checked already.
        """
        summed = []
        for deaths in self.deaths:
            data = self.whole.data.copy(deep=False)
            data[self.deaths_heading] = deaths
            frame = replace(self.whole, data=data)
            sums, grouping = sum_frame(frame, self.by, COUNTS, lambda _: ages, Findings())
            summed.append(grouping.sum(in_bands(sums, ages)["deaths"]))
        return np.stack(summed, axis=1)
