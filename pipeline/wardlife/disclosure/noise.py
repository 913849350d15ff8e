"""Add small, repeatable noise to counts of deaths, by a form of the cell key method.

Every area, sex, first and last year, range of ages and cause has a pseudo-random word, which comes from the secret. A
count's *key* is the sum of the words of what it covers, mixed with the count itself. The key picks the noise. So the
same count of the same people has the same noise in every table and release, and one more death gives unrelated noise.

An area adds its word even if nobody died there. Otherwise two places that differ by a hamlet would have equal counts
whenever the hamlet had no death, and unequal counts would prove that it had one.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from wardlife.core.causes import ALL_CAUSES
from wardlife.disclosure.secret import Secret
from wardlife_kernels.arrays import Bools, Floats, Texts

VARIANCE = 2
"""The variance of the noise. Its mean is 0."""
LARGEST = 5
"""The most by which a count is altered, unless `smallest_count` is lower."""
_SPREAD = {2: np.inf, 3: 2.27869, 4: 2.03012, 5: 2.00253}
"""For each largest alteration, the s at which weights of exp(-n² / 2s) give the noise a variance of `VARIANCE`."""

Words = NDArray[np.uint64]
AgeSpan = tuple[int, int | None]
"""The first age that is counted, and the first that is left out or None."""
ALL_AGES: AgeSpan = (0, None)


@dataclass(frozen=True)
class Populations:
    """Groups of people whose deaths are counted. Each is a set of areas, a sex and a window of years."""

    words: Words
    is_nation: Bools
    """Whether the group has every area."""


@dataclass(frozen=True)
class Noise:
    """The noise that one secret gives to the counts of one country."""

    secret: Secret
    smallest: int
    codes: Texts
    """The codes of all the country's areas."""

    @cached_property
    def area_words(self) -> Floats:
        """The word of each area. It has 32 bits, so that sums over areas are exact in floating point."""
        return (self._words("area", self.codes) >> np.uint64(32)).astype(np.float64)

    def populations(self, areas: Floats, sexes: ArrayLike, first: ArrayLike, last: ArrayLike) -> Populations:
        """Describe groups of people by their sums of `area_words`, their sexes, and their first and last years."""
        words = areas.astype(np.uint64) + self._words("sex", sexes)
        words += self._words("first year", first) + self._words("last year", last)
        return Populations(words, areas == self.area_words.sum())

    def protect(
        self, deaths: Floats, of: Populations, ages: AgeSpan = ALL_AGES, cause: str = ALL_CAUSES
    ) -> Floats:
        """Return the count that may be published for each population's deaths at these ages from this cause.

        It is NaN if it is under `smallest`, before or after the noise. The nation's deaths at all ages from all
        causes get no noise. A fractional count is first rounded to a whole number.
        """
        deaths = deaths.round(6)  # Sums of fractions differ beyond this with the order of their terms.
        whole = deaths.round()
        keys = of.words + self._words("ages", [f"{ages[0]}-{ages[1]}"]) + self._words("cause", [cause])
        noise = draw_noise(_mix(_mix(keys) + whole.astype(np.uint64)), min(self.smallest, LARGEST))
        altered = whole + noise * ~(of.is_nation & (ages == ALL_AGES and cause == ALL_CAUSES))
        return np.where(np.minimum(deaths, altered) < self.smallest, np.nan, altered)

    def _words(self, kind: str, labels: ArrayLike) -> Words:
        position, distinct = pd.factorize(np.asarray(labels, object))
        return np.array([self.secret.word(kind, label) for label in distinct], np.uint64)[position]


def draw_noise(keys: Words, largest: int) -> Floats:
    """Return the noise that each key picks, from a discrete normal distribution that is cut off at `largest`."""
    values = np.arange(-largest, largest + 1.0)
    weights = np.exp(-(values**2) / (2 * _SPREAD[largest]))
    return values[np.searchsorted(weights.cumsum()[:-1] / weights.sum(), keys / 2.0**64)]


def _mix(words: Words) -> Words:
    """Scramble each word, so that similar words give unrelated results. This is the last step of SplitMix64."""
    words = (words ^ (words >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    words = (words ^ (words >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return words ^ (words >> np.uint64(31))
