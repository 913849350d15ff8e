"""Say in a resident's words why the report withholds or marks a figure.

The descriptions in `Flag` are for statisticians, and stay in the data files. `flag_reasons` has a sentence that is
true of every figure with a flag. `particular_reasons` gives the cause for a single place, where it is known.
"""

from itertools import groupby

import numpy as np

from wardlife.core.counts import rates_of
from wardlife.core.flags import Flag, from_labels
from wardlife.core.geography import AREA
from wardlife.core.language import _, listed, message, plural, translated
from wardlife.core.pooled import Mortality
from wardlife.core.windows import Window
from wardlife.estimation.life_tables import FEW_DEATHS, fit_tables
from wardlife.estimation.units.minimum import Minimum
from wardlife.indicators.stored_inputs import COUNTS
from wardlife.release.results import Results
from wardlife_kernels.arrays import Floats, Ints

_REASONS = {
    Flag.YEARS_EXTENDED: message("The figure uses more years than usual, so that there is enough to go on."),
    Flag.MERGED: message(
        "The figure is shared by a pool of {area:plural}. They are counted together so that the small ones can "
        "have a figure."
    ),
    Flag.OPEN_BAND_SUBSTITUTED: message(
        "Too little is known of the oldest people here, so the death rate of {nation} is used for their ages."
    ),
    Flag.BAND_SUBSTITUTED: message(
        "Nobody in one of the age groups lived here, so the death rate of {nation} is used for those ages."
    ),
    Flag.DEATHS_EXCEED_POPULATION: message(
        "In one age group there were very many deaths for the number of people thought to live here. That number "
        "may be too low, and so life expectancy may be too."
    ),
    Flag.DEATHS_IMPUTED: message(
        "Nobody died in one of the age groups, so a small risk of dying is assumed for it."
    ),
    Flag.NO_STANDARD_ERROR: message(
        "Nobody died in one of the age groups, so the method used cannot say how certain the figure is."
    ),
    Flag.NO_VARIATION: message(
        "Nobody died at these ages, or their death rate was assumed, so the figure looks more certain than it is."
    ),
    Flag.DOUBTFUL_INPUT: message(
        "The records behind this figure looked unusual when they were checked, so it may be wrong."
    ),
    Flag.LIMIT_IMPLAUSIBLE: message(
        "A second way of measuring how certain the figure is gave an answer that cannot be right, so it may be less "
        "certain than it looks."
    ),
    Flag.BOUNDARY_CHANGED: message(
        "The boundary changed, so some records were moved to fit the present one."
    ),
    Flag.SURVEY_PARTIAL: message("The survey covers only part of this place."),
    Flag.SURVEY_BAND_SUBSTITUTED: message(
        "Nobody in one of the age groups answered the survey, so the answers of a wider group are used for them."
    ),
    Flag.VAGUE_CAUSES: message(
        "Unusually many deaths here have no specific cause recorded, so some may be missing from the named causes."
    ),
    Flag.OBSERVED_RATES_KEPT: message(
        "The model gave no answer for one age group, so its recorded deaths are used."
    ),
    Flag.SPARSE: message(
        "Few people died at many ages. In such places the model makes lives look too short."
    ),
    Flag.DEATHS_MISSING: message(
        "Records of deaths seem to be missing: there are none for a year or a sex in which many were expected."
    ),
    Flag.BELOW_MINIMUM: message("Too few people lived here in these years to give a reliable figure."),
    Flag.EXCLUDED: message("The publisher chose not to give a figure for this place."),
    Flag.IMPLAUSIBLE: message(
        "The figure came out too high, too low or too uncertain to trust. In a small place, that can happen when "
        "few of the oldest people died."
    ),
    Flag.NO_REFERENCE_RATE: message(
        "Too little is known of one age group, here and elsewhere, to work out a figure."
    ),
    Flag.FIT_FAILED: message("The model could not give an answer for this place."),
    Flag.CONFIDENTIAL: message(
        "Not shown, to protect confidentiality: it could reveal a small number of deaths, here or in another figure."
    ),
    Flag.TOO_SPARSE: message("So few people died here that the model would make lives look far too short."),
    Flag.TOO_FEW_GROUPS: message(
        "Too few parts of this place have a figure to compare the more and less deprived."
    ),
    Flag.TOO_FEW_DEATHS: message("Fewer than 10 people died, which is too few to give a reliable rate."),
}
"""The reason for each flag whose description is not already in ordinary words."""


def flag_reasons(results: Results) -> dict[Flag, str]:
    """Return the reason to show for each flag of a release, in the current language."""
    return reasons_for_flags(results.ages[-1], results.config.method.minimum_deaths)


