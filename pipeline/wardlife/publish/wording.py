"""The titles, notes and phrases about a release that the workbook and the report share."""

import re
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from wardlife.config.publish import Publish
from wardlife.core.flags import Flag, from_labels
from wardlife.core.language import Language
from wardlife.core.text import BANNERS
from wardlife.publish.coverage import coverage_text
from wardlife.publish.labels import Labels
from wardlife.publish.shown import has_parents, nation_name
from wardlife.publish.translation import languages
from wardlife.release.manifest import DRAFT
from wardlife.release.results import Results

PEOPLE = {"male": "males", "female": "females", "persons": "persons"}
"""The plural noun for the people of each sex."""
CAUTION = (
    "A small area has few deaths, so its figure moves by chance from one period to the next. Read each figure "
    "with its confidence interval, and make little of a small difference or of a place in a ranking."
)
_STEADIER = "That makes its figure steadier, but it can understate a real extreme."
MODEL_EFFECTS = {
    "hierarchical": f"also draws on other areas. {_STEADIER}",
    "hierarchical-time": f"also draws on other areas and on earlier years. {_STEADIER}",
    "care-homes": "estimates life expectancy as it would be if the area had the nation's share of care-home "
    "residents at each age. That answers a different question from the official figure, and is no more precise.",
}
"""For each model that is not just for research, the end of a sentence that starts "The model" and says what it does."""
DEFAULT_EFFECT = "replaces the observed death rates with fitted ones."
"""The end of a sentence that starts "The model", for every model that is not in `MODEL_EFFECTS`."""
_NOTES_ON_FLAGS = {
    r"The \d+-year window is": Flag.YEARS_EXTENDED,
    r"No window of \d+ years or more": Flag.YEARS_EXTENDED,
    r"Counts of deaths below": Flag.COUNT_WITHHELD,
}
"""Patterns for the starts of notes that are published only if some row has a given flag, each with that flag."""
_THE_NATION = re.compile(r"\b(?P<article>[Tt]he) nation(?:al (?P<noun>rates?|figures?))?\b")
_OF_PARENTS = re.compile(r"(its|the|a) parent('s)? or |(its|the area's) parent, | inside their parent area")


def office_labels(results: Results) -> Labels:
    """Return the words that a release is configured to use for its geographic levels, such as `ward` and `district`."""
    return Labels(results.config.geography)


def release_languages(results: Results) -> list[Language]:
    """Return each language that a release is published in, using the office's words for its places."""
    name = nation_name(results)
    name = "" if name.startswith(Publish().nation_name) else name
    geography = results.config.geography
    return [
        languages.in_offices_words(each, geography, name) for each in languages.load_languages(results.config)
    ]


def years_text(first: int, last: int, skipped: Sequence[int]) -> str:
    """Return a range of years as text: `2016 to 2018`, `2016`, or `2016 to 2018 (without 2017)` if 2017 is skipped."""
    left_out = english_list([str(year) for year in skipped if first <= year <= last])
    return (str(first) if first == last else f"{first} to {last}") + f" (without {left_out})" * bool(left_out)


def period_text(results: Results) -> str:
    """Return the years of data that a release is based on as text, such as `2016 to 2018`.

    Some small areas use extra years to have enough data. Those years are not included.
    """
    window = results.units.windows.standard
    return years_text(window.first, window.last, results.config.period.skip_years)


def release_title(results: Results) -> str:
    """Return the title of a release: the configured one, or else one that names the nation and period."""
    area, nation, period = office_labels(results).one(), nation_name(results), period_text(results)
    return results.config.publish.title or f"Life expectancy by {area}, {nation}: {period}"


def release_name(period: str, release: str, revision_number: int | None = None) -> str:
    """Return the public name of a release, such as `2016 to 2018, revision 1`.

    Without `revision_number`, every release before this one is taken to have been public.
    """
    if release == DRAFT:
        return f"{period}, draft"
    revisions = int(release.removeprefix("r") or 1) - 1 if revision_number is None else revision_number
    return f"{period}, {f'revision {revisions}' if revisions else 'first release'}"


def confidence_text(results: Results) -> str:
    """Return a release's confidence level as text, such as `95%`."""
    return f"{100 * results.config.method.confidence:g}%"


def date_text(day: date | None) -> str:
    """Return a date as text, such as `6 May 2003`, or "" for None."""
    return f"{day.day} {day:%B %Y}" if day else ""


def publication_facts(configuration: Mapping[str, Any], made: date | None) -> dict[str, str]:
    """Return a release's date, its status and whom it covers, by their headings. Any that is unknown is left out.

    `configuration` is as a manifest stores it. `made` is the day of the run, which is the default date.
    """
    publish = configuration.get("publish", {})
    facts = {
        "Date": date_text(date.fromisoformat(publish["date"]) if publish.get("date") else made),
        "Status": publish.get("status", "").capitalize(),
        "Covers": coverage_text(configuration),
    }
    return {name: text for name, text in facts.items() if text}


