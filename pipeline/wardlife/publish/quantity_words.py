"""Name and describe each life-table quantity, such as life expectancy at 65, for the public."""

from typing import NamedTuple

from wardlife.core.language import _, joined, message, plural
from wardlife.core.quantities import RISING_HAZARD, Quantity

_AT_THESE_RATES = message("It uses the place's death rates in these years.")


class _Words(NamedTuple):
    name: str
    meaning: str


_AT_AN_AGE = {
    "life_expectancy": _Words(message("Life expectancy"), ""),
    "death_rate": _Words(message("Death rate"), message("Deaths a person-year in the age band.")),
    "probability_of_death": _Words(
        message("Probability of death"), message("The chance of dying in the age band.")
    ),
    "survivors": _Words(message("Survivors"), message("Those who reach the age, of 100,000 born.")),
    "life_table_deaths": _Words(
        message("Life table deaths"), message("Those who die in the age band, of 100,000 born.")
    ),
    "years_lived": _Words(message("Years lived"), message("Years lived in the age band by 100,000 born.")),
    "years_remaining": _Words(
        message("Years remaining"), message("Years lived above the age by 100,000 born.")
    ),
    "lower_quartile_age_at_death": _Words(
        message("Lower quartile age at death"), message("The age by which a quarter have died.")
    ),
    "median_age_at_death": _Words(
        message("Median age at death"), message("The age by which half have died.")
    ),
    "upper_quartile_age_at_death": _Words(
        message("Upper quartile age at death"), message("The age by which three quarters have died.")
    ),
    "lifespan_disparity": _Words(
        message("Lifespan disparity"),
        message("The mean life expectancy that people have left when they die."),
    ),
    "healthy_life_expectancy": _Words(
        message("Healthy life expectancy"), message("Years of life left in good health.")
    ),
    "unhealthy_life_expectancy": _Words(
        message("Unhealthy life expectancy"), message("Years of life left in poor health.")
    ),
    "healthy_share": _Words(
        message("Healthy share"), message("The share of the life left that is in good health.")
    ),
}
_BETWEEN_AGES = {
    "life_expectancy": _Words(
        message("Life expectancy"), message("Years lived between the two ages by those who reach the first.")
    ),
    "survival": _Words(
        message("Survival"), message("The chance of living from the first age to the second.")
    ),
}


def _words(quantity: Quantity) -> _Words:
    return (_AT_AN_AGE if quantity.end_age is None else _BETWEEN_AGES)[quantity.name]


def quantity_title(quantity: Quantity) -> str:
    """Return a quantity's title, such as `Life expectancy at age 65`.

    The templates with an age have plurals, which English does not need, for languages that say `1 year` and `65 years`.
    """
    name, age, end = _words(quantity).name, quantity.age, quantity.end_age
    if end is not None and age:
        return _("{measure} from age {age} to age {end}", measure=name, age=age, end=end)
    if end is not None:
        return plural(
            "{measure} from birth to age {end}",
            "{measure} from birth to age {end}",
            end,
            measure=name,
            end=end,
        )
    if quantity.measure.is_age and age:
        return plural("{measure}, from age {age}", "{measure}, from age {age}", age, measure=name, age=age)
    return _("{measure}, from birth", measure=name) if quantity.measure.is_age else title_at_age(name, age)


def title_at_age(measure: str, age: int) -> str:
    """Return the title of a measure at an age, such as `Healthy life expectancy at birth`."""
    if age:
        return plural("{measure} at age {age}", "{measure} at age {age}", age, measure=measure, age=age)
    return _("{measure} at birth", measure=measure)


def quantity_description(quantity: Quantity) -> str:
    """Return the sentences that say what a quantity means."""
    if quantity.is_expectancy:
        return plural(
            "How much longer a person aged {age} would live, on average, at the place's death rates in these years.",
            "How much longer a person aged {age} would live, on average, at the place's death rates in these years.",
            quantity.age,
            age=quantity.age,
        )
    assumption = RISING_HAZARD if RISING_HAZARD in quantity.measure.description else ""
    return joined([_words(quantity).meaning, _AT_THESE_RATES, assumption])
