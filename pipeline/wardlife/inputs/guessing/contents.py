"""What a table of counts holds, once it can be read."""

from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd

from wardlife.core.windows import Window
from wardlife.inputs import labels
from wardlife.inputs.calendar_years import in_calendar_years
from wardlife.inputs.contract import DEATHS, Contract
from wardlife.inputs.findings import Findings, listed, quoted
from wardlife.inputs.guessing.draft import Entry
from wardlife.inputs.input_rows import InputRows
from wardlife.inputs.layout.subtotals import wider_bands
from wardlife.inputs.sources import InputTable, open_table

_PERTURBED = 0.2
"""How far a subtotal may be from its parts, where a publisher has changed small counts."""


@dataclass(frozen=True)
class Contents:
    table: InputTable
    entry: Entry
    cells: pd.DataFrame
    """A row for each count: `code`, `name`, `sex` and `age` as written, `year`, `count`, and whether it is `placed`."""

    @classmethod
    def of(cls, entry: Entry, contract: Contract, folder: Path) -> Self | None:
        """None if it cannot be read yet. Of pooled periods, the last is taken."""
        if not (table := open_table(contract, [entry.source], folder, Findings())):
            return None
        periods = [period for label in table.totals if (period := labels.period_of(label.strip()))]
        last = max(periods, key=lambda period: (period.last, -period.first), default=None)
        table = in_calendar_years(table, last, Findings()) or table
        return cls(table, entry, pd.concat([_cells(rows, contract.name) for rows in table.rows()]))

    @property
    def codes(self) -> list[str]:
        return [code for code in self.cells["code"].unique() if code]

    @property
    def sexes(self) -> set[int]:
        return set(map(labels.sex_of, self.cells["sex"].unique()))

    def around(self, window: Window) -> pd.DataFrame:
        """The cells that a run may use, with its longer window and the population on either side."""
        return self.cells[self.cells["year"].between(window.first - 3, window.last + 2)]

    def with_gaps(self, window: Window) -> set[str]:
        """The codes that have a count suppressed or missing."""
        cells = self.around(window)
        return set(cells.loc[cells["placed"] & cells["count"].isna(), "code"].unique())

    def settle_labels(self, window: Window, left_out: Collection[str]) -> None:
        """Adds to the entry what its unknown, unreadable and overlapping labels need."""
        cells = self.around(window)
        cells = cells[~cells["code"].isin(left_out)]
        for name, meaning, unknown in (
            ("age", _first_age, labels.UNKNOWN_AGE),
            ("sex", labels.sex_of, labels.UNKNOWN_SEX),
        ):
            meant = {text: meaning(text) for text in cells[name].unique()}
            if unread := [text for text in meant if meant[text] == labels.UNREADABLE]:
                question = f"what does each of these labels of {name} mean? {listed(map(quoted, unread))}"
                self.entry.ask(question, {"labels": {name: dict.fromkeys(unread[:3], "…")}})
            texts = [text for text in meant if meant[text] == unknown]
            self._settle_unknown(name, texts, cells.loc[cells[name].isin(texts), "count"].sum(skipna=False))
        self._drop_subtotals(cells)

    def _settle_unknown(self, name: str, texts: list[str], total: float) -> None:
        if "" in texts or total == 0:
            return
        if self.table.contract is DEATHS and total > 0:
            reason = (
                f'Some deaths have no known {name}. They are shared out, where "drop" would leave them out.'
            )
            self.entry.set(f"unknown_{name}", "spread", reason)
        else:
            why = (
                "some of their counts are suppressed or missing"
                if np.isnan(total)
                else "they cannot be placed"
            )
            self.entry.set("drop", {name: texts}, f"Rows of unknown {name} are left out, since {why}.")

    def _drop_subtotals(self, cells: pd.DataFrame) -> None:
        """Those that equal their parts have gone already."""
        ages = {text: labels.age_of(text) for text in cells["age"].unique()}
        for band, parts in wider_bands(ages).items():
            own, inner = ([text for text in ages if ages[text] in each] for each in ({band}, parts))
            whole, summed = (
                cells[cells["age"].isin(texts)].groupby(["code", "sex", "year"])["count"].sum()
                for texts in (own, inner)
            )
            if (
                whole.index.isin(summed.index).all()
                and abs(summed[whole.index].sum() - whole.sum()) < _PERTURBED * whole.sum()
            ):
                self.entry.set(
                    "drop", {"age": own}, f"{band} is a subtotal, and is not always the sum of its parts."
                )


def _first_age(text: str) -> int:
    return labels.age_of(text).first


def _cells(rows: InputRows, name: str) -> pd.DataFrame:
    text = rows.text
    return pd.DataFrame(
        {
            "code": text["area_code"].texts,
            "name": text.get("area_name", text["area_code"]).texts,
            "sex": text["sex"].texts,
            "age": text["age"].texts,
            "year": text["year"].read(labels.year_of),
            "count": rows.numbers[name],
            "placed": (text["age"].read(_first_age) <= labels.OLDEST)
            & (text["sex"].read(labels.sex_of) <= labels.PERSONS),
        }
    )
