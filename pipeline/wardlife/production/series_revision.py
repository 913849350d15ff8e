"""Find which years of a back series belong to its latest revision.

The answer depends only on the releases and their logs, and not on which run made them. So a backfill that is
interrupted, resumed or repeated describes the same revision.
"""

from collections.abc import Sequence
from datetime import datetime, timedelta

from wardlife.production.early_years import OPTIONAL_PARTS
from wardlife.publish.series_revision import SeriesRevision, SeriesYear
from wardlife.release.history import History
from wardlife.release.manifest import Manifest
from wardlife.release.opening import Release
from wardlife.release.store import release_number

SAME_REASON_WITHIN = timedelta(days=30)
"""How close in time releases with the same reason must be to be one revision. A yearly update may repeat its reason."""


def latest_revision(years: Sequence[SeriesYear]) -> SeriesRevision | None:
    """Return the latest revision of a series, or None if no year has been revised."""
    origins = [each.origin.manifest for each in years if each.revises_anything]
    if not origins:
        return None
    latest = max(origins, key=lambda each: (_created(each), release_number(each.release), each.year))
    revised = [each for each in years if _is_revised_with(latest, each)]
    added = [each for each in years if each not in revised and _is_new_since(latest, each)]
    return SeriesRevision(years, revised, added)


def _is_revised_with(latest: Manifest, year: SeriesYear) -> bool:
    """Return whether a year's revision was made with `latest`, or was still to be approved when that was made.

    A year that was released again only for its languages, commentary or workbook was not revised.
    """
    origin = year.origin.manifest
    if origin.revision is None:
        return False
    differences = origin.revision.differences
    if differences and all(each.is_presentation for each in differences) and not year.revises_anything:
        return False
    was_pending = year.revises_anything and not _was_public_by(_created(latest), origin, year.history)
    return was_pending or _made_together(latest, origin)


def _is_new_since(latest: Manifest, year: SeriesYear) -> bool:
    """Return whether the public had no figures for a year before the revision that `latest` is part of."""
    first = year.history.found[next(iter(year.history.publications), year.release.manifest.release)]
    if not isinstance(first, Release) or first.manifest.revision:
        return False
    was_public = _was_public_by(_created(latest), first.manifest, year.history)
    return not was_public or _made_together(latest, first.manifest)


def _was_public_by(moment: datetime, manifest: Manifest, history: History) -> bool:
    if not manifest.needs_approval:
        return _created(manifest) <= moment
    return any(
        datetime.fromisoformat(each.at) <= moment for each in history.entries(manifest.release, "approved")
    )


def _made_together(one: Manifest, other: Manifest) -> bool:
    """Return whether two years' releases were made from the same files and settings, or for the same reason.

    The reason joins the releases on either side of a correction to a file, made part-way through a backfill.
    """
    if (
        one.reason
        and one.reason == other.reason
        and abs(_created(one) - _created(other)) <= SAME_REASON_WITHIN
    ):
        return True
    # Two years use other rows of the same files, so the files are compared and not what was used.
    ours, theirs = (each.as_requested().model_copy(update={"used": None}) for each in (one, other))
    return all(each.name in OPTIONAL_PARTS or each.is_presentation for each in ours.differences_from(theirs))


def _created(manifest: Manifest) -> datetime:
    return datetime.fromisoformat(manifest.created)
