"""The titles, notes and phrases about a release that the workbook and the report share."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from wardlife.core.flags import Flag, from_labels
from wardlife.core.geography import PARENT
from wardlife.core.language import (
    Language,
    _,
    in_context,
    joined,
    listed,
    long_date,
    message,
    own_text,
    percent,
    translated,
)
from wardlife.core.text import BANNERS
from wardlife.publish.coverage import coverage_text
from wardlife.publish.labels import Labels
from wardlife.publish.shown import given_nation_name, has_parents, nation_name
from wardlife.publish.translation import languages
from wardlife.release.manifest import DRAFT
from wardlife.release.results import Results

PEOPLE = {"male": message("males"), "female": message("females"), "persons": message("persons")}
"""The plural noun for the people of each sex."""
_STEADIER = message("That makes its figure steadier, but it can understate a real extreme.")
_MODEL_EFFECTS = {
    "hierarchical": (message("The model also draws on other {area:plural}."), _STEADIER),
    "hierarchical-time": (
        message("The model also draws on other {area:plural} and on earlier years."),
        _STEADIER,
    ),
    "care-homes": (
        message(
            "The model estimates life expectancy as it would be if the {area} had the same share of care-home "
            "residents at each age as {nation}. That answers a different question from the official figure, and is no "
            "more precise."
        ),
    ),
}
"""The sentences that say what each model does, except for the models that are only for research."""


def office_labels(results: Results) -> Labels:
    """Return the words that a release is configured to use for its geographic levels, such as `ward` and `district`."""
    return Labels(results.config.geography)


def release_languages(results: Results) -> list[Language]:
    """Return each language that a release is published in, using the office's words for its places."""
    name, geography = given_nation_name(results), results.config.geography
    return [
        languages.in_offices_words(each, geography, name) for each in languages.load_languages(results.config)
    ]


def years_text(first: int, last: int, skipped: Sequence[int]) -> str:
    """Return a range of years as text: `2016 to 2018`, `2016`, or `2016 to 2018 (without 2017)` if 2017 is skipped."""
    years = str(first) if first == last else in_context("years", "{first} to {last}", first=first, last=last)
    left_out = listed([str(year) for year in skipped if first <= year <= last])
    return _("{years} (without {skipped})", years=years, skipped=left_out) if left_out else years


def period_text(results: Results) -> str:
    """Return the years of data that a release is based on as text, such as `2016 to 2018`.

    Some small areas use extra years to have enough data. Those years are not included.
    """
    window = results.units.windows.standard
    return years_text(window.first, window.last, results.config.period.skip_years)


def release_title(results: Results) -> str:
    """Return the title of a release: the configured one, or else one that names the nation and period."""
    if title := results.config.publish.title:
        return own_text(title)
    return _(
        "Life expectancy by {area}, {name}: {period}", name=nation_name(results), period=period_text(results)
    )


def release_name(period: str, release: str, revision_number: int | None = None) -> str:
    """Return the public name of a release, such as `2016 to 2018, revision 1`.

    Without `revision_number`, every release before this one is taken to have been public.
    """
    if release == DRAFT:
        return _("{period}, draft", period=period)
    revisions = int(release.removeprefix("r") or 1) - 1 if revision_number is None else revision_number
    if revisions:
        return _("{period}, revision {number}", period=period, number=revisions)
    return _("{period}, first release", period=period)


def confidence_text(results: Results) -> str:
    """Return a release's confidence level as text, such as `95%`."""
    return percent(results.config.method.confidence)


def publication_facts(configuration: Mapping[str, Any], made: date | None) -> dict[str, str]:
    """Return a release's date, its status and whom it covers, by their headings. Any that is unknown is left out.

    `configuration` is as a manifest stores it. `made` is the day of the run, which is the default date.
    """
    publish = configuration.get("publish", {})
    day = date.fromisoformat(publish["date"]) if publish.get("date") else made
    statuses = {"provisional": _("Provisional"), "final": _("Final")}
    facts = {
        _("Date"): day and long_date(day),
        _("Status"): statuses.get(publish.get("status", "")),
        _("Covers"): coverage_text(configuration),
    }
    return {name: text for name, text in facts.items() if text}


