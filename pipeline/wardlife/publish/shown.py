"""The figures that the workbook and the report show, each lined up with the rows of the headline table."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import ArrayLike

from wardlife.config.publish import Publish
from wardlife.core.causes import ALL_CAUSES
from wardlife.core.geography import PARENT
from wardlife.core.quantities import Quantity
from wardlife.core.tables import KEY
from wardlife.estimation.models.running import MODELLED
from wardlife.estimation.standardised import INDICATORS
from wardlife.indicators.health import HEALTHY_LIFE_EXPECTANCY
from wardlife.indicators.life_expectancy import QUANTITIES, by_quantity
from wardlife.indicators.mortality import MORTALITY
from wardlife.indicators.results import Results
from wardlife_kernels.arrays import Ints
from wardlife_kernels.columns import RADIX

AT_BIRTH = "life_expectancy"
HEALTHY_AGES = (0, 65)
PERIOD_MEASURE = (
    "Life expectancy at birth is how long a newborn would live, on average, at the place's death rates in these "
    "years. It is not a forecast."
)
MOST_EXTRA_DECIMALS = 2
_UNNAMED = Publish().nation_name
MORTALITY_UNITS = {name: "per 100,000" * each.uses_standard for name, each in INDICATORS.items()}
_NEEDS_NO_DECIMALS = 1000
_MODELLED_TITLE = "Modelled life expectancy"
_PER_RADIX = ("survivors", "years_remaining")


@dataclass(frozen=True)
class Indicator:
    key: str
    """Names it in a link to the report."""
    title: str
    description: str
    figures: pd.DataFrame
    """`value`, `lower`, `upper` and `flags` for each row of the headline table. `flags` is null where the
    indicator does not apply."""
    unit: str = "years"
    decimals: int = 1
    in_workbook: bool = True
    model: str = ""
    """The model that made it, if any."""


def indicators_of(results: Results) -> list[Indicator]:
    """Life expectancy at birth comes first."""
    figures = _figures(results, results.headline, "life_expectancy")
    at_birth = Indicator(AT_BIRTH, "Life expectancy at birth", PERIOD_MEASURE, figures)
    return [at_birth, *_quantities(results), *_healthy(results), *_modelled(results), *_mortality(results)]


def frame_of(results: Results, name: str) -> pd.DataFrame | None:
    return results.tables[name].frame if name in results.tables else None


def lined_up(results: Results, frame: pd.DataFrame) -> pd.DataFrame:
    """One row for each of the headline table's, null where `frame` has none."""
    keys = results.headline[list(KEY)]
    return keys.join(placed(frame.drop(columns=list(KEY)), rows_of(results, frame), len(keys)))


def rows_of(results: Results, frame: pd.DataFrame) -> Ints:
    """The position in the headline table of each row's key, or -1."""
    if len(frame) == len(results.headline) and all(
        frame[name].array.equals(results.headline[name].array) for name in KEY
    ):
        return np.arange(len(frame))
    # Merging on text is slow, so each key becomes one number.
    keys = [pa.table({name: each[name].astype("str") for name in KEY}) for each in (results.headline, frame)]
    known, asked = np.zeros(len(results.headline), np.int64), np.zeros(len(frame), np.int64)
    for name in KEY:
        texts = pc.unique(keys[0][name])
        codes = [pc.index_in(each[name], texts).fill_null(len(texts)).to_numpy() for each in keys]
        known, asked = known * (len(texts) + 1) + codes[0], asked * (len(texts) + 1) + codes[1]
    return pd.Index(known).get_indexer(pd.Index(asked))


def placed(frame: pd.DataFrame, positions: Ints, length: int) -> pd.DataFrame:
    """Each row at its position in a frame of this length, which is null elsewhere. A negative one is left out."""
    if np.array_equal(positions, np.arange(length)):
        return frame.reset_index(drop=True)
    return frame[positions >= 0].set_axis(positions[positions >= 0]).reindex(range(length))


def table_of(results: Results, indicator: Indicator, name: str) -> pd.DataFrame | None:
    """The `comparisons`, `trend` or `change` of life expectancy at birth, or of a model's figure for it."""
    if not indicator.model:
        return frame_of(results, name) if indicator.key == AT_BIRTH else None
    if (frame := frame_of(results, f"{MODELLED.name}_{name}")) is None:
        return None
    own = frame["model"] == indicator.model
    return frame if own.all() else frame[own] if own.any() else None


def has_parents(results: Results) -> bool:
    """A nation's only parent is the nation again, and is not shown."""
    return len(results.geography.parents) > 1


def shown_levels(results: Results) -> list[str]:
    """In the order of the headline table."""
    levels = [level.name for level in results.geography.places.levels]
    return [level for level in levels if level != PARENT or has_parents(results)]


def nation_name(results: Results) -> str:
    """Unless the office names it, a nation with one parent takes the parent's name."""
    name, parents = results.headline["area_name"].iloc[-1], results.geography.parents
    unnamed = results.config.publish.nation_name == _UNNAMED
    if unnamed and not has_parents(results) and parents.names[0] != parents.codes[0]:
        return str(name).replace(_UNNAMED, parents.names[0])
    return str(name)


def limit_decimals(lower: ArrayLike, upper: ArrayLike, decimals: int = 1) -> Ints:
    """For each interval, the fewest decimals from `decimals` up at which its limits differ. If none do, `decimals`."""
    choices = range(decimals, decimals + MOST_EXTRA_DECIMALS + 1)
    lower, upper = np.asarray(lower, np.float64), np.asarray(upper, np.float64)
    return np.select([lower.round(each) < upper.round(each) for each in choices], list(choices), decimals)


