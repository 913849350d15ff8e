"""Say what a release covers, what it withholds and how wide its intervals are, from its public tables."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from wardlife.core.flags import WITHHOLDING, Flag, from_labels
from wardlife.core.geography import AREA, NATION
from wardlife.core.language import _, capitalised, listed, message, number, plural, translated
from wardlife.core.text import TextTable
from wardlife.indicators.life_expectancy import SAMPLING_LIMITS
from wardlife.publish import wording
from wardlife.publish.coverage import coverage_text
from wardlife.publish.quality.topic import QualityTopic, size_text
from wardlife.publish.shown import ShownIndicator, shown_levels
from wardlife.release.results import Results

REASONS = {
    Flag.DEATHS_MISSING: message("The records of deaths seem to be incomplete."),
    Flag.BELOW_MINIMUM: message("The place is too small for a reliable figure."),
    Flag.EXCLUDED: message("The publisher chose not to give a figure."),
    Flag.IMPLAUSIBLE: message("The figure came out too high, too low or too uncertain to trust."),
    Flag.NO_REFERENCE_RATE: message("Too little is known of one age group."),
    Flag.NO_SURVEY: message("No survey covers the place."),
    Flag.FIT_FAILED: message("The model could not give an answer."),
    Flag.CONFIDENTIAL: message("It is withheld to protect confidentiality."),
    Flag.TOO_SPARSE: message("The place is too small for the model."),
    Flag.TOO_FEW_GROUPS: message("Too few parts of the place have a figure."),
    Flag.TOO_FEW_DEATHS: message("There is too little to go on for a reliable rate."),
}
"""Why each flag withholds a figure, in words that say nothing of how many people died."""
_OTHER_REASON = message("The measure cannot be worked out for the place.")


def distinct_figures(results: Results, indicator: ShownIndicator | None = None) -> pd.DataFrame:
    """Return one row for each figure that the report has of a measure, by default life expectancy at birth.

    A pool has one row for each sex, except under a model, which fits each area alone. The figure is in `value`.
    """
    rows = results.headline.rename(columns={"life_expectancy": "value"})
    if indicator:
        rows = rows[["level", "area_code", "unit_code", "sex"]].join(indicator.figures)
    rows = rows[rows["level"].isin(shown_levels(results)) & rows["flags"].notna()]
    return rows if indicator and indicator.model else rows.drop_duplicates(["level", "unit_code", "sex"])


def describe_coverage(results: Results) -> QualityTopic:
    """Say which places, people, deaths and years a release covers."""
    labels, levels = wording.office_labels(results), shown_levels(results)
    sizes = {level: len(results.geography[level]) for level in levels if level != NATION}
    places = listed(
        [
            plural("{count} {level}", "{count} {level:plural}", size, level=labels.word(level))
            for level, size in sizes.items()
            if size
        ]
    )
    covers = coverage_text(results.config.model_dump(mode="json")).removesuffix(".")
    return QualityTopic(
        [
            _("The release covers {places}.", places=places),
            covers and _("Who is counted: {description}.", description=covers),
            *_describe_counts(results),
            *_describe_small_areas(results),
        ]
    )


def _describe_counts(results: Results) -> Iterator[str]:
    """Yield a sentence on the nation's deaths and average population for each sex."""
    period, years = wording.period_text(results), len(results.units.windows.standard.years)
    for row in results.headline[results.headline["level"] == NATION].to_dict("records"):
        people, population = translated(wording.PEOPLE[row["sex"]]), number(row["person_years"] / years)
        if pd.isna(row["deaths"]):
            yield _(
                "For {people}, the average population in {period} was {population}, and the number of deaths is "
                "withheld.",
                people=people,
                period=period,
                population=population,
            )
        else:
            yield plural(
                "For {people}, it counts {count} death in {period}, in an average population of {population}.",
                "For {people}, it counts {count} deaths in {period}, in an average population of {population}.",
                round(row["deaths"]),
                people=people,
                period=period,
                population=population,
            )


def _describe_small_areas(results: Results) -> Iterator[str]:
    """Yield sentences that count the pooled areas, and the areas with a figure that uses extra years."""
    areas = results.headline[results.headline["level"] == AREA]
    flags = from_labels(areas["flags"])
    if len(pooled := areas[Flag.MERGED.on(flags)]):
        yield plural(
            "There is {count} pool, in which {areas} {area:plural} share their figures.",
            "There are {count} pools, in which {areas} {area:plural} share their figures.",
            pooled["unit_code"].nunique(),
            areas=number(pooled["area_code"].nunique()),
        )
    if len(longer := areas[Flag.YEARS_EXTENDED.on(flags) & areas["life_expectancy"].notna()]):
        span = int(longer["first_year"].min()), int(longer["last_year"].max())
        yield plural(
            "Extra years, from within {period}, are used for {count} {area}.",
            "Extra years, from within {period}, are used for {count} {area:plural}.",
            longer["area_code"].nunique(),
            period=wording.years_text(*span, results.config.period.skip_years),
        )
        yield _("That includes any that are pooled.") * bool(len(pooled))