def reasons_for_flags(open_age: int, minimum_deaths: float) -> dict[Flag, str]:
    """Return the reason to show for each flag, given the two settings of the method that the reasons depend on."""
    reasons = {flag: translated(_REASONS.get(flag, flag.description)) for flag in Flag}
    reasons[Flag.FEW_OLD_DEATHS] = _(
        "So few people died at ages {age} and over that one more death would lower life expectancy by over "
        "half a year.",
        age=open_age,
    )
    if minimum_deaths:
        reasons[Flag.BELOW_MINIMUM] = _(
            "Too few people lived or died here in these years to give a reliable figure."
        )
    return reasons


def particular_reasons(results: Results) -> dict[str, dict[int, str]]:
    """Return, by flag and by row of the headline table, why an area is pooled or its figure is not believed.

    The causes are found from the confidential counts. Under `smallest_count`, none is given that rests on deaths.
    """
    rows = results.headline[results.headline["level"] == AREA].reset_index(drop=True)
    flags, protected = from_labels(rows["flags"]), bool(results.config.publish.smallest_count)
    pooled = Flag.MERGED.on(flags) & (not (protected and results.config.method.minimum_deaths))
    implausible = Flag.IMPLAUSIBLE.on(flags) & (not protected)
    if not (pooled | implausible).any():
        return {}
    counts = _stored_counts(results)
    return {
        Flag.MERGED.label: _why_pooled(results, np.flatnonzero(pooled), counts),
        Flag.IMPLAUSIBLE.label: {
            row: _why_implausible(results, row, counts) for row in np.flatnonzero(implausible).tolist()
        },
    }


def _stored_counts(results: Results) -> dict[tuple[int, int], Floats]:
    """Map the first and last year of each window to its counts, as (deaths, person-years) × area × sex × band."""
    shape = (2, len(results.geography.areas), len(results.config.method.sexes), len(results.ages))
    columns = ["deaths", "person_years"]
    # Each piece has one window. Joining them all in one frame would take several times the memory.
    by_window = groupby(
        results.tables[COUNTS.name].pieces(),
        lambda piece: (piece["first_year"].iat[0], piece["last_year"].iat[0]),
    )
    return {
        window: np.hstack([piece[columns].to_numpy(np.float64).T for piece in pieces]).reshape(shape)
        for window, pieces in by_window
    }


def _over(counts: dict[tuple[int, int], Floats], window: Window) -> Floats:
    return counts[window.first, window.last]


def _why_pooled(results: Results, rows: Ints, counts: dict[tuple[int, int], Floats]) -> dict[int, str]:
    """Say of each row's area whether it is too small itself, or was pooled for the sake of others.

    A row is left out if no area of its pool is too small, as when a revision keeps the earlier pools.
    """
    units, names = results.units, results.geography.areas.names
    deaths, people = _over(counts, units.windows.longest)
    is_small = Minimum.of(results.config.method).is_short(people, deaths)
    reasons: dict[int, str] = {}
    for row in rows.tolist():
        area = row // len(results.config.method.sexes)
        if is_small[area]:
            reasons[row] = _(
                "{name} is too small for a figure of its own, so it shares one.", name=names[area]
            )
        elif small := names[is_small & (units.leader == units.leader[area])].tolist():
            reasons[row] = plural(
                "{name} is large enough for a figure of its own. It shares one so that {small}, which would be too "
                "small alone, can have a figure.",
                "{name} is large enough for a figure of its own. It shares one so that {small}, which would be too "
                "small alone, can each have a figure.",
                len(small),
                name=names[area],
                small=listed(small),
            )
    return reasons


def _why_implausible(results: Results, row: int, counts: dict[tuple[int, int], Floats]) -> str:
    """Build a withheld row's life table again, and say what made its figure implausible."""
    units, method = results.units, results.config.method
    area, sex = divmod(row, len(method.sexes))
    everywhere = _over(counts, list(units.windows)[units.window[area]])[:, :, sex]
    deaths, people = everywhere[:, units.leader == units.leader[area]].sum(axis=1, keepdims=True)
    national = rates_of(*everywhere.sum(axis=1, keepdims=True))
    fit = fit_tables(Mortality(results.ages, deaths, people, national), method)
    value, (lowest, highest) = results.ages[0] + fit.tables.life_expectancy[0, 0], method.plausible_range
    if value < lowest:
        return _(
            "So many deaths were recorded for the number of people here that the figure came out too low to believe."
        )
    # The oldest are the cause if the figure can be believed once they die at the nation's rate.
    if deaths[0, -1] < FEW_DEATHS:
        usual = np.column_stack([deaths[:, :-1], people[:, -1] * national[:, -1]])
        if fit_tables(Mortality(results.ages, usual, people, national), method).shown[0]:
            return _(
                "Very few people died at ages {age} and over in these years, so there is no telling how long the "
                "oldest people here live.",
                age=results.ages[-1],
            )
    if value > highest:
        return _(
            "So few deaths were recorded for the number of people here that the figure came out too high to believe."
        )
    return _("There are so few people at some ages that the figure is too uncertain to be of use.")