def value_decimals(value: float, lower: float, upper: float, decimals: int = 1) -> int:
    """Those of its limits where, with fewer, it would lie outside them: not `19.0 (18.95 to 18.99)`."""
    finer = int(limit_decimals(lower, upper, decimals))
    return (
        decimals if np.round(lower, finer) <= np.round(value, decimals) <= np.round(upper, finer) else finer
    )


def interval_text(lower: float, upper: float, decimals: int = 1) -> str:
    """Never `75.7 to 75.7`. Limits that were rounded for publication have no more digits to give."""
    for finer in range(decimals, decimals + MOST_EXTRA_DECIMALS + 1):
        if (low := f"{lower:z,.{finer}f}") != (high := f"{upper:z,.{finer}f}"):
            return f"{low} to {high}".replace("-", "\N{MINUS SIGN}")
    return f"less than {10.0**-decimals:.{decimals}f} wide"


def _figures(results: Results, frame: pd.DataFrame, value: str) -> pd.DataFrame:
    figures = frame[[value, "lower", "upper", "flags"]].rename(columns={value: "value"})
    return placed(figures, rows_of(results, frame), len(results.headline))


def _quantities(results: Results) -> Iterator[Indicator]:
    if (frame := frame_of(results, QUANTITIES.name)) is None:
        return
    for quantity, rows in by_quantity(frame):
        name, age, end = quantity.name, quantity.age, quantity.end_age
        if quantity == Quantity(AT_BIRTH):
            continue
        description = _for_readers(quantity)
        if rows["lower"].isna().all() and rows["mc_lower"].notna().any():
            rows = rows.assign(lower=rows["mc_lower"], upper=rows["mc_upper"])
            description += " The limits are from Monte Carlo simulation."
        unit, decimals = "years", 1
        if quantity.measure.highest == 1:
            unit, decimals = "", 3
        elif name in _PER_RADIX:
            unit, decimals = f"per {RADIX:,.0f} born", 0
        ages = f"{age}" if end is None else f"{age}-{end}"
        title = f"{name.replace('_', ' ').capitalize()} {_at(age, end)}"
        title = title.replace("at death at", "at death, from")
        yield Indicator(
            f"{name}:{ages}", title, description, _figures(results, rows, "value"), unit, decimals
        )


def _for_readers(quantity: Quantity) -> str:
    """Without the life table's letter, or what the description goes on to say of the configuration."""
    meaning = re.split(r" \([\w-]+\)|\.(?: |$)", quantity.measure.description)[0]
    if quantity.name == AT_BIRTH and quantity.end_age is None:
        meaning = f"How much longer a person aged {quantity.age} would live, on average"
    return f"{meaning}, at the place's death rates in these years."


def _healthy(results: Results) -> Iterator[Indicator]:
    if (name := HEALTHY_LIFE_EXPECTANCY.name) not in results.tables:
        return
    frame = pd.concat(piece[piece["age"].isin(HEALTHY_AGES)] for piece in results.tables[name].pieces())
    description = "Years of life left in good health, from death rates and a survey of health."
    for age in filter(results.ages.__contains__, HEALTHY_AGES):
        figures = _figures(results, frame[frame["age"] == age], name)
        title = f"Healthy life expectancy {_at(age)}"
        yield Indicator(f"{name}:{age}", title, description, figures, in_workbook=age == 0)


def _modelled(results: Results) -> Iterator[Indicator]:
    if (frame := frame_of(results, MODELLED.name)) is None:
        return
    description = "A model's estimate of life expectancy at birth. It is not the official figure."
    models = frame.groupby("model", sort=False)
    for model, rows in models:
        title = model_title(str(model)) if len(models) > 1 else _MODELLED_TITLE
        figures = _figures(results, rows, "life_expectancy")
        yield Indicator(f"modelled:{model}", title, description, figures, model=str(model))


def model_title(model: str) -> str:
    return f"{_MODELLED_TITLE} ({model})"


def _mortality(results: Results) -> Iterator[Indicator]:
    """From all causes together."""
    if MORTALITY.name not in results.tables:
        return
    frame = pd.concat(
        piece[piece["cause"] == ALL_CAUSES] for piece in results.tables[MORTALITY.name].pieces()
    )
    rounded = bool(results.config.publish.smallest_count)
    for (name, age, end), rows in frame.groupby(["indicator", "age", "end_age"], dropna=False, sort=False):
        age, end = int(age), None if pd.isna(end) else int(end)
        yield Indicator(
            f"{name}:{age}" if end is None else f"{name}:{age}-{end}",
            mortality_title(name, ALL_CAUSES, age, end),
            INDICATORS[name].description,
            _figures(results, rows, "value"),
            MORTALITY_UNITS[name],
            decimals=0 if rounded or rows["value"].median() >= _NEEDS_NO_DECIMALS else 1,
            in_workbook=False,
        )


def mortality_title(indicator: str, cause: str, age: int, end_age: int | None) -> str:
    return ", ".join([INDICATORS[indicator].title, age_range(age, end_age), *[cause] * (cause != ALL_CAUSES)])


def age_range(age: int, end_age: int | None) -> str:
    """`end_age` is the first age beyond it."""
    if end_age is None:
        return f"ages {age} and over" if age else "all ages"
    return f"ages {age} to {end_age - 1}" if age else f"ages under {end_age}"


def _at(age: int, end_age: int | None = None) -> str:
    if end_age is not None:
        return f"from {f'age {age}' if age else 'birth'} to age {end_age}"
    return f"at age {age}" if age else "at birth"