def describe_withholding(results: Results, indicators: Sequence[ShownIndicator]) -> QualityTopic:
    """Count the withheld figures by their reasons. The first of `indicators` is life expectancy at birth."""
    figures = distinct_figures(results)
    is_area, total = figures["level"] == AREA, number(len(figures))
    columns = [
        (_("At birth: {area:plural}"), _count_by_reason(figures[is_area])),
        (_("At birth: wider places"), _count_by_reason(figures[~is_area])),
    ]
    if others := [_count_by_reason(distinct_figures(results, each)) for each in indicators[1:]]:
        columns.append((_("Other measures"), np.sum(others, axis=0)))
    reasons = [*(REASONS[flag] for flag in WITHHOLDING), _OTHER_REASON]
    rows = [
        (translated(reason), *map(number, counts))
        for reason, *counts in zip(reasons, *(counts for _heading, counts in columns), strict=True)
        if any(counts)
    ]
    headings = _("Why a figure is withheld"), *(heading for heading, _counts in columns)
    summary = _("No figure for life expectancy at birth is withheld.")
    if count := figures["value"].isna().sum():
        summary = plural(
            "Of the {total} figures for life expectancy at birth, {count} is withheld.",
            "Of the {total} figures for life expectancy at birth, {count} are withheld.",
            count,
            total=total,
        )
    return QualityTopic(
        [
            summary,
            _("There is one figure for each place and sex."),
            _pool_note(figures),
            *_describe_withheld_counts(results, figures),
        ],
        TextTable(headings, rows, range(1, len(headings))) if rows else None,
        [_("The other measures are those that can be chosen in this report.")] * bool(rows and others),
    )


def _count_by_reason(figures: pd.DataFrame) -> list[int]:
    """Count the withheld figures under the first of `WITHHOLDING` that each has, and lastly those that have none."""
    flags = from_labels(figures.loc[figures["value"].isna(), "flags"])
    first = np.select([flag.on(flags) for flag in WITHHOLDING], range(len(WITHHOLDING)), len(WITHHOLDING))
    return np.bincount(first, minlength=len(WITHHOLDING) + 1).tolist()


def _pool_note(figures: pd.DataFrame) -> str:
    if not Flag.MERGED.on(from_labels(figures["flags"])).any():
        return ""
    return _("Pooled {area:plural} share one figure, and each pool is counted once.")


def _describe_withheld_counts(results: Results, figures: pd.DataFrame) -> Iterator[str]:
    """Yield sentences on how the counts of deaths are protected, if they are."""
    publish = results.config.publish
    if count := figures["deaths"].isna().sum():
        yield plural(
            "To protect confidentiality, the number of deaths is withheld for {count} figure at birth.",
            "To protect confidentiality, the number of deaths is withheld for {count} figures at birth.",
            count,
        )
        yield _("A withheld number is not always a small one.") * (publish.protection == "withhold")
    if publish.protection == "noise":
        yield _("Published numbers of deaths may be slightly altered. Life expectancy uses the true ones.")


def describe_intervals(results: Results) -> QualityTopic:
    """Tabulate the widths of the confidence intervals of life expectancy at birth, by level and sex."""
    figures, labels = distinct_figures(results), wording.office_labels(results)
    figures = figures.assign(width=figures["upper"] - figures["lower"]).dropna(subset=["value", "width"])
    if figures.empty:
        return QualityTopic([_("No figure for life expectancy at birth has a confidence interval.")])
    rows = []
    for (level, sex), widths in figures.groupby(["level", "sex"], sort=False)["width"]:
        places = _("{Nation}") if level == NATION else capitalised(labels.many(str(level)))
        name = _("{places}, {people}", places=places, people=translated(wording.PEOPLE[str(sex)]))
        rows.append((name, *map(size_text, (widths.min(), widths.median(), widths.max()))))
    headings = _("Width of the interval, in years"), _("Narrowest"), _("Median"), _("Widest")
    return QualityTopic(
        [
            _(
                "The table gives the widths of the {confidence} confidence intervals for life expectancy at birth. "
                "The wider an interval is, the less certain is its figure.",
                confidence=wording.confidence_text(results),
            ),
            _("The intervals allow for chance in the deaths, and for an assumed error in the population.")
            if SAMPLING_LIMITS.keys() <= set(figures.columns)
            else _("The intervals allow for chance in the deaths, but not for any error in the population."),
        ],
        TextTable(headings, rows, (1, 2, 3)),
        [
            _pool_note(figures),
            _("The widths are found from rounded limits.") * bool(results.config.publish.smallest_count),
        ],
    )
