"""Advice on how to find and mend the error behind each kind of data-quality warning, for the page of checks."""

from wardlife.core.doubts import Doubt

_GENERAL = "Compare the counts with the publisher's own, and correct the file or the settings that read it."
_ADVICE = {
    Doubt.DEATHS_MISSING: "Look for these areas' deaths under an old or mistyped code, or in a file that was not read. "
    "If boundaries changed, give a lookup under [input].",
    Doubt.SEXES_SWAPPED: "Compare the males and females of both tables with the publisher's, since the counts only "
    "suggest which table is wrong. Swap the rows back or, if a whole file codes the sexes the other way round, say so "
    "in its labels.",
    Doubt.INCOMPLETE_YEAR: "Get the whole year's deaths, with late registrations and no counts suppressed, or choose "
    "a period without that year.",
    Doubt.EXCESS_YEAR: "Look for a file or rows of that year that were loaded twice, and for a population that is "
    "too small in that year.",
    Doubt.IMPLAUSIBLE_RATES: "Check that both tables cover the same people, years and ages, in the same units, and "
    "that no total is read as a part. The account at the foot of this page shows how each was read.",
    Doubt.IMPLAUSIBLE_POPULATION: "Check the labels of age and sex in the population, and that no total is read as "
    "an age band.",
    Doubt.CODES_MIXED: "Take both tables from their source again. One column may have been sorted without the others, "
    "or the tables may use different editions of the codes.",
    Doubt.UNEXPECTED_DEATHS: "Compare each place's deaths and its population with the publisher's. Look for rows "
    "that were lost, suppressed, repeated or given another area's code. A real cause, such as a large care home, is a "
    "reason to accept the warning for that place.",
    Doubt.SEXES_DISAGREE: "Find out whether the rows for the sexes or those for persons are right, and correct the "
    "others.",
    Doubt.TOTALS_DISAGREE: "Look for rows that are absent, repeated or left out by keep or drop, and check that the "
    "total is for the same places and years.",
    Doubt.LOST_ROWS: "Export or copy the file again, and check that it is complete.",
    Doubt.POPULATION_JUMP: "Check that every year's population is on the same boundaries and from the same series. "
    "If boundaries changed, give a lookup under [input].",
    Doubt.NO_POPULATION: "Check that the population has these ages, and that small counts in it were not rounded or "
    "suppressed to zero.",
    Doubt.STRAY_YEAR: "Correct the year of these deaths, if it was mistyped.",
    Doubt.NAMES_DISAGREE: "Check that the tables use the same edition of the codes. If only the spelling differs, "
    "accept the warning.",
}


def how_to_mend(doubt: Doubt) -> str:
    """Return advice on mending the input. It is empty for a kind that has none of its own and flags no figure."""
    return _ADVICE.get(doubt, _GENERAL if doubt.flags_rows else "")
