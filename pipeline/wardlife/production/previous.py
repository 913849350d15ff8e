"""Take from the previous release what is needed to revise it.

That is its figures, which figures it withheld, and which small areas it combined to share a life table.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, Self

import pandas as pd

from wardlife.config import Config
from wardlife.core.counts import Inputs
from wardlife.core.errors import Code, InputError, Problem
from wardlife.core.tables import TEXT
from wardlife.core.windows import Window
from wardlife.disclosure.earlier import AlreadyPublished
from wardlife.estimation.units.minimum import Minimum
from wardlife.estimation.units.previous_units import keep_units
from wardlife.indicators.life_expectancy import HEADLINE
from wardlife.indicators.stored_inputs import AREAS, COUNTS
from wardlife.production.preparation import KeepUnits
from wardlife.production.revising import Protect, Reviser, repeat_marks
from wardlife.release.opening import Release, read_table
from wardlife.release.provenance import Provenance
from wardlife.release.results import Results
from wardlife.release.revision.attribution import POOLING_RULES
from wardlife.release.snapshot import Snapshot


@dataclass(frozen=True)
class PreviousRelease:
    """The release that a run revises, in the form that `compute` needs."""

    keep_units: KeepUnits | None
    """The function that keeps its pools and windows where they still hold, or None if all are formed afresh."""
    published: AlreadyPublished
    """What disclosure control must allow for. `of` leaves it empty, since it is more than that one release."""
    revise: Callable[[Results, Protect], Results] | None
    """The function that marks and explains what protected results revise, or None if nothing is to be marked."""

    @classmethod
    def of(cls, release: Release, snapshot: Snapshot, name: str, reason: str) -> Self:
        """Build a `PreviousRelease` from the files of `release`, which is about to be revised.

        `snapshot` holds the new run's configuration and the checksums of its inputs. `name` and `reason` are those of
        the new release.
        """
        headline, keeping = release.life_expectancy, None
        if keeps_units(release, snapshot):
            minimum, pooled_on = Minimum.of(snapshot.config.method), _pooled_on(release, snapshot)
            keeping = partial(keep_units, previous=headline, minimum=minimum, pooled_on=pooled_on)

        reviser = Reviser(release, snapshot, name, reason, units_kept=keeping is not None)
        return cls(keeping, AlreadyPublished(), reviser)

    @classmethod
    def recorded_in(cls, release: Release, config: Config, *, own_units: bool) -> Self:
        """Build a substitute for the release that came before `release`, from what `release` itself stores.

        This lets `release` be recomputed when the earlier release's files are not available. With `own_units`, small
        areas are combined into the same groups as in `release`, instead of being grouped afresh.
        """
        own, keeping = release.life_expectancy, None
        if own_units:
            keeping = partial(keep_units, previous=own, minimum=Minimum.of(config.method), pooled_on=None)
        if release.manifest.revision is None:
            return cls(keeping, AlreadyPublished(), None)
        published = AlreadyPublished([release.tables], is_same_release=True)
        return cls(keeping, published, partial(repeat_marks, release))


def refuse_unless_related(previous: Release, inputs: Inputs, config: Config) -> None:
    """Raise `InputError` if this run would revise a release of another country, or mix real and simulated data.

    Otherwise a test run that is written to the wrong folder would become the official record.
    """
    kinds = ("real", "simulated")
    before, now = kinds[previous.manifest.simulated], kinds[config.input.simulated]
    areas = previous.life_expectancy.query("level == 'area'")["area_code"]
    if before != now:
        fault = f"is of {before} data, and this run's is {now}"
    elif not areas.isin(inputs.counts.geography.areas.codes).any() and not config.input.lookup:
        fault = "shares no area with this run"
    else:
        return
    fault, remedy = f"{fault}, so cannot be revised by it", "Give --out another folder"
    raise InputError(Problem(str(previous.path), fault, code=Code.UNUSABLE_FOLDER, remedy=remedy))


def years_used(release: Release) -> Window:
    """Return the whole span of years that a release used, including any extra years for small areas.

    It comes from the manifest, or from the tables if the release is too old for its manifest to record it.
    """
    if release.manifest.years_used:
        return Window(*release.manifest.years_used)
    years = read_table(
        release, COUNTS.name if COUNTS.name in release.tables else HEADLINE.name, ["first_year", "last_year"]
    )
    return Window(int(years["first_year"].min()), int(years["last_year"].max()))


def keeps_units(previous: Release, snapshot: Snapshot) -> bool:
    """Return whether a revision should combine the same small areas, and use the same years, as the previous release.

    It should if `aggregation.keep_units` is on and no setting that governs how areas are combined has changed. Even
    then, areas that no longer reach the minimum size are grouped again later.
    """
    same_rules = _pooling_rules(previous.manifest) == _pooling_rules(snapshot.provenance)
    return snapshot.config.aggregation.keep_units and same_rules


def _pooled_on(previous: Release, snapshot: Snapshot) -> "pd.Series[str] | None":
    """Return, by area code, the data that the previous release used to choose which small areas to combine.

    That is each area's class (a category given in the input) or its list of neighbours. A revision compares these
    with the current ones to see which groups of areas are still valid. If that release did not store them, the result
    is None when the input that holds them is unchanged. Otherwise it is an empty series, so that every area counts as
    changed.
    """
    if AREAS.name in previous.tables:
        stored = read_table(previous, AREAS.name, ["area_code", "pooled_on"])
        return stored.set_index("area_code")["pooled_on"]
    sources = {"class": ("areas",), "neighbours": ("neighbours", "boundaries")}.get(
        snapshot.config.aggregation.strategy, ()
    )
    changed = any(each.name in sources for each in snapshot.provenance.differences_from(previous.manifest))
    return pd.Series(dtype=TEXT) if changed else None


def _pooling_rules(provenance: Provenance) -> list[Any]:
    return list(map(provenance.settings.get, POOLING_RULES))
