"""Select and format the figures that the workbook and the report show.

Figures are put in the row order of the "headline table": the main table of life expectancy at birth, with one row for
each place and sex.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from wardlife.config.models import CARE_HOME_MODEL
from wardlife.config.publish import Publish
from wardlife.core.causes import ALL_CAUSES, NOT_STATED, OTHER_CAUSES
from wardlife.core.columns import KEY
from wardlife.core.geography import PARENT
from wardlife.core.icd import CHAPTERS
from wardlife.core.language import _, in_context, joined, message, number, own_text, plural, translated
from wardlife.core.quantities import Quantity, by_quantity
from wardlife.core.tables import positions_in
from wardlife.core.topics import HEALTH_TOPIC, TOPICS
from wardlife.estimation.models.model_runs import MODELLED
from wardlife.estimation.standardised import INDICATORS
from wardlife.indicators.life_expectancy import QUANTITIES
from wardlife.indicators.mortality import MORTALITY
from wardlife.publish.quantity_words import quantity_description, quantity_title, title_at_age
from wardlife.release.results import Results
from wardlife_kernels.arrays import Ints
from wardlife_kernels.columns import RADIX

AT_BIRTH = "life_expectancy"
HEALTHY_AGES = (0, 65)
PERIOD_MEASURE = message(
    "Life expectancy at birth is how long a newborn would live, on average, at the place's death rates in these "
    "years. It is not a forecast."
)
MOST_EXTRA_DECIMALS = 2
"""The most decimal places that are added to confidence limits that would otherwise look equal."""
_UNNAMED = Publish().nation_name
YEARS = message("years")
"""The unit of life expectancy."""
MORTALITY_UNITS = {
    name: message("per 100,000") if each.uses_standard else "" for name, each in INDICATORS.items()
}
_NEEDS_NO_DECIMALS = 1000
_BUILT_IN_CAUSES = {name: name for name in (*CHAPTERS, OTHER_CAUSES, NOT_STATED)}
"""The translatable form of each name of a cause that wardlife gives itself."""


@dataclass(frozen=True)
class ShownIndicator:
    """One measure that the report or the workbook shows, such as life expectancy at 65, with all its figures.

    Its words are in the language that was current when it was made.
    """

    key: str
    """The identifier that selects this measure in a link to the report, such as `life_expectancy:65`."""
    title: str
    description: str
    figures: pd.DataFrame
    """A frame of `value`, `lower`, `upper` and `flags`, with one row for each row of the headline table.

    `flags` is null in rows to which the measure does not apply.
    """
    unit: str = field(default_factory=lambda: translated(YEARS))
    decimals: int = 1
    in_workbook: bool = True
    """Whether `indicator_sheets` gives the measure a worksheet. The report shows every measure."""
    model: str = ""
    """The name of the model that made the figures, or "" if they are not modelled."""
    survey: str = HEALTH_TOPIC.name
    """The topic of the survey on which the figures rest, if they rest on one."""


def list_shown_indicators(results: Results) -> list[ShownIndicator]:
    """List every measure that a release shows, with life expectancy at birth first."""
    figures = _aligned_figures(results, results.headline, "life_expectancy")
    at_birth = ShownIndicator(AT_BIRTH, _("Life expectancy at birth"), translated(PERIOD_MEASURE), figures)
    return [at_birth, *_quantities(results), *_healthy(results), *_modelled(results), *_mortality(results)]


def optional_frame(results: Results, name: str) -> pd.DataFrame | None:
    """Return a release's table of this name as a data frame, or None if the release has no such table."""
    return results.tables[name].frame if name in results.tables else None


def align_rows(results: Results, frame: pd.DataFrame) -> pd.DataFrame:
    """Reorder a frame to match the main table of life expectancy at birth row for row, by place and sex.

    Where the frame has no row for a place and sex, the values are null.
    """
    keys = results.headline[list(KEY)]
    values = scatter_rows(frame.drop(columns=list(KEY)), headline_positions(results, frame), len(keys))
    return keys.join(values)


def headline_positions(results: Results, frame: pd.DataFrame) -> Ints:
    """Return, for each row of a frame, the position of its place and sex in the main life expectancy table, or -1."""
    if len(frame) == len(results.headline) and all(
        frame[name].array.equals(results.headline[name].array) for name in KEY
    ):
        return np.arange(len(frame))
    return positions_in(results.headline[list(KEY)], frame)


def scatter_rows(frame: pd.DataFrame, positions: Ints, length: int) -> pd.DataFrame:
    """Return a frame of `length` rows in which each row of `frame` is at its given position, and the rest are null.

    A row whose position is negative is left out.
    """
    if np.array_equal(positions, np.arange(length)):
        return frame.reset_index(drop=True)
    return frame[positions >= 0].set_axis(positions[positions >= 0]).reindex(range(length))