def caveats_of(configuration: Mapping[str, Any]) -> list[str]:
    """Return the headings of those of `publication_facts` that a reader must not miss."""
    is_provisional = configuration.get("publish", {}).get("status") == "provisional"
    return [_("Covers"), *[_("Status")] * is_provisional]


def caveat_headings(results: Results) -> list[str]:
    """Return the headings of those of `release_facts` that a reader must not miss."""
    return caveats_of(results.config.model_dump(mode="json"))


def release_facts(results: Results) -> dict[str, str]:
    """Return the known details of a release, such as its name, date, publisher and reason, by their headings."""
    publish = results.config.publish
    facts = {
        _("Release"): release_name(period_text(results), results.release, results.revision_number),
        **publication_facts(results.config.model_dump(mode="json"), results.made),
        _("Next release"): own_text(publish.next_release),
        _("Published by"): own_text(publish.publisher),
        _("Reason for this release"): own_text(results.reason),
        _("Source"): own_text(publish.source),
        _("Licence"): own_text(publish.licence),
    }
    if results.release == DRAFT and publish.status == "final":
        del facts[_("Status")]
    return {name: text for name, text in facts.items() if text}


def caution_text(results: Results) -> str:
    """Return the standard warning that small areas' figures vary by chance."""
    return _(
        "A small {area} has few deaths, so its figure moves by chance from one period to the next. Read each figure "
        "with its confidence interval, and make little of a small difference or of a place in a ranking."
    )


def public_notes(results: Results) -> list[str]:
    """Return the notes to publish with a release, in the current language.

    The banners for drafts and simulated data are left out, and so is any note that concerns no published row.
    """
    tables = [table for table in results.tables.values() if table.spec.public]
    present = flags_in(
        table.source["flags"]
        for table in tables
        if isinstance(table.source, pd.DataFrame) and "flags" in table.source
    )
    subjects = {None, *present, PARENT if has_parents(results) else None}
    return [
        translated(note)
        for note in results.notes
        if note not in BANNERS and getattr(note, "subject", None) in subjects
    ]


def model_effect(model: str) -> str:
    """Return the sentences that say how a model's figures differ from the official ones."""
    return joined(
        _MODEL_EFFECTS.get(model, [_("The model replaces the observed death rates with fitted ones.")])
    )


def model_advice(results: Results, model: str) -> dict[str, str]:
    """Return two texts that advise readers about a statistical model's estimates of life expectancy.

    The key `why` says how they differ from the official figures, and `use` says which of the two to use.
    """
    use = _("Quote the official figure. To compare or rank {area:plural}, use the modelled one.")
    if model not in _MODEL_EFFECTS:
        use = _("Use the official figure: this model is given for research.")
    elif model == "care-homes":
        use = _(
            "Quote the official figure. Use the modelled one only to judge how much difference care homes make."
        )
    return {"why": model_effect(model), "use": use}


def pool_names(results: Results) -> pd.Series:
    """Return the names of the other areas with which each small area was combined to have enough data.

    There is one text for each row of the main table of life expectancy at birth, with the names joined by semicolons.
    It is empty for a place that was not combined.
    """
    areas, others = results.geography.areas, results.headline["pooled_with"]
    name_of = dict(zip(areas.codes, areas.names, strict=True))
    names = {codes: [name_of.get(code, code) for code in codes.split(";")] for codes in others.unique()}
    return others.map({codes: "; ".join(each) for codes, each in names.items()})


def flags_in(columns: Iterable[pd.Series]) -> list[Flag]:
    """Return every flag that occurs in any of the given `flags` columns."""
    labels = [text for column in columns for text in column.dropna().unique()]
    bits = np.bitwise_or.reduce(from_labels(labels))
    return [flag for flag in Flag if flag.bit & bits]
