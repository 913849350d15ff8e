"""A frame with a row for each cause of death, as one of all causes with the causes beside it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from wardlife.core.causes import in_order
from wardlife.core.errors import refuse_if_any
from wardlife.inputs.by_age import in_bands
from wardlife.inputs.cause_labels import Groups, grouped, nested_causes, plain_causes
from wardlife.inputs.cells import refuse_rows, usable_counts
from wardlife.inputs.contract import COUNTS
from wardlife.inputs.findings import Findings
from wardlife.inputs.frames import columns
from wardlife.inputs.frames.frame import Frame, Heading
from wardlife.inputs.frames.grouping import sum_frame
from wardlife.inputs.labels import is_total
from wardlife.inputs.layout.selection import totals_among
from wardlife_kernels.arrays import Floats


@dataclass(frozen=True)
class FrameCauses:
    whole: Frame
    """With a row for all causes together."""
    by: Sequence[Heading]
    deaths_heading: Heading
    names: tuple[str, ...]
    deaths: Floats
    """Cause × row of `whole`."""

    @classmethod
    def of(cls, frame: Frame, by: Sequence[Heading], cause: Heading, groups: Groups, found: Findings) -> Self:
        """The population is on the row of every cause, or on one of them. Raises `InputError`."""
        frame.refuse_absent([heading for heading in (*by, cause) if heading not in frame.headings])
        needed = frame.require(("age", *COUNTS.numbers), apart_from=[*by, cause])
        given, keys = [*by, needed["age"]], columns.key_columns(frame, needed.values())
        taken = [*needed.values(), *columns.row_numbers(frame)]
        others = list(
            dict.fromkeys(
                [*given, *keys.values(), *columns.telling_apart(frame, [*given, cause], taken, keys)]
            )
        )
        labels = plain_causes(frame.labels(cause))
        rows = frame.rows({"age": frame.labels(needed["age"]), "cause": labels}, {"deaths": needed["deaths"]})

        cell, people = columns.cells_of(frame, others), pd.Series(frame.numbers(needed["population"]))
        population = people.groupby(cell).max().to_numpy()
        differs = (people.fillna(0) != 0) & (people != population[cell])
        message = "population differs between causes. Give the whole population on the row of each cause"
        refuse_rows(rows, differs.to_numpy(), message, found)
        repeated = pd.Index(columns.cells_of(frame, [*others, cause])).duplicated()
        refuse_rows(rows, repeated, "repeated row: an earlier one has the same labels and cause", found)
        usable_counts(rows, "deaths", np.ones(len(frame), bool), found)
        found.refuse(nested_causes(labels.used, frame.source))
        refuse_if_any(found.problems)

        parts = ~totals_among(str(cause), labels, [frame.labels(each) for each in others], rows)
        name_of = grouped(labels.used, groups, frame.source)[0] | {
            text: "all" for text in labels.used if is_total(text)
        }
        table = pd.DataFrame(
            {"name": labels.read(name_of.get, object), "cell": cell, "deaths": rows.numbers["deaths"]}
        )
        sums = table[parts].pivot_table("deaths", "name", "cell", "sum", fill_value=0)
        names = tuple(sorted(sums.index, key=in_order))
        deaths = sums.reindex(index=names, columns=range(len(population)), fill_value=0).to_numpy(np.float64)

        first = ~pd.Index(cell).duplicated()
        data = frame.data.loc[first, others].reset_index(drop=True)
        data[needed["deaths"]], data[needed["population"]] = deaths.sum(axis=0), population
        return cls(Frame(frame.source, data, frame.index[first]), by, needed["deaths"], names, deaths)

    def by_group(self, ages: tuple[int, ...]) -> Floats:
        """Group × cause × band. Each cause is summed as the whole frame was, which has been checked."""
        summed = []
        for deaths in self.deaths:
            data = self.whole.data.copy(deep=False)
            data[self.deaths_heading] = deaths
            sums, grouping = sum_frame(
                replace(self.whole, data=data), self.by, COUNTS, lambda _: ages, Findings()
            )
            summed.append(grouping.sum(in_bands(sums, ages)["deaths"]))
        return np.stack(summed, axis=1)
