"""Inspect a table of counts once it can be read, and propose settings for its unusual labels."""

from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd

from wardlife.core.windows import Window
from wardlife.guessing.draft import Answer, DraftSection
from wardlife.inputs.files.calendar_years import in_calendar_years
from wardlife.inputs.files.sources import InputTable, open_table
from wardlife.inputs.findings import Findings, format_items, quote_cell
from wardlife.inputs.labels import labels
from wardlife.inputs.layout.subtotals import subtotal_bands
from wardlife.inputs.table.contract import Contract
from wardlife.inputs.table.input_rows import InputRows

MOST_LABELS_ASKED = 25
_PERTURBED = 0.2
"""The relative amount by which an age subtotal may differ from its parts, where small counts were perturbed."""


@dataclass(frozen=True)
class ParsedCounts:
    """A table of deaths or population, read with the settings guessed so far so that `wardlife init` can inspect it."""

    table: InputTable
    entry: DraftSection
    cells: pd.DataFrame
    """A data frame with a row for each count.

    The columns `code`, `name`, `sex` and `age` hold the labels as written, and `year` and `count` hold numbers.
    `placed` says that the row has a specific age band and a known sex.
    """

    @classmethod
    def of(cls, entry: DraftSection, contract: Contract, folder: Path) -> Self | None:
        """Read a table with the draft settings in `entry`. Returns None if those settings cannot read it yet.

        If the counts are for periods of several years, the latest period is taken.
        """
        if not (table := open_table(contract, entry.sources, folder, Findings())):
            return None
        periods = [period for label in table.totals if (period := labels.period_of(label.strip()))]
        last = max(periods, key=lambda period: (period.last, -period.first), default=None)
        table = in_calendar_years(table, last, Findings()) or table
        return cls(table, entry, pd.concat([_rows_to_frame(rows, contract.name) for rows in table.rows()]))

    @property
    def codes(self) -> list[str]:
        """The distinct area codes in the table, as written and in order of appearance."""
        return [code for code in self.cells["code"].unique() if code]

    @property
    def sexes(self) -> set[int]:
        """The sexes that occur in the table, as constants such as `labels.MALE`."""
        return set(map(labels.sex_of, self.cells["sex"].unique()))

    def around(self, window: Window) -> pd.DataFrame:
        """Return the table's rows from three years before the period `window` to two years after it.

        A calculation may need those extra years, to add in more years of data for a small area or to find the nearest
        year's population.
        """
        return self.cells[self.cells["year"].between(window.first - 3, window.last + 2)]

    def codes_with_gaps(self, window: Window) -> set[str]:
        """Return the codes of the areas that have a missing or withheld count in or near the period `window`."""
        cells = self.around(window)
        return set(cells.loc[cells["placed"] & cells["count"].isna(), "code"].unique())

    def configure_labels(self, window: Window, left_out: Collection[str]) -> None:
        """Add settings, or questions for the user, to the draft configuration for ages and sexes that cannot be used.

        These are labels that cannot be read, labels such as `Not stated`, and age bands that are subtotals of others.
        Only years in or near the period `window` are considered, and the areas whose codes are in `left_out` are
        ignored.
        """
        cells = self.around(window)
        cells = cells[~cells["code"].isin(left_out)]
        for name, meaning, unknown in (
            ("age", _first_age, labels.UNKNOWN_AGE),
            ("sex", labels.sex_of, labels.UNKNOWN_SEX),
        ):
            meant = {text: meaning(text) for text in cells[name].unique()}
            if unread := [text for text in meant if meant[text] == labels.UNREADABLE]:
                listed = format_items(map(quote_cell, unread))
                question = f"what does each of these labels of {name} mean? {listed}"
                meanings = {"labels": {name: dict.fromkeys(unread[:MOST_LABELS_ASKED], "…")}}
                self.entry.ask(
                    question, Answer("Fill in each meaning", meanings, has_gaps=True), only_if_refused=True
                )
            texts = [text for text in meant if meant[text] == unknown]
            total = cells.loc[cells[name].isin(texts), "count"].sum(skipna=False)
            self._configure_unknown(name, texts, total)
        self._drop_repeated_totals(cells)
        self._drop_subtotals(cells)

    def _configure_unknown(self, name: str, texts: list[str], total: float) -> None:
        """Propose a setting for the rows whose age or sex is unknown: share them out, or drop them.

        `name` is "age" or "sex". `texts` are the labels of those rows, and `total` is the sum of their counts. Sharing
        out is only offered, since the reader may find that a label such as 9 is a total.
        """
        if "" in texts or total == 0:
            return
        listed = format_items(map(quote_cell, texts), 3)
        if np.isnan(total):
            reason = (
                f"rows of unknown {name} ({listed}) are left out, since some of their counts are missing."
            )
            self.entry.guess("drop", {name: texts}, reason)
        else:
            reason = f'counts of unknown {name} ({listed}) are shared out, where "drop" would leave them out.'
            self.entry.offers[f"unknown_{name}"] = "spread", reason

    def _drop_repeated_totals(self, cells: pd.DataFrame) -> None:
        """Propose to drop the totals of all ages if an area, sex and year has several, such as a grand total."""
        texts = [text for text in cells["age"].unique() if _first_age(text) == labels.ALL_AGES]
        totals = cells[cells["age"].isin(texts)].drop_duplicates(["code", "sex", "year", "age"])
        if totals.duplicated(["code", "sex", "year"]).any():
            self.entry.guess("drop", {"age": texts}, "these totals are not all of one area, sex and year.")

    def _drop_subtotals(self, cells: pd.DataFrame) -> None:
        """Propose to drop each age band that spans narrower bands and whose count only roughly equals their sum.

        An example is `0-14` beside `0-4`, `5-9` and `10-14`. Such a band whose count equals their sum exactly was
        dropped when the table was read.
        """
        ages = {text: labels.age_of(text) for text in cells["age"].unique()}
        for band, parts in subtotal_bands(ages).items():
            own, inner = ([text for text in ages if ages[text] in each] for each in ({band}, parts))
            whole, summed = (
                cells[cells["age"].isin(texts)].groupby(["code", "sex", "year"])["count"].sum()
                for texts in (own, inner)
            )
            has_parts = whole.index.isin(summed.index).all()
            if has_parts and abs(summed[whole.index].sum() - whole.sum()) < _PERTURBED * whole.sum():
                reason = f"{band} is a subtotal, and is not always the sum of its parts."
                self.entry.guess("drop", {"age": own}, reason)


def _first_age(text: str) -> int:
    return labels.age_of(text).first


def _rows_to_frame(rows: InputRows, name: str) -> pd.DataFrame:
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
