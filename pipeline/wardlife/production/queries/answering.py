"""Answer a query, and log it."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime

import numpy as np
import pandas as pd

from wardlife.core.flags import WITHHOLDING, from_labels, withheld
from wardlife.core.shell import login_name
from wardlife.core.tables import Table
from wardlife.core.text import SIMULATED
from wardlife.disclosure.differencing import Disclosed, Disclosure
from wardlife.indicators.stored_inputs import AREAS
from wardlife.indicators.yearly_counts import YEARLY_COUNTS
from wardlife.inputs.findings import Findings, unconfigured
from wardlife.inputs.geography.own_places import read_places
from wardlife.inputs.table.input_rows import InputRows
from wardlife.production.queries.differences import MOST_COMPARED, differences_of
from wardlife.production.queries.disclosures import disclosures
from wardlife.production.queries.figures import (
    CountedPlaces,
    estimate_places,
    headline_of,
    refuse_unless_reproduced,
)
from wardlife.production.queries.stored import StoredRelease
from wardlife.production.summary import unaccepted_warnings
from wardlife.release.copies import public_history, superseded_warnings
from wardlife.release.history import History
from wardlife.release.opening import Release
from wardlife.release.query_log import QUERY_LOG, LoggedPlace, LoggedQuery
from wardlife.release.staging import staging_in
from wardlife_kernels.arrays import Ints

_REFUSED = "was not queried"


@dataclass(frozen=True)
class Answer:
    """The figures for places of the user's own, as `query` returns them."""

    tables: tuple[Table, Table] = field(repr=False)
    notes: tuple[str, ...]
    """Sentences to publish with the figures."""
    withheld: Mapping[str, str]
    """Why each place that has no figure has none, by its name. These reasons are not for publication."""
    warnings: tuple[str, ...]
    """Sentences for the office, about the release and the table of places."""
    request: int
    """The number of the request in the year's log of queries."""

    @property
    def life_expectancy(self) -> pd.DataFrame:
        """A row for each place and sex, with the columns of a release. The place's name is its `area_code`."""
        return self.tables[0].frame

    @property
    def differences(self) -> pd.DataFrame:
        """A row for each sex of each two places that share no area."""
        return self.tables[1].frame


def answer_query(release: Release, open_places: Callable[[Findings], Iterable[InputRows]]) -> Answer:
    """Give the figures for the places whose rows `open_places` returns, and log the request beside the release.

    Raises `InputError`, having logged nothing, if the release or the places cannot be used. The year's folder is
    locked from reading the log to adding to it, so that each of two requests at once allows for the other.
    """
    folder, stored = public_history(release, _REFUSED).folder, StoredRelease.of(release)
    with unconfigured() as found:
        places = read_places(open_places(found), stored.inputs.counts.geography, found)
    refuse_unless_reproduced(stored)
    counted = CountedPlaces.of(stored, places)
    with staging_in(folder) as staging:
        history, log = public_history(release, _REFUSED), QUERY_LOG.read(folder)
        revealing = _revealing_places(counted, history, log)
        counted = counted.withholding(np.array([name in revealing for name in places.names]))
        estimates = estimate_places(counted)
        output = headline_of(counted, estimates)
        (headline,) = output.tables
        differences = differences_of(places, estimates, headline.frame)
        flags = counted.pooled.by_place(from_labels(headline.frame["flags"]))
        reasons = dict(_reasons(places.names, flags)) | revealing
        QUERY_LOG.append(_log_entry(counted, reasons), staging)
    superseded = tuple(superseded_warnings(release, history))
    warnings = (*superseded, *unaccepted_warnings(release), *map(str, found.warnings), *found.notes)
    notes = (*_notes(counted), *output.notes, *superseded)
    return Answer((headline, differences), notes, reasons, warnings, len(log) + 1)


def _revealing_places(counted: CountedPlaces, history: History, log: Sequence[LoggedQuery]) -> dict[str, str]:
    """Return, by name, the reason for withholding each place whose figures could reveal a small count by subtraction.

    The places are taken in order of name, so of two that are too alike, the first is given.
    """
    stored, places = counted.stored, counted.places
    if not (smallest := stored.config.publish.smallest_count):
        return {}
    known = Disclosed(
        stored.inputs.counts, stored.inputs.windows, smallest, disclosures(stored, history, log)
    )
    is_withheld = withheld(counted.pooled.by_place(counted.pooled.flags))
    reasons = {}
    for position, (name, extent) in enumerate(zip(places.names, places.extents, strict=True)):
        if not is_withheld[position].all() and position not in counted.published:
            window, deaths = int(counted.units.window[position]), counted.deaths_of(position)
            if reason := known.admit(Disclosure(f"{name!r} in this request", extent, window, deaths)):
                reasons[name] = reason
    return reasons


def _reasons(names: Sequence[str], flags: Ints) -> Iterator[tuple[str, str]]:
    """Yield each place that has no figure for any sex, with the flags that withhold it. `flags` is place × sex."""
    for place in np.flatnonzero(withheld(flags).all(axis=1)).tolist():
        yield names[place], ", ".join(flag.label for flag in WITHHOLDING if flag.on(flags[place]).any())


def _log_entry(counted: CountedPlaces, reasons: Mapping[str, str]) -> LoggedQuery:
    release, places = counted.stored.release, counted.places
    codes, windows = counted.stored.inputs.counts.geography.areas.codes, list(counted.units.windows)
    logged = [
        LoggedPlace(
            name=name,
            shares=dict(zip(codes[extent.areas], extent.shares.tolist(), strict=True)),
            first_year=windows[counted.units.window[position]].first,
            last_year=windows[counted.units.window[position]].last,
            deaths=counted.deaths_of(position),
            is_published=position in counted.published,
            withheld=reasons.get(name, ""),
        )
        for position, (name, extent) in enumerate(zip(places.names, places.extents, strict=True))
    ]
    now = datetime.now(UTC).isoformat(timespec="seconds")
    return LoggedQuery(
        release=release.name, manifest_sha256=release.manifest_sha256, by=login_name(), at=now, places=logged
    )


def _notes(counted: CountedPlaces) -> Iterator[str]:
    """Yield the sentences that are published with an answer."""
    release, config, places = counted.stored.release, counted.stored.config, counted.places
    if release.manifest.simulated:
        yield SIMULATED
    yield f"These figures come from the counts and settings of release {release.name}, whose notes apply to them."
    if (places.shares.data < 1).any():
        yield (
            "A share of an area takes that part of its deaths and its people at every age. The limits do not allow "
            "for the part's being unlike the rest."
        )
    if config.publish.smallest_count:
        yield (
            "To protect confidentiality, figures are rounded, and only a place that the release publishes can have a "
            "count of deaths. A place is withheld if it rests on few deaths, or if other figures could be used with "
            "its own to tell of a few deaths."
        )
    if AREAS.name not in release.tables:
        yield "The release stores no shares in care homes, so a place has that flag only if all its areas do."
    if YEARLY_COUNTS.name not in release.tables and counted.units.extended.any():
        yield "The release stores no yearly counts, so deaths that are missing in an extra year may go unflagged."
    if len(places) > MOST_COMPARED:
        yield f"No differences are given, since there are over {MOST_COMPARED:,} places."
