"""Tabulate the size of each revision that the public has had of a release's figures, ending with its own."""

from wardlife.core.language import _, long_date, number
from wardlife.core.text import TextTable
from wardlife.publish.quality.topic import QualityTopic, size_text
from wardlife.release.results import Results
from wardlife.release.revision.past import PastRevision, RevisionSize, is_already_listed


def describe_revisions(results: Results) -> QualityTopic:
    """Say how many figures each revision changed, and by how much. A revision that is only repeated is given once."""
    if (comparison := results.comparison) is None:
        return QualityTopic(
            [_("No earlier release is revised: these are the first figures for these years.")]
        )
    past = results.past_revisions
    sizes = [(_name(each), each.size) for each in past if each.size]
    if not (results.revision and is_already_listed(results.revision, past)):
        name = _("The revision that this release keeps") if comparison.is_kept else _("This release")
        sizes.append((name, RevisionSize.of(comparison.rows, comparison.counts)))
    rows = [(name, _count(size), size_text(size.median), size_text(size.largest)) for name, size in sizes]
    headings = (
        _("Revision"),
        _("Figures changed"),
        _("Median change, in years"),
        _("Largest change, in years"),
    )
    is_incomplete = len(past) + 1 < (results.revision_number or 0)
    return QualityTopic(
        [
            _(
                "The table shows how far life expectancy at birth for these years has been revised. A revision "
                "corrects an estimate, and is no change in how long people live."
            ),
            _("This release changes no figure.") * comparison.is_kept,
            _("Some earlier revisions are not listed, because their files were not at hand.") * is_incomplete,
        ],
        TextTable(headings, rows, (1, 2, 3)),
        [
            _("Here every place is counted, pooled or not."),
            _("The sizes are those of the figures that rose or fell, leaving out any that are in doubt."),
        ],
    )


def _name(revision: PastRevision) -> str:
    which, day = number(revision.number), long_date(revision.published)
    if revision.is_withdrawn:
        return _("Revision {number}, {date} (withdrawn)", number=which, date=day)
    return _("Revision {number}, {date}", number=which, date=day)


def _count(size: RevisionSize) -> str:
    if size.changed is None or size.compared is None:
        return _("Not counted")
    return _("{part} of {whole}", part=number(size.changed), whole=number(size.compared))
