"""Two releases side by side, row by row."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from wardlife.core.flags import Flag
from wardlife.core.geography import LEVELS
from wardlife.core.tables import KEY, Table, TableSpec
from wardlife.release.opening import Release
from wardlife.release.provenance import Difference
from wardlife.release.revision.ages import split_by_age
from wardlife.release.revision.attribution import PARTS, attribute_change
from wardlife.release.revision.sides import ComparedRelease
from wardlife_kernels.arrays import Bools, Floats

_FROM_EACH = {
    "life_expectancy": "Life expectancy at birth",
    "lower": "Its lower confidence limit",
    "upper": "Its upper confidence limit",
    "unit_code": "The unit",
    "pooled_with": "The other areas of the unit",
    "first_year": "The first year of the window",
    "last_year": "The last year of the window",
    "flags": "The flags",
}
REVISIONS = TableSpec(
    "revisions",
    "Each row's change from the earlier release, and what it is due to. The three parts sum to the change.",
    {
        **KEY,
        "area_name": "Its name.",
        "parent_code": "The code of its parent.",
        "status": "`revised` (differs at one decimal place), `unchanged`, `newly_shown`, `newly_withheld`, "
        "`withheld` (in both), `added` or `removed`.",
        "change": "The new figure less the old, in years. Null unless both releases show one.",
        "outside_interval": "Whether the new figure is outside the old confidence interval.",
        "from_population": "The part of the change that is due to the population.",
        "from_deaths": "The part that is due to the deaths.",
        "from_method": "The part that is due to the method, the window or the pooling.",
        "unit_changed": "Whether the areas pooled, or the number of years used, differ.",
        "flags_changed": "Whether the flags differ, apart from `revised`.",
        **{
            f"{side}_{name}": f"{meaning}, in the {word} release."
            for name, meaning in _FROM_EACH.items()
            for side, word in (("old", "earlier"), ("new", "later"))
        },
    },
)


@dataclass(frozen=True)
class Comparison:
    old: str
    """Such as `2001/r001`."""
    new: str
    differences: list[Difference]
    rows: pd.DataFrame
    """As `REVISIONS` describes."""
    by_age: Table | None
    """None unless both releases have their `internal/`."""
    simulated: bool = False
    reason: str = ""
    reformed_parents: tuple[str, ...] = ()

    @property
    def tables(self) -> list[Table]:
        return [Table(REVISIONS, self.rows), *([self.by_age] if self.by_age else [])]

    @property
    def unexplained(self) -> bool:
        """Whether the changes could not be split into parts."""
        return self.rows["change"].notna().any() and self.rows["from_method"].isna().all()


def compare_releases(old: Release, new: Release) -> Comparison:
    comparison = compare(ComparedRelease.published(old), ComparedRelease.published(new))
    revision = new.manifest.revision
    if revision is None or revision.previous_manifest_sha256 != old.manifest_sha256:
        return comparison
    if comparison.unexplained:  # The revision was made with both in full, and publishes what it found.
        comparison = replace(comparison, rows=new.tables[REVISIONS.name])
    return replace(comparison, reason=new.manifest.reason, reformed_parents=tuple(revision.reformed_parents))


def compare(old: ComparedRelease, new: ComparedRelease) -> Comparison:
    rows = _side_by_side(old.headline, new.headline)
    rows["change"] = rows["new_life_expectancy"] - rows["old_life_expectancy"]
    shown = rows[rows["change"].notna()]
    old_rows, new_rows = (shown[f"{side}_row"].to_numpy(dtype=np.int64) for side in ("old", "new"))
    parts = pd.DataFrame(attribute_change(old, new, old_rows, shown["change"].to_numpy()), shown.index)
    rows[list(PARTS)] = parts.reindex(rows.index)
    by_age = None
    if old.detail and new.detail:
        by_age = split_by_age(old.detail, new.detail, old_rows, new_rows, shown[list(KEY)])
    return Comparison(
        old.name,
        new.name,
        new.provenance.differences_from(old.provenance),
        REVISIONS.of(_with_verdicts(rows)).frame,
        by_age,
        simulated=any(side.provenance.settings.get("input.simulated") for side in (old, new)),
    )


def differ_as_published(old: Floats, new: Floats) -> Bools:
    """At one decimal place. A figure differs from no figure."""
    return (np.round(old, 1) != np.round(new, 1)) & ~(np.isnan(old) & np.isnan(new))


def _side_by_side(old: pd.DataFrame, new: pd.DataFrame) -> pd.DataFrame:
    """Every row of either, in the order of a headline table."""
    before, after = (
        frame.assign(row=np.arange(len(frame)))
        .set_index(list(KEY))[["row", "area_name", "parent_code", *_FROM_EACH]]
        .astype({"first_year": "Int64", "last_year": "Int64"})
        .add_prefix(f"{side}_")
        .reset_index()
        for side, frame in (("old", old), ("new", new))
    )
    rows = after.merge(before, on=list(KEY), how="outer")
    for name in ("area_name", "parent_code"):
        rows[name] = rows[f"new_{name}"].fillna(rows[f"old_{name}"])
    rows["depth"] = pd.Index(LEVELS).get_indexer(rows["level"])
    return rows.sort_values(["depth", "area_code", "new_row", "old_row"], ignore_index=True)


def _with_verdicts(rows: pd.DataFrame) -> pd.DataFrame:
    old, new = rows["old_life_expectancy"].to_numpy(), rows["new_life_expectancy"].to_numpy()
    statuses = {
        "added": rows["old_row"].isna(),
        "removed": rows["new_row"].isna(),
        "withheld": np.isnan(old) & np.isnan(new),
        "newly_shown": np.isnan(old),
        "newly_withheld": np.isnan(new),
        "revised": differ_as_published(old, new),
    }
    in_both = ~(statuses["added"] | statuses["removed"])
    old_years, new_years = (rows[f"{side}_last_year"] - rows[f"{side}_first_year"] for side in ("old", "new"))
    other_unit = (old_years != new_years).fillna(False) | (rows["old_pooled_with"] != rows["new_pooled_with"])
    return rows.assign(
        status=np.select(list(statuses.values()), list(statuses), "unchanged"),
        outside_interval=(new < rows["old_lower"]) | (new > rows["old_upper"]),
        unit_changed=(in_both & other_unit).astype(bool),
        flags_changed=in_both & (lasting_flags(rows["old_flags"]) != lasting_flags(rows["new_flags"])),
    )


def lasting_flags(flags: pd.Series) -> pd.Series:
    """Without `revised`, which speaks of the release before and not of the figure."""
    return flags.str.replace(rf"(^|;){Flag.REVISED.label}\b", "", regex=True).str.lstrip(";")
