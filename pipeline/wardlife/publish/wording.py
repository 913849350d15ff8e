"""What the workbook and the report both say about a release, in plain sentences."""

import re
from collections.abc import Iterable, Sequence
from datetime import date

import numpy as np
import pandas as pd

from wardlife.core.flags import Flag, from_labels
from wardlife.core.text import BANNERS
from wardlife.indicators.results import Results
from wardlife.publish.labels import Labels
from wardlife.publish.shown import has_parents, nation_name
from wardlife.release.manifest import DRAFT

PEOPLE = {"male": "males", "female": "females", "persons": "persons"}
CAUTION = (
    "A small area has few deaths, so its figure moves by chance from one period to the next. Read each figure "
    "with its confidence interval, and make little of a small difference or of a place in a ranking."
)
_STEADIER = "That makes its figure steadier, but it can understate a real extreme."
MODELS_DO = {
    "hierarchical": f"also draws on other areas. {_STEADIER}",
    "hierarchical-time": f"also draws on other areas and on earlier years. {_STEADIER}",
}
FITS_A_CURVE = "replaces the observed death rates with fitted ones."
_NOTES_ON_FLAGS = {
    r"The \d+-year window is": Flag.YEARS_EXTENDED,
    r"No window of \d+ years or more": Flag.YEARS_EXTENDED,
    r"Counts of deaths below": Flag.COUNT_WITHHELD,
}
"""How a note starts, and the flag of the rows that it concerns."""
_OF_PARENTS = re.compile(r"(its|the|a) parent('s)? or |(its|the area's) parent, | inside their parent area")


def labels(results: Results) -> Labels:
    return Labels(results.config.geography)


def years(first: int, last: int) -> str:
    return str(first) if first == last else f"{first} to {last}"


def period(results: Results) -> str:
    window = results.units.windows.standard
    return years(window.first, window.last)


def title(results: Results) -> str:
    """With the nation and the period, unless the office gave its own."""
    ours = f"Life expectancy by {labels(results).one()}, {nation_name(results)}: {period(results)}"
    return results.config.publish.title or ours


def release_name(period: str, release: str) -> str:
    """Such as `2016 to 2018, revision 1`, for `r002`."""
    if release == DRAFT:
        return f"{period}, draft"
    revisions = int(release.removeprefix("r") or 1) - 1
    return f"{period}, {f'revision {revisions}' if revisions else 'first release'}"


def level(results: Results) -> str:
    """Such as `95%`."""
    return f"{100 * results.config.method.confidence:g}%"


def date_text(day: date | None) -> str:
    return f"{day.day} {day:%B %Y}" if day else ""


def release_facts(results: Results) -> dict[str, str]:
    """Who published this release, which it is, and why it was made, as far as they are known."""
    publish = results.config.publish
    facts = {
        "Release": release_name(period(results), results.release),
        "Date": date_text(results.made),
        "Next release": publish.next_release,
        "Published by": publish.publisher,
        "Reason for this release": results.reason,
        "Source": publish.source,
        "Licence": publish.licence,
    }
    return {name: text for name, text in facts.items() if text}


def caution(results: Results) -> str:
    return labels(results).put_in(CAUTION)


def in_offices_words(results: Results, text: str) -> str:
    """With its labels, and with no word of a parent where the only one is the nation."""
    if not has_parents(results):
        text = _OF_PARENTS.sub("", text).replace("the parent area", "the nation")
    return labels(results).put_in(text)


def flag_text(results: Results, flag: Flag) -> str:
    return in_offices_words(results, flag.description)


def notes(results: Results) -> list[str]:
    """The notes for the public, in the office's words, without the banners or any that concerns no row."""
    tables = [table for table in results.tables.values() if table.spec.public]
    present = flags_in(
        table.source["flags"]
        for table in tables
        if isinstance(table.source, pd.DataFrame) and "flags" in table.source
    )
    idle = [start for start, flag in _NOTES_ON_FLAGS.items() if flag not in present]
    idle += [] if has_parents(results) else [r"Of .* compared with the parent's"]
    return [
        in_offices_words(results, note)
        for note in results.notes
        if note not in BANNERS and not any(re.match(start, note) for start in idle)
    ]


def model_advice(results: Results, model: str) -> dict[str, str]:
    """What a model does that the official figure does not, and which of the two to use."""
    use = "Quote the official figure. To compare or rank areas, use the modelled one."
    if model not in MODELS_DO:
        use = "Use the official figure: this model is given for research."
    put_in = labels(results).put_in
    return {"why": put_in(f"The model {MODELS_DO.get(model, FITS_A_CURVE)}"), "use": put_in(use)}


def pool_names(results: Results) -> pd.Series:
    """For each row of the headline table, the names of the other areas in its pool. Empty if it stands alone."""
    areas, others = results.geography.areas, results.headline["pooled_with"]
    name_of = dict(zip(areas.codes, areas.names, strict=True))
    names = {codes: [name_of.get(code, code) for code in codes.split(";")] for codes in others.unique()}
    return others.map({codes: "; ".join(each) for codes, each in names.items()})


def listed(items: Sequence[str], word: str = "and") -> str:
    return f" {word} ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def flags_in(columns: Iterable[pd.Series]) -> list[Flag]:
    """Those that any of these `flags` columns holds."""
    bits = np.bitwise_or.reduce(
        from_labels([text for column in columns for text in column.dropna().unique()])
    )
    return [flag for flag in Flag if flag.bit & bits]


def revised_rows(results: Results) -> pd.DataFrame:
    return results.headline[Flag.REVISED.on(from_labels(results.headline["flags"]))]
