"""Say what each flag on a place's rows means, and what it refers to in that place."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from wardlife.core.counts import band_names
from wardlife.core.flags import Flag
from wardlife.core.text import join_first_few
from wardlife.disclosure.minimum import fewest_deaths
from wardlife.indicators.stored_inputs import AREAS, COVARIATE
from wardlife.publish.explanation.layout import Sheet
from wardlife.publish.explanation.place import SEX_HEADINGS, Place
from wardlife.publish.explanation.rates import Observed
from wardlife_kernels.arrays import Bools, Floats


@dataclass(frozen=True)
class _Evidence:
    """What the sentences about one sex's flags draw on."""

    place: Place
    sex: str
    deaths: Floats
    people: Floats

    def closed_bands(self, chosen: Bools) -> str:
        """List the closed age bands where `chosen` is true."""
        return ", ".join(np.array(band_names(self.place.ages))[:-1][chosen[:-1]])

    @property
    def open_band(self) -> str:
        """A sentence that gives the open band's counts."""
        name = band_names(self.place.ages)[-1]
        return f"At {name}, deaths are {_count(self.deaths[-1])} and person-years {_count(self.people[-1])}."


def _count(value: float) -> str:
    return f"{value:,.2f}".rstrip("0").rstrip(".")


def _open_band_substituted(seen: _Evidence) -> str:
    method = seen.place.method
    if method.open_band_rate == "scaled":
        return "Here it is the bands just below that have no deaths, so the ratio in Open band is 1."
    scaled = " Calibration scales the national rate by the level just below." * (
        method.estimator == "calibrated"
    )
    return seen.open_band + scaled


def _care_homes(seen: _Evidence) -> str:
    place, column = seen.place, f"{COVARIATE}care_home_share"
    areas, share = place.release.tables.get(AREAS.name), "The share"
    if areas is not None and column in areas:
        share += f", {areas.set_index('area_code').loc[place.row['area_code'], column]:g},"
    return f"{share} is above care_home_threshold, {place.method.care_home_threshold:g}. Nothing is adjusted for it."


def _incomplete(seen: _Evidence) -> str:
    areas = seen.place.areas
    lost = [Flag.DEATHS_MISSING.label in flags.split(";") for flags in areas["flags"]]
    return f"Deaths are missing in {join_first_few(list(areas.loc[lost, 'area_code']), 10)}."


def _confidential(seen: _Evidence) -> str:
    fewest = fewest_deaths(seen.place.setting("publish.smallest_count", 0))
    return f"Deaths are {_count(seen.deaths.sum())}, and a figure needs {fewest:,}."


def _count_withheld(seen: _Evidence) -> str:
    smallest, deaths = seen.place.setting("publish.smallest_count", 0), seen.deaths.sum()
    why = "under smallest_count" if deaths < smallest else "withheld so that no small count can be worked out"
    return f"The total, {_count(deaths)}, is {why}."


def _limit_implausible(seen: _Evidence) -> str:
    row, (lowest, highest) = seen.place.published[seen.sex], seen.place.method.plausible_range
    return f"They are {row['mc_lower']:.1f} and {row['mc_upper']:.1f}, and the range is {lowest:g} to {highest:g}."


def _revised(seen: _Evidence) -> str:
    revision = seen.place.release.manifest.revision
    return f"The release's table revisions compares it with {revision.previous}." if revision else ""


_DETAILS: dict[Flag, str | Callable[[_Evidence], str]] = {
    Flag.YEARS_EXTENDED: lambda seen: (
        f"It uses {seen.place.window.description}, not {seen.place.windows[0].description}. See Window."
    ),
    Flag.MERGED: lambda seen: (
        f"The pool is {join_first_few([p.code for p in seen.place.parts], 10)}. See Window."
    ),
    Flag.OPEN_BAND_SUBSTITUTED: _open_band_substituted,
    Flag.BAND_SUBSTITUTED: lambda seen: f"The ages with no people are {seen.closed_bands(seen.people == 0)}.",
    Flag.DEATHS_EXCEED_POPULATION: "See D and P in Rates, and q in any life table.",
    Flag.DEATHS_IMPUTED: lambda seen: (
        f"The ages are {seen.closed_bands((seen.deaths == 0) & (seen.people > 0))}. See Rates."
    ),
    Flag.NO_STANDARD_ERROR: "See the bands whose rate is 0 in Rates.",
    Flag.DOUBTFUL_INPUT: "The warnings are in the release's internal/warnings.txt.",
    Flag.FEW_OLD_DEATHS: lambda seen: seen.open_band,
    Flag.LIMIT_IMPLAUSIBLE: _limit_implausible,
    Flag.CARE_HOMES: _care_homes,
    Flag.BOUNDARY_CHANGED: "The counts in Deaths and Population are those on the new boundary.",
    Flag.REVISED: _revised,
    Flag.INCOMPLETE: _incomplete,
    Flag.COUNT_WITHHELD: _count_withheld,
    Flag.DEATHS_MISSING: "See Deaths, and the release's internal/warnings.txt.",
    Flag.BELOW_MINIMUM: "See Window. Every sex must reach the minimum.",
    Flag.EXCLUDED: "The setting is aggregation.exclude.",
    Flag.IMPLAUSIBLE: "The test that it failed is in Limits.",
    Flag.NO_REFERENCE_RATE: "See Rates: the nation has no people in a band, or no deaths in the open band.",
    Flag.CONFIDENTIAL: _confidential,
}
"""What each flag refers to in a place. A flag that is not here gets only its general description."""


def write_flags(sheet: Sheet, place: Place, observed: dict[str, Observed]) -> None:
    """Add the section that explains every flag of every sex's row."""
    sheet.section("Flags")
    if not any(map(place.flags, place.published)):
        sheet.paragraph("The rows have no flags.")
        return
    sheet.entry(("Sex", 1), ("Flag", 1), ("Meaning", 2), ("In this place", 0), style="heading")
    known = {flag.label: flag for flag in Flag}
    for sex, columns in observed.items():
        seen = _Evidence(place, sex, columns.deaths.span().value, columns.people.span().value)
        for name in place.flags(sex):
            meaning, detail = "This version of wardlife does not know the flag.", ""
            if flag := known.get(name):
                meaning = "The figure is withheld. " * flag.withholds + place.labels.apply_to(
                    flag.description
                )
                detail = text if isinstance(text := _DETAILS.get(flag, ""), str) else text(seen)
            sheet.entry((SEX_HEADINGS[sex], 1), (name, 1), (meaning, 2), (detail, 0))
