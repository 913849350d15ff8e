"""List the data-quality warnings that an office accepted, with its reasons. A warning's own text is never used."""

from wardlife.core.doubts import Acceptance, Doubt
from wardlife.core.flags import Flag, from_labels
from wardlife.core.language import _, listed, message, own_text, plural, translated
from wardlife.publish import wording
from wardlife.publish.quality.figures import distinct_figures
from wardlife.publish.quality.topic import QualityTopic
from wardlife.release.results import Results

_KINDS_BY_DESCRIPTION = {
    message("The records of deaths looked incomplete."): (
        Doubt.DEATHS_MISSING,
        Doubt.INCOMPLETE_YEAR,
        Doubt.SUPPRESSED_COUNTS,
        Doubt.LOST_ROWS,
        Doubt.YEAR_LEFT_OUT,
    ),
    message("The deaths did not fit the population as expected."): (
        Doubt.IMPLAUSIBLE_RATES,
        Doubt.UNEXPECTED_DEATHS,
        Doubt.NO_POPULATION,
    ),
    message("Small counts are protected less, or in another way, than in the release before."): (
        Doubt.PROTECTION_WEAKENED,
    ),
    message("The people covered may differ from those of the release before."): (Doubt.COVERAGE_CHANGED,),
    message("Males and females looked as if they had been swapped."): (Doubt.SEXES_SWAPPED,),
    message("The dates in the records looked unusual."): (
        Doubt.PERIODS_DIFFER,
        Doubt.LONG_YEAR,
        Doubt.STRAY_YEAR,
    ),
    message("One year had unusually many deaths."): (Doubt.EXCESS_YEAR,),
    message("The files held information that was not used."): (
        Doubt.UNEXPLAINED_COLUMN,
        Doubt.UNREAD_TABLE,
        Doubt.UNUSED_COLUMN,
        Doubt.UNUSED_BOUNDARY,
    ),
    message("The make-up of the population looked unusual."): (Doubt.IMPLAUSIBLE_POPULATION,),
    message("The oldest ages are grouped together, which can make life expectancy too high."): (
        Doubt.WIDE_LAST_BAND,
    ),
    message("Some records looked as if they had been given to the wrong place."): (
        Doubt.CODES_MIXED,
        Doubt.LOOKUP_FITS_WORSE,
    ),
    message("Some numbers did not add up to their totals."): (Doubt.SEXES_DISAGREE, Doubt.TOTALS_DISAGREE),
    message("Some numbers looked as if they had been copied."): (Doubt.COPIED_COUNTS,),
    message("The population changed sharply from one year to the next."): (Doubt.POPULATION_JUMP,),
    message("Some records lacked an age, a sex or a place."): (Doubt.MANY_UNKNOWN,),
    message("A place had different names in different records."): (Doubt.NAMES_DISAGREE,),
    message("The title of a file did not match the way in which it was used."): (Doubt.TITLE_DISAGREES,),
    message("The answers to a survey looked unusual."): (Doubt.IMPLAUSIBLE_SURVEY,),
    message("The scale of deprivation looked as if it might be reversed."): (Doubt.DEPRIVATION_REVERSED,),
    message("A small place had no neighbour with which to be pooled."): (Doubt.CUT_OFF,),
    message("Too few simulations were run for the simulated intervals to be steady."): (
        Doubt.FEW_REPLICATES,
    ),
    message("A statistical model had trouble with some places."): (Doubt.MODEL_TROUBLE,),
}
DESCRIPTIONS = {kind: text for text, kinds in _KINDS_BY_DESCRIPTION.items() for kind in kinds}
"""What a resident is told of each kind of warning.

A kind that implies a count of deaths, such as none or at least one, shares its words with kinds that do not.
"""


def describe_accepted_warnings(results: Results) -> QualityTopic:
    """List each accepted warning with its places, the office's reason and its author, and count doubted figures."""
    codes: dict[tuple[str, str, str], list[str]] = {}
    for warning in results.warnings:
        for entry in warning.accepted_under:
            reason, by = (entry.reason, entry.by) if isinstance(entry, Acceptance) else ("", "")
            codes.setdefault((DESCRIPTIONS[warning.doubt], reason, by), []).append(entry.partition(":")[2])
    items = [
        [
            translated(description),
            _describe_places(results, each),
            _("Reason: {reason}", reason=own_text(reason)) if reason else _("No reason was recorded."),
            by and _("Accepted by: {name}", name=own_text(by)),
        ]
        for (description, reason, by), each in codes.items()
    ]
    sentences = [_("The data are checked for signs of error before they are used.")]
    if doubted := Flag.DOUBTFUL_INPUT.on(from_labels(distinct_figures(results)["flags"])).sum():
        sentences.append(
            plural(
                "{count} figure for life expectancy at birth is marked as in doubt, because of a warning that the "
                "publisher has not accepted.",
                "{count} figures for life expectancy at birth are marked as in doubt, because of warnings that the "
                "publisher has not accepted.",
                doubted,
            )
        )
    sentences.append(
        _("The publisher accepted the following as no cause for doubt.")
        if items
        else _("The publisher has set no warning aside.")
    )
    return QualityTopic(sentences, items=items)


def _describe_places(results: Results, codes: list[str]) -> str:
    """Name the places for which a warning is accepted. A code that an area shares with a parent means the area."""
    labels, wanted, names = wording.office_labels(results), set(codes), {}
    for level in (results.geography.parents, results.geography.areas):
        for code, name in zip(level.codes, level.names, strict=True):
            if code in wanted:
                names[code] = _("{place} ({level})", place=name, level=labels.word(level.name))
    if wanted - names.keys():  # An entry has no code, or the nation's.
        return _("Accepted wherever it applies.")
    return _("Accepted for {places}.", places=listed(list(names.values())))
