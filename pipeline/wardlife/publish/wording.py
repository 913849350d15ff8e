"""What the workbook and the report both say about a release, in plain sentences."""

import re
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from wardlife.core.flags import Flag, from_labels, withheld
from wardlife.core.geography import AREA, NATION
from wardlife.core.text import BANNERS, counted
from wardlife.indicators.change import CHANGE
from wardlife.indicators.inequality import INEQUALITY
from wardlife.indicators.results import Results
from wardlife.publish.labels import Labels
from wardlife.publish.shown import frame_of, has_parents, nation_name
from wardlife.release.manifest import DRAFT
from wardlife.release.revision.comparison import REVISIONS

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
_FEWEST_FOR_PERCENTILES = 40
_NOTES_ON_FLAGS = {
    r"The \d+-year window is": Flag.YEARS_EXTENDED,
    r"No window of \d+ years or more": Flag.YEARS_EXTENDED,
    r"Counts of deaths below": Flag.COUNT_WITHHELD,
}
"""How a note starts, and the flag of the rows that it concerns."""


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


def release_facts(results: Results) -> dict[str, str]:
    """Who published this release, which it is, and why it was made, as far as they are known."""
    publish, made = results.config.publish, results.made
    facts = {
        "Release": release_name(period(results), results.release),
        "Date": made and f"{made.day} {made:%B %Y}",
        "Next release": publish.next_release,
        "Published by": publish.publisher,
        "Reason for this release": results.reason,
        "Source": publish.source,
        "Licence": publish.licence,
    }
    return {name: text for name, text in facts.items() if text}


def caution(results: Results) -> str:
    return labels(results).put_in(CAUTION)


def flag_text(results: Results, flag: Flag) -> str:
    """Its description, in the office's words."""
    text = flag.description if has_parents(results) else flag.description.replace("the parent or ", "")
    return labels(results).put_in(text)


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
        labels(results).put_in(note)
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


def main_points(results: Results) -> list[str]:
    areas = results.headline[results.headline["level"] == AREA]
    points = [
        _nation(results),
        _change(results),
        _spread(areas),
        _inequality(results),
        _coverage(areas),
        revision(results),
    ]
    return [labels(results).put_in(point) for point in points if point]


def _for_each_sex(texts: Iterable[tuple[str, str]]) -> str:
    return listed([f"{text} for {PEOPLE[sex]}" for sex, text in texts])


def _nation(results: Results) -> str:
    rows = results.headline[results.headline["level"] == NATION]
    shown = rows.dropna(subset="life_expectancy")
    figures = _for_each_sex((row.sex, f"{row.life_expectancy:.1f} years") for row in shown.itertuples())
    sentence = figures and f"Across all areas, life expectancy at birth in {period(results)} was {figures}."
    if len(shown) < len(rows):
        return f"{sentence} A figure for all areas together is withheld.".strip()
    if Flag.INCOMPLETE in flags_in([rows["flags"]]):
        return f"{sentence} Some areas' deaths are missing, so this may be too high."
    return sentence


def _change(results: Results) -> str:
    """The nation's, since each period that it is measured from."""
    if (frame := frame_of(results, CHANGE.name)) is None:
        return ""
    rows, window = frame[frame["level"] == NATION].dropna(subset="change"), results.units.windows.standard
    sentences = []
    for year, changes in rows.groupby("from_year", sort=False):
        back = results.year - int(str(year))
        moves = {row.sex: _move(row.verdict, abs(row.change)) for row in changes.itertuples()}
        alike = len({*moves.values()}) == 1 < len(moves)
        moved = f"{next(iter(moves.values()))} for {listed([PEOPLE[sex] for sex in moves])}"
        since = years(window.first - back, window.last - back)
        sentences.append(f"Since {since}, it {moved if alike else _for_each_sex(moves.items())}.")
        if {Flag.DOUBTFUL_INPUT, Flag.INCOMPLETE}.intersection(flags_in([changes["flags"]])):
            sentences[-1] = f"{sentences[-1][:-1]}, on counts of which some are in doubt."
    return " ".join(sentences)


def _move(verdict: str, size: float) -> str:
    if verdict == "similar":
        return "showed no clear change"
    return f"{verdict} by {f'{size:.1f}' if size >= 0.05 else 'under 0.1'} years"


def _spread(areas: pd.DataFrame) -> str:
    """The highest and lowest of many areas are mostly chance, so the middle nine tenths are quoted."""
    figures = areas.dropna(subset="life_expectancy").groupby("sex", sort=False)["life_expectancy"]
    if not len(figures) or figures.nunique().min() < 2:
        return ""
    many = figures.size().min() >= _FEWEST_FOR_PERCENTILES
    tail = 0.05 if many else 0
    ranges = _for_each_sex(
        (sex, f"between {each.quantile(tail):.1f} and {each.quantile(1 - tail):.1f} years")
        for sex, each in figures
    )
    return f"{'Nine in ten areas had figures' if many else 'The figures for areas lay'} {ranges}."


def _inequality(results: Results) -> str:
    if (frame := frame_of(results, INEQUALITY.name)) is None:
        return ""
    rows = frame[frame["level"] == NATION].dropna(subset="slope_index")
    gaps = _for_each_sex(
        (row.sex, f"{abs(row.slope_index):.1f} years {'higher' if row.slope_index >= 0 else 'lower'}")
        for row in rows.itertuples()
    )
    return gaps and (
        f"In the least deprived areas, life expectancy was {gaps} than in the most deprived, by the slope index "
        "of inequality."
    )


def _coverage(areas: pd.DataFrame) -> str:
    places = areas.drop_duplicates("area_code")
    bits = from_labels(places["flags"])
    pooled = Flag.MERGED.on(bits)
    extended = (Flag.YEARS_EXTENDED.on(bits) & ~pooled & ~withheld(bits)).sum()
    gaps = areas["life_expectancy"].isna().groupby(areas["area_code"])
    wholly = gaps.all().sum()
    partly = gaps.any().sum() - wholly

    pools = counted(places.loc[pooled, "unit_code"].nunique(), "group")
    pooling = f"{pooled.sum():,} are pooled into {pools} to reach the minimum population"
    sentences = [f"Of {counted(len(places), 'area')}, {pooling}."] if pooled.any() else []
    if extended:
        sentences.append(
            f"Extra years are used for {counted(int(extended), 'other area' if pooled.any() else 'area')}."
        )
    if wholly:
        sentences.append(f"Figures are withheld for {counted(wholly, 'area')}.")
    if partly:
        sentences.append(
            f"In {counted(partly, 'area')}, a figure is withheld for one sex and shown for another."
        )
    return " ".join(sentences)


def revised_rows(results: Results) -> pd.DataFrame:
    return results.headline[Flag.REVISED.on(from_labels(results.headline["flags"]))]


def revision(results: Results) -> str:
    if (frame := frame_of(results, REVISIONS.name)) is None:
        return ""
    revised = revised_rows(results)
    if not len(revised):
        return "No figure differs from the previous release at one decimal place."
    largest = frame["change"].abs().max()
    return (
        f"This release revises {len(revised):,} of {counted(len(results.headline), 'figure')} for life "
        f"expectancy at birth.{f' The largest change is {largest:.1f} years.' if largest >= 0.05 else ''}"
    )
