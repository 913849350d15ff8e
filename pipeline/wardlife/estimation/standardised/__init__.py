"""Indicators of mortality that allow for age. A new one is a file here, and a line in `INDICATORS`."""

from wardlife.estimation.standardised import life_lost, rate, ratio

INDICATORS = {
    "smr": ratio.SMR,
    "standardised_rate": rate.STANDARDISED_RATE,
    "years_of_life_lost": life_lost.YEARS_OF_LIFE_LOST,
}
