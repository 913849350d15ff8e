"""Two releases side by side, row by row."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from wardlife.core.flags import Flag
from wardlife.core.geography import depths
from wardlife.core.memory import release_freed_memory
from wardlife.core.tables import KEY, Table, TableSpec
from wardlife.core.text import NOT_RELEASED, SIMULATED
from wardlife.core.windows import Window
from wardlife.indicators.disclosure import rounded
from wardlife.release.manifest import DRAFT
from wardlife.release.opening import Release
from wardlife.release.provenance import Difference, Provenance
from wardlife.release.revision.ages import AgeSplit
from wardlife.release.revision.attribution import BOUNDARY, PARTS, attribute_change
from wardlife.release.revision.over_time import CHANGE_LIMITS, with_tests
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
    "Each row's change from the earlier release, and what it is due to. The parts sum to the change.",
    {
        **KEY,
        "area_name": "Its name.",
        "parent_code": "The code of its parent.",
        "status": "`revised` (differs at one decimal place), `unchanged`, `newly_shown`, `newly_withheld`, "
        "`withheld` (in both), `added` or `removed`. Between two periods the first two are `rose`, `fell`, `similar` "
        "or `not_comparable`, and the parts are null.",
        "change": "The new figure less the old, in years. Null unless both releases show one.",
        "outside_interval": "Whether the new figure is outside the old confidence interval.",
        "from_population": "The part of the change that is due to the population.",
        "from_deaths": "The part that is due to the deaths.",
        "from_method": "The part that is due to the method, the window or the pooling.",
        BOUNDARY: "The part that is due to a change of boundary. The column is there only if one moved.",
        "unit_changed": "Whether the areas pooled or the years used differ. Between two periods, the number of years.",
        "flags_changed": "Whether the flags differ, apart from `revised`.",
        **{
            f"{side}_{name}": f"{meaning}, in the {word} release."
            for name, meaning in _FROM_EACH.items()
            for side, word in (("old", "earlier"), ("new", "later"))
        },
        **CHANGE_LIMITS,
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
    by_age: AgeSplit | None
    """None unless both releases have their `internal/`, and share their bands."""
    periods: tuple[Window, Window] | None = None
    """Where the releases are for different years."""
    protected: bool = False
    """Small counts are, so its figures are rounded."""
    banners: tuple[str, ...] = ()
    configurations: tuple[Mapping[str, Any], Mapping[str, Any]] = ({}, {})
    """The old and the new, as their manifests hold them."""
    reason: str = ""
    reformed_parents: tuple[str, ...] = ()

    @property
    def table(self) -> Table:
        return REVISIONS.of_those_in(self.rows)

    @property
    def tables(self) -> list[Table]:
        return [self.table, *([self.by_age.table] if self.by_age else [])]

    @property
    def unexplained(self) -> bool:
        """Whether the changes could not be split into parts."""
        return (
            self.rows["change"].notna().any()
            and self.by_age is None
            and self.rows["from_method"].isna().all()
        )


def compare_releases(old: Release, new: Release) -> Comparison:
    comparison = compare(ComparedRelease.published(old), ComparedRelease.published(new))
    revision = new.manifest.revision
    if revision is None or revision.previous_manifest_sha256 != old.manifest_sha256:
        return comparison
    if comparison.unexplained:  # The revision was made with both in full, and publishes what it found.
        comparison = replace(comparison, rows=new.tables[REVISIONS.name])
    return replace(comparison, reason=new.manifest.reason, reformed_parents=tuple(revision.reformed_parents))


def compare(old: ComparedRelease, new: ComparedRelease) -> Comparison:
    release_freed_memory()
    over_time, protected = old.year != new.year, old.protected or new.protected
    rows = _side_by_side(*(side.headline.assign(life_expectancy=side.figures) for side in (old, new)))
    rows["change"] = rows["new_life_expectancy"] - rows["old_life_expectancy"]
    shown = rows[rows["change"].notna()]
    old_rows, new_rows = (shown[f"{side}_row"].to_numpy(dtype=np.int64) for side in ("old", "new"))
    if over_time:
        rows = rows.assign(**dict.fromkeys(PARTS, np.nan)).join(with_tests(shown, old, new))
    else:
        rows = rows.join(
            pd.DataFrame(attribute_change(old, new, old_rows, shown["change"].to_numpy()), shown.index)
        )
    by_age = None
    if old.detail and new.detail and old.detail.ages_shared_with(new.detail):
        by_age = AgeSplit.of(old.detail, new.detail, old_rows, new_rows, shown[list(KEY)])
    rows = REVISIONS.of_those_in(_with_verdicts(rows, over_time)).frame
    # Two periods take other rows of the same files, so the files are compared and not what was used.
    provenances = (
        side.provenance.model_copy(update={"used": None} if over_time else {}) for side in (new, old)
    )
    simulated = any(side.provenance.settings.get("input.simulated") for side in (old, new))
    return Comparison(
        old.name,
        new.name,
        Provenance.differences_from(*provenances),
        _as_published(rows) if protected else rows,
        by_age,
        (old.period, new.period) if over_time else None,
        protected,
        (NOT_RELEASED,) * (DRAFT in (old.release, new.release)) + (SIMULATED,) * simulated,
        (old.provenance.configuration, new.provenance.configuration),
    )


def _as_published(rows: pd.DataFrame) -> pd.DataFrame:
    """The change is that of the rounded figures, so adds no digit to them. Its largest part takes up the rounding."""
    parts = [name for name in (*PARTS, BOUNDARY) if name in rows]
    largest, rows = rows[parts].abs().fillna(0).to_numpy().argmax(axis=1), rounded(rows)
    rows["change"] = rows["new_life_expectancy"] - rows["old_life_expectancy"]
    gap = rows["change"] - rows[parts].sum(axis=1)
    return rounded(
        rows.assign(**{name: rows[name] + gap * (largest == place) for place, name in enumerate(parts)})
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
    rows["depth"] = depths(rows["level"])
    return rows.sort_values(["depth", "area_code", "new_row", "old_row"], ignore_index=True)


def _with_verdicts(rows: pd.DataFrame, over_time: bool) -> pd.DataFrame:
    old, new = rows["old_life_expectancy"].to_numpy(), rows["new_life_expectancy"].to_numpy()
    statuses = {
        "added": rows["old_row"].isna(),
        "removed": rows["new_row"].isna(),
        "withheld": np.isnan(old) & np.isnan(new),
        "newly_shown": np.isnan(old),
        "newly_withheld": np.isnan(new),
    }
    if over_time:
        lower, upper = (rows[name] for name in CHANGE_LIMITS)
        statuses |= {
            "rose": lower > 0,
            "fell": upper < 0,
            "similar": lower.notna(),
            "not_comparable": lower.isna(),
        }
    statuses["revised"] = differ_as_published(old, new)
    in_both = ~(statuses["added"] | statuses["removed"])
    old_years, new_years = (rows[f"{side}_last_year"] - rows[f"{side}_first_year"] for side in ("old", "new"))
    other_unit = (old_years != new_years).fillna(False) | (rows["old_pooled_with"] != rows["new_pooled_with"])
    if not over_time:
        other_unit |= (rows["old_first_year"] != rows["new_first_year"]).fillna(False)
    return rows.assign(
        status=np.select(list(statuses.values()), list(statuses), "unchanged"),
        outside_interval=(new < rows["old_lower"]) | (new > rows["old_upper"]),
        unit_changed=(in_both & other_unit).astype(bool),
        flags_changed=in_both & (lasting_flags(rows["old_flags"]) != lasting_flags(rows["new_flags"])),
    )


def lasting_flags(flags: pd.Series) -> pd.Series:
    """Without `revised`, which speaks of the release before and not of the figure."""
    return flags.str.replace(rf"(^|;){Flag.REVISED.label}\b", "", regex=True).str.lstrip(";")