def companion_table(results: Results, indicator: ShownIndicator, name: str) -> pd.DataFrame | None:
    """Return the table of comparisons between places, of the trend or of change over time for a measure, or None.

    `name` is `comparisons`, `trend` or `change`. Only life expectancy at birth has such tables, whether official or
    modelled.
    """
    if not indicator.model:
        return optional_frame(results, name) if indicator.key == AT_BIRTH else None
    if (frame := optional_frame(results, f"{MODELLED.name}_{name}")) is None:
        return None
    own = frame["model"] == indicator.model
    return frame if own.all() else frame[own] if own.any() else None


def has_parents(results: Results) -> bool:
    """Return whether a release's areas belong to more than one parent (a larger area, such as a district).

    A single parent equals the nation, and is not shown.
    """
    return len(results.geography.parents) > 1


def shown_levels(results: Results) -> list[str]:
    """Return the geographic levels to show, such as area and nation, in the order of the main life expectancy table."""
    levels = [level.name for level in results.geography.places.levels]
    return [level for level in levels if level != PARENT or has_parents(results)]


def given_nation_name(results: Results) -> str:
    """Return the name that the office gave to the nation, or else that of its only parent, or else ""."""
    name, parents = results.config.publish.nation_name, results.geography.parents
    if name != _UNNAMED:
        return _marked_if_simulated(results, own_text(name))
    is_named_by_parent = not has_parents(results) and parents.names[0] != parents.codes[0]
    return _marked_if_simulated(results, own_text(str(parents.names[0]))) if is_named_by_parent else ""


def nation_name(results: Results) -> str:
    """Return the name to show for the nation, which is `All areas` if it has none."""
    return given_nation_name(results) or _marked_if_simulated(results, _("All areas"))


def _marked_if_simulated(results: Results, name: str) -> str:
    is_marked = results.headline["area_name"].iloc[-1] != results.config.publish.nation_name
    return _("{name} (simulated)", name=name) if is_marked else name


def cause_name(name: str) -> str:
    """Return the name of a cause of death in the current language. An office's own needs an entry in its catalogue."""
    return translated(_BUILT_IN_CAUSES[name]) if name in _BUILT_IN_CAUSES else own_text(name)


def limit_decimals(lower: ArrayLike, upper: ArrayLike, decimals: int = 1) -> Ints:
    """Return, for each interval, the fewest decimal places at which its two limits differ.

    The result is from `decimals` to `MOST_EXTRA_DECIMALS` more. It is `decimals` if the limits never differ.
    """
    choices = range(decimals, decimals + MOST_EXTRA_DECIMALS + 1)
    lower, upper = np.asarray(lower, np.float64), np.asarray(upper, np.float64)
    return np.select([lower.round(each) < upper.round(each) for each in choices], list(choices), decimals)


def value_decimals(value: float, lower: float, upper: float, decimals: int = 1) -> int:
    """Return the number of decimal places to show for a value beside its confidence limits.

    That is `decimals`, unless the rounded value would lie outside its limits, as in `19.0 (18.95 to 18.99)`. The
    value then has as many places as the limits.
    """
    finer = int(limit_decimals(lower, upper, decimals))
    inside = np.round(lower, finer) <= np.round(value, decimals) <= np.round(upper, finer)
    return decimals if inside else finer


def interval_text(lower: float, upper: float, decimals: int = 1) -> str:
    """Format a confidence interval as `75.6 to 75.8`, adding decimal places if its limits would look equal.

    Limits that still look equal, as those rounded for publication may, give text such as `less than 0.1 wide`.
    """
    for finer in range(decimals, decimals + MOST_EXTRA_DECIMALS + 1):
        if (low := number(lower, finer)) != (high := number(upper, finer)):
            low_text, high_text = (each.replace("-", "\N{MINUS SIGN}") for each in (low, high))
            return in_context("limits of an interval", "{lower} to {upper}", lower=low_text, upper=high_text)
    return _("less than {width} wide", width=number(10.0**-decimals, decimals))


def _aligned_figures(results: Results, frame: pd.DataFrame, value: str) -> pd.DataFrame:
    """Return a table's column `value` with its confidence limits and flags, reordered for display.

    The rows match those of the main table of life expectancy at birth, by place and sex.
    """
    figures = frame[[value, "lower", "upper", "flags"]].rename(columns={value: "value"})
    return scatter_rows(figures, headline_positions(results, frame), len(results.headline))


