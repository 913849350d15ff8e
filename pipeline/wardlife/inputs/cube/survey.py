"""Read a survey of health or disability, which counts its respondents and the unhealthy by area, sex and age."""

from collections.abc import Sequence

import numpy as np

from wardlife.core.counts import SEXES, Survey
from wardlife.core.errors import InputError, Problem
from wardlife.core.language import _
from wardlife.core.topics import TOPICS
from wardlife.core.windows import Window
from wardlife.inputs.consistency.answers import refuse_shares, warn_of_implausible_survey
from wardlife.inputs.consistency.completeness import check_sexes
from wardlife.inputs.consistency.totals import compare_grand_totals
from wardlife.inputs.cube import cube
from wardlife.inputs.files.sources import InputTable
from wardlife.inputs.findings import Findings, format_ranges, table_name
from wardlife.inputs.geography.codes import Codes
from wardlife.inputs.geography.lookup import Lookup
from wardlife.inputs.labels.labels import OLDEST
from wardlife.inputs.sums.bands import in_single_years, merge_age_bands, overlaps
from wardlife.inputs.sums.sums import Sums, sum_rows


def read_survey(
    table: InputTable,
    codes: Codes,
    window: Window,
    sexes: Sequence[str],
    bands: Sequence[int],
    lookup: Lookup | None,
    found: Findings,
) -> Survey:
    """Sum and check a survey's responses for the range of years `window`.

    Responses under old area codes are moved to the current codes, if `lookup` (the table of boundary changes) applies
    to the survey. They are grouped into age bands that each consist of one or more of the life table's `bands`.
    Raises `InputError` if those years have no respondents.
    """
    topic, held = TOPICS[table.contract.name], table.years()
    years = sorted(held.intersection(window.years))
    if held and not years:
        message = f"has no respondents in {format_ranges(window.years)}. Years held: {format_ranges(held)}"
        remedy = "A table with no year column serves any year"
        raise InputError(Problem(table.source, message, code=topic.not_in_period, remedy=remedy))
    if years:
        found.notes.append(
            _(
                "{Topic} is from the survey of {years}.",
                topic=table_name(topic.name),
                years=format_ranges(years),
            )
        )
    answers = sum_rows(table, codes, years or [window.first], bands, found)
    if answers.sound and not answers.by_age.any():
        raise InputError(Problem(table.source, "has no respondents"))
    check_sexes(answers, sexes, found)
    present = answers.has_ages().any(axis=0)
    refuse_shares(answers, found)
    compare_grand_totals(answers, found)
    # Persons are summed before the lookup moves anything, while each code's own rows show which sexes it has.
    by_sex = [cube.by_sex(answers, sexes, len(codes), name) for name in table.contract.numbers]
    if lookup is not None and table.contract.name not in lookup.tables:
        lookup.refuse_old_codes(np.asarray(present), table.contract.name, table.source, found)
    elif lookup is not None:
        for counts in (answers.counts("respondents"), *(each.swapaxes(0, 1) for each in by_sex)):
            lookup.carry(counts, present & lookup.is_retired[:, None])
    ages = survey_bands(answers, found)
    respondents, unhealthy = (
        merge_age_bands(each[: codes.unknown].sum(axis=2), bands, ages) for each in by_sex
    )
    if "persons" in sexes:  # Persons get no figure where only one sex answered.
        answered = answers.counts("respondents")[: len(SEXES), : codes.unknown]
        male, female, persons = answered.sum(axis=(2, 3)) > 0
        for counts in (respondents, unhealthy):
            counts[~(persons | (male & female)), sexes.index("persons")] = 0
    warn_of_implausible_survey(respondents, unhealthy, ages, topic, table.source, found)
    kept = sorted(np.flatnonzero(respondents.any(axis=(1, 2))), key=codes.texts.__getitem__)
    texts = np.array([codes.texts[position] for position in kept], dtype=object)
    return Survey(texts, tuple(sexes), ages, respondents[kept], unhealthy[kept])


def survey_bands(answers: Sums, found: Findings) -> tuple[int, ...]:
    """Return the first age of each of a survey's age bands, checking that they fit the life table's bands.

    A problem is recorded if they do not. Bands that are finer than the life table's are merged. A gap between two
    labelled bands becomes a band with no respondents.
    """
    ages = set().union(*answers.ages.values())
    source, bands = answers.table.source, answers.bands
    found.refuse_all(overlaps(ages), source, "age bands overlap", "pair")
    firsts = sorted({age.first for age in ages})
    after = {age.last + 1 for age in ages if age.last not in (None, OLDEST) and age.last is not None}
    edges = sorted({*firsts, *(edge for edge in after if edge < firsts[-1])})
    if in_single_years(firsts) and not after:
        return tuple(band for band in bands if band >= max(b for b in bands if b <= firsts[0]))
    astride = []
    for position, edge in enumerate(edges):
        if edge not in bands and edge < bands[-1]:
            below, above = max(b for b in bands if b < edge), min(b for b in bands if b > edge)
            if below not in edges or above not in edges[position:]:
                astride.append(f"age {edge}")
    # A survey band that starts below the life table's last band and runs into it must be open-ended.
    if bands[-1] not in edges:
        astride += [f"age {edge}" for edge in edges if edge > bands[-1]][:1]
    fault = "age bands do not nest into the life table's: a band starts inside one of them"
    remedy = 'To treat it as starting elsewhere, say so as in labels.age = { "16-24" = "15-24" }'
    found.refuse_all(astride, source, fault, "band", remedy=remedy, setting="labels")
    return tuple(band for band in bands if band in edges)
