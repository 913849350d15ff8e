"""Find what a revision changed by joining two releases' tables, without the code under test."""

import numpy as np
import pandas as pd

from declared import DECLARED

NOT_MARKED = {"revisions", "revision_counts", "revision_ages", "observations", "membership"}
LIMITS = {"lower", "upper", "mc_lower", "mc_upper", "standard_error", "rank_lower", "rank_upper"}
LIMITS |= {"lower_99_8", "upper_99_8", "sampling_lower", "sampling_upper"}
VERDICTS = {"versus_parent", "versus_nation", "verdict", "beyond_chance"}
RANK = {"rank", "ranked"}
INPUTS = {"deaths", "person_years", "risk_quantile"}
PROPORTIONS = ["probability_of_death", "survival"]


def marked(rows):
    if "flags" in rows:
        return rows["flags"].str.split(";").map(lambda flags: "revised" in flags).to_numpy(bool)
    return rows["revised"].to_numpy(bool) if "revised" in rows else np.zeros(len(rows), bool)


def as_printed(spec, rows, name):
    cells = rows[name]
    if not pd.api.types.is_float_dtype(cells) or name.startswith("rank"):
        return cells.astype(object).where(cells.notna(), "null")
    column = spec.columns.get(name)
    if column and (column.digits or column.decimals is None):
        return cells.map(f"{{:z.{column.digits or 6}g}}".format)
    decimals = np.full(len(rows), 2 if spec.name.startswith("gap") else 1)
    if spec.name == "quantities":
        decimals[rows["quantity"].isin(PROPORTIONS)] = 3
    return pd.Series(
        [f"{round(value * 10**places, 0):z}" for value, places in zip(cells, decimals, strict=True)]
    )


def differences(old, new, spec):
    """The later table's rows that both releases have, and whether each cell of theirs differs as it is printed."""
    before, after, key = old.tables[spec.name], new.tables[spec.name], list(spec.key)
    shared = after[key].merge(before[key])
    before, after = (shared.merge(rows, on=key, how="left") for rows in (before, after))
    numbers = set(after.select_dtypes("float")) - INPUTS - set(key)
    names = [name for name in after if name in before and name in numbers | LIMITS | VERDICTS | RANK]
    cells = {name: as_printed(spec, before, name) != as_printed(spec, after, name) for name in names}
    return after, pd.DataFrame(cells, after.index)


def assert_marks_are_exact(old, new):
    """In every public table, a row is marked if and only if a cell differs, and the counts are those of the cells."""
    counts = new.tables["revision_counts"].drop(columns="level").groupby("table").sum()
    shared = {*old.tables} & {*new.tables} - NOT_MARKED
    for spec in (spec for spec in DECLARED if spec.public and spec.name in shared):
        rows, cells = differences(old, new, spec)
        assert marked(rows).tolist() == cells.any(axis=1).tolist(), spec.name
        assert marked(new.tables[spec.name]).sum() == marked(rows).sum(), "a new row is not a revised one"
        findings = cells.drop(columns=list(LIMITS), errors="ignore")
        wanted = {
            "rows": len(rows),
            "marked": cells.any(axis=1).sum(),
            "figures": findings.drop(columns=[*VERDICTS, *RANK], errors="ignore").to_numpy().sum(),
            "verdicts": findings.filter(VERDICTS).to_numpy().sum(),
            "ranks": findings.filter(RANK).any(axis=1).sum(),
            "limits_only": (cells.any(axis=1) & ~findings.any(axis=1)).sum(),
            "added": len(new.tables[spec.name]) - len(rows),
            "removed": len(old.tables[spec.name]) - len(rows),
        }
        assert counts.loc[spec.name, list(wanted)].to_dict() == wanted, spec.name
