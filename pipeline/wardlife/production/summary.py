"""Summarise a finished run, for the terminal and for Prefect."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from wardlife.core.flags import WITHHOLDING, Flag, from_labels, withheld
from wardlife.core.geography import NATION
from wardlife.core.text import TextBlock, TextTable, counted
from wardlife.indicators.doubted_findings import left_out_for_doubt
from wardlife.production.releasing import Outcome
from wardlife.production.series import outdated_series
from wardlife.publish.disclosure_page import DISCLOSURE_PAGE
from wardlife.publish.files import CHECKS_PAGE
from wardlife.publish.revision_text import summarise_revision
from wardlife.publish.translation.languages import describe_untranslated
from wardlife.release.history import State, approval_command
from wardlife.release.manifest import DRAFT, INTERNAL, MANIFEST
from wardlife.release.opening import Release
from wardlife.release.results import Results

NOTES_SHOWN = 5
WARNINGS_SHOWN = 3
EXAMPLES_SHOWN = 2
NARROW_LIMITS = (
    "For small areas these limits are known to be somewhat too narrow. "
    "`open_band_variance = true` under [method] widens them, and "
    '`preset = "calibrated"` balances them too.'
)
WITHHOLDING_LIMITS = (
    "Small counts can still be worked out by comparing this release with one for overlapping years, or with a revision "
    'whose deaths differ. Withholding cannot prevent that: `protection = "noise"` under [publish] is for it.'
)
UNPROTECTED = (
    "With the population, the public files allow deaths by age to be worked out. `smallest_count` under [publish] "
    "prevents that."
)


def summarise(outcome: Outcome, *, examples: int = EXAMPLES_SHOWN) -> list[TextBlock]:
    """Describe a run's areas, figures, notes, warnings and files.

    `examples` is how many places each warning names. Examples may quote counts of deaths.
    """
    release, added = outcome.release, outcome.added
    is_draft = release.manifest.release == DRAFT
    warnings = _warnings(outcome, examples)
    if added is None:
        stands = ", which stands" * (outcome.state is State.CURRENT)
        unchanged = f"Nothing has changed since release {release.name}{stands}. No release was added."
        text_blocks = [TextBlock(lines=[unchanged, f"It is in {release.path}"]), warnings]
    else:
        text_blocks = [
            _areas(added, release),
            _figures(added),
            *([summarise_revision(added.comparison, added.revision)] if added.comparison else []),
            _suggest_population_study(added),
            _notes(added),
            warnings,
            TextBlock("Translations", describe_untranslated(added.config)),
            _files(release, added),
            TextBlock(lines=[] if is_draft else list(outdated_series(release.path.parent.parent))),
        ]
    text_blocks.append(TextBlock(lines=list(describe_state(outcome))))
    return [text_block for text_block in text_blocks if text_block.lines or text_block.table]


def describe_state(outcome: Outcome) -> Iterator[str]:
    """Yield sentences that say what is left to do, if a run's release or a later one is not current."""
    release, history = outcome.release, outcome.history
    year = release.manifest.year
    current = f"{year}/{history.current} is current" if history.current else f"{year} has no current release"
    if outcome.state is State.AWAITING_APPROVAL:
        yield f"Release {release.name} is awaiting approval. Until then it cannot be exported, and {current}."
        yield f"To approve it: {approval_command(release)}"
    elif outcome.state is State.WITHDRAWN:
        withdrawal = history.entries(release.manifest.release, "withdrawn")[0]
        yield f"Release {release.name} was {withdrawal}, and {current}."
        yield "To make another release, correct the input or the settings."
    elif outcome.state and history.latest and history.state(history.latest) is State.AWAITING_APPROVAL:
        yield f"The later {year}/{history.latest} has other input or settings, and was never approved."


def unaccepted_warnings(release: Release) -> Iterator[str]:
    """Yield a sentence that names the warnings of a release that the office has not accepted, if it has any."""
    if names := dict.fromkeys(each.name for each in release.manifest.warnings or () if not each.accepted):
        yield f"It has warnings that are not accepted: {', '.join(names)}. The evidence is in {CHECKS_PAGE}."


def _areas(results: Results, release: Release) -> TextBlock:
    """Tabulate, for a run's summary, how the areas reached the minimum population for a figure.

    It counts the areas that were large enough, that used more years of data, that were combined with others, and that
    were withheld for each reason.
    """
    areas = results.headline.loc[results.headline["level"] == "area", ["flags", "unit_code"]]
    sexes = len(results.config.method.sexes)
    by_sex = from_labels(areas["flags"]).reshape(-1, sexes)
    flags = np.bitwise_or.reduce(by_sex, axis=1)
    shown, pooled, longer = ~withheld(flags), Flag.MERGED.on(flags), Flag.YEARS_EXTENDED.on(flags)
    units = areas["unit_code"].iloc[::sexes][shown & pooled].nunique()
    years, groups = counted(len(results.units.windows.standard.years), "year"), counted(units, "group")
    rows = [
        ((shown & ~pooled & ~longer).sum(), f"large enough with {years} of data"),
        ((shown & ~pooled & longer).sum(), "needed more years"),
        ((shown & pooled).sum(), "pooled with other areas" + (f", into {groups}" if units else "")),
        *(_withheld(by_sex) if not shown.all() else [(0, "withheld")]),
    ]
    name = f"Draft for {results.year}" if results.release == DRAFT else f"Release {release.name}"
    title = f"{name}: {counted(len(flags), 'area')}, {results.units.windows.standard.description}"
    return TextBlock(
        title, table=TextTable(("", ""), [(f"{count:,}", what) for count, what in rows], numbers=[0])
    )