def _quantities(results: Results) -> Iterator[ShownIndicator]:
    """Yield the title, description and figures of each extra life table measure, such as life expectancy at 65."""
    if (frame := optional_frame(results, QUANTITIES.name)) is None:
        return
    for quantity, rows in by_quantity(frame):
        name, age, end = quantity.name, quantity.age, quantity.end_age
        if quantity == Quantity(AT_BIRTH):
            continue
        description = quantity_description(quantity)
        if rows["lower"].isna().all() and rows["mc_lower"].notna().any():
            rows = rows.assign(lower=rows["mc_lower"], upper=rows["mc_upper"])
            description = joined([description, _("The limits are from Monte Carlo simulation.")])
        decimals = quantity.shown_decimals
        unit = {0: _("per {number} born", number=number(RADIX)), 1: translated(YEARS), 3: ""}[decimals]
        ages = f"{age}" if end is None else f"{age}-{end}"
        title = quantity_title(quantity)
        figures = _aligned_figures(results, rows, "value")
        yield ShownIndicator(f"{name}:{ages}", title, description, figures, unit, decimals)


def _healthy(results: Results) -> Iterator[ShownIndicator]:
    """Yield the figures to show for healthy and disability-free life expectancy at birth and at 65, if any."""
    for topic in TOPICS.values():
        if (name := topic.figure) not in results.tables:
            continue
        frame = pd.concat(piece[piece["age"].isin(HEALTHY_AGES)] for piece in results.tables[name].pieces())
        description = translated(topic.description)
        for age in filter(results.ages.__contains__, HEALTHY_AGES):
            figures = _aligned_figures(results, frame[frame["age"] == age], name)
            key, title = f"{name}:{age}", title_at_age(topic.title, age)
            yield ShownIndicator(key, title, description, figures, in_workbook=age == 0, survey=topic.name)


def _modelled(results: Results) -> Iterator[ShownIndicator]:
    """Yield the title, description and figures to show for each statistical model's life expectancy at birth."""
    if (frame := optional_frame(results, MODELLED.name)) is None:
        return
    models = frame.groupby("model", sort=False)
    for model, rows in models:
        title = model_title(str(model)) if len(models) > 1 else _("Modelled life expectancy")
        description = _("A model's estimate of life expectancy at birth. It is not the official figure.")
        if model == CARE_HOME_MODEL:
            title = _("Modelled life expectancy allowing for care homes")
            description = _(
                "A model's estimate of life expectancy at birth, with the same share of care-home residents as "
                "{nation} in place of the local one. It is not the official figure, and is given only where a place "
                "needs no pooling or extra years to be large enough."
            )
        figures = _aligned_figures(results, rows, "life_expectancy")
        yield ShownIndicator(f"modelled:{model}", title, description, figures, model=str(model))


def model_title(model: str) -> str:
    """Return the title of one model's figures, such as `Modelled life expectancy (hierarchical)`."""
    return _("Modelled life expectancy ({model})", model=model)


def _mortality(results: Results) -> Iterator[ShownIndicator]:
    """Yield the title, description and figures to show for each age-adjusted measure of mortality and range of ages.

    Only the figures for all causes of death together are included.
    """
    if MORTALITY.name not in results.tables:
        return
    frame = pd.concat(
        piece[piece["cause"] == ALL_CAUSES] for piece in results.tables[MORTALITY.name].pieces()
    )
    rounded = bool(results.config.publish.smallest_count)
    for (name, age, end), rows in frame.groupby(["indicator", "age", "end_age"], dropna=False, sort=False):
        age, end = int(age), None if pd.isna(end) else int(end)
        yield ShownIndicator(
            f"{name}:{age}" if end is None else f"{name}:{age}-{end}",
            mortality_title(name, ALL_CAUSES, age, end),
            translated(INDICATORS[name].description),
            _aligned_figures(results, rows, "value"),
            translated(MORTALITY_UNITS[name]),
            decimals=0 if rounded or rows["value"].median() >= _NEEDS_NO_DECIMALS else 1,
            in_workbook=False,
        )


def mortality_title(indicator: str, cause: str, age: int, end_age: int | None) -> str:
    """Return the title of a measure of mortality, such as a death rate, followed by its ages and its cause of death.

    The cause is left out for a measure of all causes together.
    """
    named_cause = "" if cause == ALL_CAUSES else cause_name(cause)
    return joined([INDICATORS[indicator].title, age_range(age, end_age), named_cause], ", ")


def age_range(age: int, end_age: int | None) -> str:
    """Return a range of ages as text, such as `ages 15 to 44`.

    `end_age` is the first age beyond the range, or None if the range has no upper limit.
    """
    if end_age is None:
        return _("ages {age} and over", age=age) if age else _("all ages")
    return (
        _("ages {first} to {last}", first=age, last=end_age - 1)
        if age
        else plural("ages under {age}", "ages under {age}", end_age, age=end_age)
    )
