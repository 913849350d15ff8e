"""The figures that the workbook and the report show, each lined up with the rows of the headline table."""

from collections.abc import Iterator
from dataclasses import dataclass

import pandas as pd

from wardlife.core.quantities import Quantity
from wardlife.core.tables import KEY
from wardlife.estimation.models.running import MODELLED
from wardlife.indicators.health import HEALTHY_LIFE_EXPECTANCY
from wardlife.indicators.life_expectancy import QUANTITIES, by_quantity
from wardlife.indicators.results import Results
from wardlife_kernels.columns import RADIX

AT_BIRTH = "life_expectancy"
HEALTHY_AGES = (0, 65)
PERIOD_MEASURE = (
    "Life expectancy at birth is how long a newborn would live, on average, at the area's death rates in these "
    "years. It is not a forecast."
)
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


def indicators_of(results: Results) -> list[Indicator]:
    """Life expectancy at birth comes first."""
    figures = _figures(results, results.headline, "life_expectancy")
    at_birth = Indicator(AT_BIRTH, "Life expectancy at birth", PERIOD_MEASURE, figures)
    return [at_birth, *_quantities(results), *_healthy(results), *_modelled(results)]


def frame_of(results: Results, name: str) -> pd.DataFrame | None:
    return results.tables[name].frame if name in results.tables else None


def lined_up(results: Results, frame: pd.DataFrame) -> pd.DataFrame:
    """One row for each of the headline table's, null where `frame` has none."""
    keys = results.headline[list(KEY)]
    frame = frame.reset_index(drop=True)
    return frame if frame[list(KEY)].equals(keys) else keys.merge(frame, how="left", on=list(KEY))


def _figures(results: Results, frame: pd.DataFrame, value: str) -> pd.DataFrame:
    columns = [value, "lower", "upper", "flags"]
    return lined_up(results, frame[[*KEY, *columns]])[columns].rename(columns={value: "value"})


def _quantities(results: Results) -> Iterator[Indicator]:
    if (frame := frame_of(results, QUANTITIES.name)) is None:
        return
    for quantity, rows in by_quantity(frame):
        name, age, end = quantity.name, quantity.age, quantity.end_age
        if quantity == Quantity(AT_BIRTH):
            continue
        description = quantity.measure.description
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
    for model, rows in frame.groupby("model", sort=False):
        figures = _figures(results, rows, "life_expectancy")
        yield Indicator(f"modelled:{model}", f"Modelled life expectancy ({model})", description, figures)


def _at(age: int, end_age: int | None = None) -> str:
    if end_age is not None:
        return f"from {f'age {age}' if age else 'birth'} to age {end_age}"
    return f"at age {age}" if age else "at birth"