def _withheld(by_sex: np.ndarray) -> Iterator[tuple[int, str]]:
    """Yield, for each reason for withholding figures, the number of areas affected and a description.

    `by_sex` holds the flags of each area and sex. An area with several reasons counts only under the first.
    """
    left = np.ones(len(by_sex), dtype=bool)
    for flag in WITHHOLDING:
        these = left & flag.on(by_sex).any(axis=1)
        left &= ~these
        if these.any():
            partly = (these & ~withheld(by_sex).all(axis=1)).sum()
            aside = f" ({partly:,} of them shown for another sex)" if partly else ""
            yield int(these.sum()), f"withheld as {flag.label}{aside}. {flag.description}"


def _figures(results: Results) -> TextBlock:
    rows = []
    needed = results.headline[["level", "area_name", "sex", "life_expectancy", "flags"]]
    for sex, figures in needed.groupby("sex", sort=False):
        nation = figures.loc[figures["level"] == NATION, "life_expectancy"].iloc[0]
        areas = figures[figures["level"] == "area"].dropna(subset="life_expectancy")
        areas = areas[~Flag.DOUBTFUL_INPUT.on(from_labels(areas["flags"]))]
        whole = "withheld" if np.isnan(nation) else f"{nation:.1f}"
        rows.append((sex, whole, *_range(areas)))
    headings = ("", "nation", "median area", "lowest", "highest")
    doubted = Flag.DOUBTFUL_INPUT.on(from_labels(needed["flags"][needed["level"] == "area"]))
    lines = [left_out_for_doubt(doubted).strip()] * bool(doubted.any())
    return TextBlock("Life expectancy at birth", lines, table=TextTable(headings, rows, numbers=[1, 2]))


def _range(areas: pd.DataFrame) -> tuple[str, ...]:
    if areas.empty:
        return ("none", "", "")
    years = areas["life_expectancy"]
    ends = (f"{years[row]:.1f} {areas['area_name'][row]}" for row in (years.idxmin(), years.idxmax()))
    return (f"{years.median():.1f}", *ends)


def _suggest_population_study(results: Results) -> TextBlock:
    """Suggest learning the error of the population, if this release revises the population."""
    comparison = results.comparison
    if not (
        comparison
        and any(each.kind == "input" and each.name == "population" for each in comparison.differences)
    ):
        return TextBlock()
    command = f"wardlife study population OLD.toml NEW.toml --year {results.year}"
    line = (
        "The population was revised. If that was for a census, the two versions show how far your estimates can be "
        f"out, which intervals can allow for. That is optional, and need not hold up this release. To measure "
        f"it, keep a copy of the configuration that names the old population, and run: {command}"
    )
    return TextBlock("Error in the population", [line])


def _notes(results: Results) -> TextBlock:
    lines = list(results.notes[:NOTES_SHOWN])
    if len(results.notes) > NOTES_SHOWN:
        lines.append(f"and {len(results.notes) - NOTES_SHOWN} more, in {MANIFEST}")
    return TextBlock("Notes", lines if results.config.method.open_band_variance else [*lines, NARROW_LIMITS])


def _warnings(outcome: Outcome, examples: int) -> TextBlock:
    every = outcome.warnings
    warnings = [each for each in every if not each.accepted]
    lines = [str(replace(each, examples=each.examples[:examples])) for each in warnings[:WARNINGS_SHOWN]]
    if len(warnings) > WARNINGS_SHOWN:
        lines.append(f"and {len(warnings) - WARNINGS_SHOWN} more")
    if accepted := dict.fromkeys(each.doubt.label for each in every if each.accepted):
        lines.append(f"Accepted: {', '.join(accepted)}.")
    lines += dict.fromkeys(entry.sentence for each in every for entry in each.acceptances)
    if warnings:
        headline = outcome.added.headline if outcome.added else outcome.release.life_expectancy
        flags = from_labels(headline["flags"])
        if doubted := Flag.DOUBTFUL_INPUT.on(flags).sum():
            lines.append(f"Flagged {Flag.DOUBTFUL_INPUT.label}: {doubted:,} of {counted(len(flags), 'row')}.")
        lines.append(
            f"The evidence is in {CHECKS_PAGE}. Mend the input, or name a warning in [checks] accept."
        )
    return TextBlock(counted(len(warnings), "warning") if warnings else "Warnings", lines)


def _files(release: Release, results: Results) -> TextBlock:
    public = [name for name in release.manifest.outputs if "/" not in name]
    for_people = [name for name in public if name.endswith((".html", ".xlsx", "life_expectancy.csv"))]
    named = for_people or ["life_expectancy.parquet"]
    others = counted(len({MANIFEST, *public} - {*named}), "other file")
    lines = [
        f"{', '.join(named)} and {others}",
        f"{INTERNAL}/ holds deaths by age, and is not for publication",
    ]
    if not results.config.publish.smallest_count:
        lines.append(UNPROTECTED)
    else:
        lines.append(f"{DISCLOSURE_PAGE} says what was done to protect small counts, and what risks remain")
        if results.config.publish.protection == "withhold":
            lines.append(WITHHOLDING_LIMITS)
    return TextBlock(f"The {DRAFT if results.release == DRAFT else 'release'} is in {release.path}", lines)