def release_facts(results: Results) -> dict[str, str]:
    """Return the known details of a release, such as its name, date, publisher and reason, by their headings."""
    publish = results.config.publish
    facts = {
        "Release": release_name(period_text(results), results.release, results.revision_number),
        **publication_facts(results.config.model_dump(mode="json"), results.made),
        "Next release": publish.next_release,
        "Published by": publish.publisher,
        "Reason for this release": results.reason,
        "Source": publish.source,
        "Licence": publish.licence,
    }
    if results.release == DRAFT and publish.status == "final":
        del facts["Status"]
    return {name: text for name, text in facts.items() if text}


def caution_text(results: Results) -> str:
    """Return the standard warning that small areas' figures vary by chance.

    It uses the configured word for an area, such as `ward`.
    """
    return office_labels(results).apply_to(CAUTION)


def in_offices_words(results: Results, text: str) -> str:
    """Replace the generic words `area` and `parent` in a text with the user's terms, such as `ward` and `district`.

    If all the areas are in one parent, mentions of parents are dropped or changed to the nation. A nation that has
    a name is called by it.
    """
    if not has_parents(results):
        text = _OF_PARENTS.sub("", text).replace("the parent area", "the nation")
    return _with_nation_named(results, office_labels(results).apply_to(text))


def nation_in_sentence(results: Results) -> str:
    """Return what a sentence calls all the areas together: their name, or `the nation` if they have none."""
    name = nation_name(results)
    return "the nation" if name.startswith(Publish().nation_name) else name


def _with_nation_named(results: Results, text: str) -> str:
    """Replace `the nation` and phrases such as `the national rate` with the name of all the areas together."""
    if (name := nation_in_sentence(results)) == "the nation":
        return text

    def named(found: re.Match[str]) -> str:
        return f"{found['article']} {found['noun']} for {name}" if found["noun"] else name

    return _THE_NATION.sub(named, text)


def flag_text(results: Results, flag: Flag) -> str:
    """Return the description of a flag, reworded with the user's terms for areas, such as `ward` and `district`."""
    return in_offices_words(results, flag.description)


def public_notes(results: Results) -> list[str]:
    """Return the notes to publish with a release, reworded with the user's terms for areas, such as `ward`.

    The banners for drafts and simulated data are left out, and so is any note that concerns no published row.
    """
    tables = [table for table in results.tables.values() if table.spec.public]
    present = flags_in(
        table.source["flags"]
        for table in tables
        if isinstance(table.source, pd.DataFrame) and "flags" in table.source
    )
    irrelevant = [start for start, flag in _NOTES_ON_FLAGS.items() if flag not in present]
    irrelevant += [] if has_parents(results) else [r"Of .* compared with the parent's"]
    return [
        in_offices_words(results, note)
        for note in results.notes
        if note not in BANNERS and not any(re.match(start, note) for start in irrelevant)
    ]


def model_advice(results: Results, model: str) -> dict[str, str]:
    """Return two texts that advise readers about a statistical model's estimates of life expectancy.

    The key `why` says how they differ from the official figures, and `use` says which of the two to use.
    """
    use = "Quote the official figure. To compare or rank areas, use the modelled one."
    if model not in MODEL_EFFECTS:
        use = "Use the official figure: this model is given for research."
    elif model == "care-homes":
        use = "Quote the official figure. Use the modelled one only to judge how much difference care homes make."
    why = f"The model {MODEL_EFFECTS.get(model, DEFAULT_EFFECT)}"
    return {"why": in_offices_words(results, why), "use": in_offices_words(results, use)}


def pool_names(results: Results) -> pd.Series:
    """Return the names of the other areas with which each small area was combined to have enough data.

    There is one text for each row of the main table of life expectancy at birth, with the names joined by semicolons.
    It is empty for a place that was not combined.
    """
    areas, others = results.geography.areas, results.headline["pooled_with"]
    name_of = dict(zip(areas.codes, areas.names, strict=True))
    names = {codes: [name_of.get(code, code) for code in codes.split(";")] for codes in others.unique()}
    return others.map({codes: "; ".join(each) for codes, each in names.items()})


def english_list(items: Sequence[str], word: str = "and") -> str:
    """Join items as an English list, such as `a, b and c`. `word` goes before the last item."""
    return f" {word} ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def flags_in(columns: Iterable[pd.Series]) -> list[Flag]:
    """Return every flag that occurs in any of the given `flags` columns."""
    labels = [text for column in columns for text in column.dropna().unique()]
    bits = np.bitwise_or.reduce(from_labels(labels))
    return [flag for flag in Flag if flag.bit & bits]
