"""Measures of mortality that adjust for age, so that places with older and younger populations can be compared.

To add one, write a module here and list it in `INDICATORS`.
"""

from wardlife.estimation.standardised import life_lost, rate, ratio

INDICATORS = {
    "smr": ratio.SMR,
    "standardised_rate": rate.STANDARDISED_RATE,
    "years_of_life_lost": life_lost.YEARS_OF_LIFE_LOST,
}
"""Every indicator of mortality, by the name that `mortality.indicators` uses for it."""
