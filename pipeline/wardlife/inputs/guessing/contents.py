"""What a table of counts holds, once it can be read."""

from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd

from wardlife.inputs import labels
from wardlife.inputs.contract import DEATHS, Contract
from wardlife.inputs.findings import Findings, figure, listed, quoted
from wardlife.inputs.guessing.draft import Entry
from wardlife.inputs.input_rows import InputRows
from wardlife.inputs.sources import InputTable, open_table

_UNKNOWN = {
    "age": (lambda text: labels.age_of(text).first, labels.UNKNOWN_AGE),
    "sex": (labels.sex_of, labels.UNKNOWN_SEX),
}


@dataclass(frozen=True)
class Contents:
    table: InputTable
    cells: pd.DataFrame
    """By `code`, `name`, `sex` and `year`: the `count` at known ages, and how many of those are `missing`."""

    @classmethod
    def of(cls, entry: Entry, contract: Contract, folder: Path) -> Self | None:
        """None if it cannot be read yet. Adds to the entry what its unknown ages and sexes need."""
        if not (table := open_table(contract, [entry.source], folder, Findings())):
            return None
        for name in _UNKNOWN:
            _settle_unknown(table, name, entry)
        return cls(table, pd.concat([_by_area(rows, contract.name) for rows in table.rows()]))

    @property
    def codes(self) -> list[str]:
        return [code for code in self.cells["code"].unique() if code]

    @property
    def sexes(self) -> set[int]:
        return set(self.cells["sex"])


def _by_area(rows: InputRows, name: str) -> pd.DataFrame:
    age = rows.text["age"].read(lambda text: labels.age_of(text).first)
    frame = pd.DataFrame(
        {
            "code": rows.text["area_code"].texts,
            "name": rows.text.get("area_name", rows.text["area_code"]).texts,
            "sex": rows.text["sex"].read(labels.sex_of),
            "year": rows.text["year"].read(labels.year_of),
            "count": rows.numbers[name],
            "missing": np.isnan(rows.numbers[name]),
        }
    )
    known = frame[(age <= labels.OLDEST) & (frame["sex"] <= labels.PERSONS)]
    return known.groupby(["code", "name", "sex", "year"], sort=False, as_index=False).sum()


def _settle_unknown(table: InputTable, name: str, entry: Entry) -> None:
    meaning, unknown = _UNKNOWN[name]
    texts: dict[str, None] = {}
    unread: dict[str, None] = {}
    total = 0.0
    for rows in table.rows():
        meant = rows.text[name].read(meaning)
        texts |= dict.fromkeys(rows.text[name].take(meant == unknown).used)
        unread |= dict.fromkeys(rows.text[name].take(meant == labels.UNREADABLE).used)
        total += rows.numbers[table.contract.name][(meant == unknown)].sum()

    if unread:
        example = "male" if name == "sex" else "0-4"
        question = (
            f"these labels of {name} are not understood: {listed(map(quoted, unread))}. Say what each means."
        )
        entry.ask(question, {"labels": {name: dict.fromkeys(list(unread)[:3], example)}})
    if "" in texts or total == 0:
        return
    if table.contract is DEATHS and total > 0:
        reason = (
            f'{figure(total)} deaths have no known {name}. They are shared out; "drop" would leave them out.'
        )
        entry.set(f"unknown_{name}", "spread", reason)
    else:
        why = "some of their counts are suppressed or missing" if np.isnan(total) else "they cannot be placed"
        entry.set("drop", {name: list(texts)}, f"Rows of unknown {name} are left out, since {why}.")
