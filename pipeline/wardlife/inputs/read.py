"""The entry point for reading input, which opens, checks and joins the input files in order."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from wardlife.config import Config
from wardlife.config.inputs import Source
from wardlife.core.counts import Inputs, Review, Survey, band_names, band_starts
from wardlife.core.doubts import DataWarning, Doubt, Scope, with_acceptance
from wardlife.core.errors import Code, InputError, Problem, raise_if_found, refuse_if_any
from wardlife.core.geography import Geography
from wardlife.core.language import _
from wardlife.core.windows import Window, Windows
from wardlife.inputs.consistency.deprivation import warn_of_reversed_deprivation
from wardlife.inputs.consistency.nested_areas import nested_areas_problem
from wardlife.inputs.consistency.unfiltered import FilteredTable
from wardlife.inputs.consistency.years import shares_chart, years_with_few_deaths
from wardlife.inputs.cube.assembly import AssembledCounts, CubeAxes, assemble
from wardlife.inputs.cube.causes import CauseRequest
from wardlife.inputs.cube.earlier_years import build_series, why_no_trend
from wardlife.inputs.cube.survey import read_survey
from wardlife.inputs.files.cache import InputCache
from wardlife.inputs.files.calendar_years import in_calendar_years
from wardlife.inputs.files.paths import first_bytes, resolve_input_path, shown_path
from wardlife.inputs.files.skipped_years import why_no_period, without_years
from wardlife.inputs.files.sources import InputTable
from wardlife.inputs.findings import Findings, format_items, format_ranges
from wardlife.inputs.geography.areas import NO_AREAS, open_areas, read_areas
from wardlife.inputs.geography.boundaries import read_boundaries, read_neighbours
from wardlife.inputs.geography.codes import Codes
from wardlife.inputs.geography.levels import refuse_long_names
from wardlife.inputs.geography.lookup import Lookup, read_lookup
from wardlife.inputs.geography.scopes import match_scopes_to_areas
from wardlife.inputs.plausibility.area_cases import with_evidence_by_area
from wardlife.inputs.plausibility.evidence import national_deaths_chart
from wardlife.inputs.plausibility.mortality import national_counts_of
from wardlife.inputs.plausibility.plausibility import check_table_plausibility
from wardlife.inputs.plausibility.population import population_chart
from wardlife.inputs.sums.period import YearsHeld, plan_years
from wardlife.inputs.table.contract import DEATHS, LOOKUP, NEIGHBOURS, POPULATION, SURVEYS, Contract


def read_inputs(
    config: Config, year: int, within: Window | None = None, cache: InputCache | None = None
) -> Inputs:
    """Read and check every input file that is needed to estimate life expectancy for the period centred on `year`.

    Raises `InputError` with every problem of every file. Small areas may use extra years to get enough data, and
    `within` limits those years. It is given when published figures are revised, so that the revision uses no years
    that the original did not. Calls for several years parse each file only once if they share a `cache`.
    """
    return examine_inputs(config, year, Findings(), within, cache)


def examine_inputs(
    config: Config,
    year: int,
    found: Findings,
    within: Window | None = None,
    cache: InputCache | None = None,
    *,
    every_file: bool = False,
) -> Inputs:
    """Read and check every input file, and record in `found` how each was read, even if the input is refused.

    This does the work of `read_inputs`. With `every_file`, the map of area boundaries is read even if the run would
    not need it.
    """
    window, first_year, series = config.period.window(year), config.trend.first_year, None
    raise_if_found(why_no_period(window, config.path.name))
    cache = cache or InputCache()
    deaths, population = (_open(each, config, cache, found, window) for each in (DEATHS, POPULATION))
    geography = _read_geography(config, (population, deaths), cache, found)
    codes, lookup = _read_codes(geography, config, cache, found)
    found.refuse(why_no_trend(first_year, year, config.path.name, deaths, population))
    windows, assembled = _read_counts(deaths, population, codes, lookup, config, year, within, found)
    if assembled and deaths:
        found.refuse(nested_areas_problem(assembled.counts.within(windows.standard), deaths.source))
    if first_year and assembled and deaths and population:
        trend_years = range(first_year, year + 1)
        series = build_series(assembled.counts, trend_years, windows, deaths, population, found)
    ages = assembled.counts.ages if assembled else band_starts(config.method.open_age)
    surveys, neighbours = _read_surveys(config, codes, windows.standard, ages, lookup, cache, found), None
    with found.collecting():
        if (table := _open(NEIGHBOURS, config, cache, found)) and len(codes.areas):
            neighbours = read_neighbours(table, codes, found)
    boundaries = cache.once(
        ("boundaries", every_file, *codes.texts), partial(_boundaries, config, codes, every_file), found
    )
    if assembled and (unlisted := sorted(set(config.method.a).difference(assembled.counts.ages[:-1]))):
        names = format_items(band_names(assembled.counts.ages), 30)
        message = f"method.a names {format_items(unlisted)}, but the bands are {names}"
        found.refuse(Problem(config.path.name, message, code=Code.INVALID_SETTING))
    if assembled:
        warn_of_reversed_deprivation(assembled.counts, windows.standard, config.input, found)
    match_scopes_to_areas(codes, found)
    raised = with_evidence_by_area(found.warnings, assembled.counts) if assembled else found.warnings
    warnings = with_acceptance(raised, config.checks.accept, codes.geography)
    refuse_if_any([*found.problems, *config.checks.fatal_warnings(warnings)])
    assert assembled is not None and deaths is not None
    if Doubt.DEPRIVATION_REVERSED in {each.doubt for each in warnings if not each.accepted}:
        geography = geography.with_deprivation_doubted()
    every_year = replace(assembled.counts.with_warnings_marked(warnings), geography=geography)
    everyone = every_year.without_persons()
    charts = (
        national_counts_of(everyone.within(windows.standard)).chart(),
        population_chart(everyone),
        national_deaths_chart(everyone, pooled=deaths.pooled_years > 1),
    )
    return Inputs(
        every_year.within(windows.longest),
        windows,
        surveys,
        boundaries,
        neighbours,
        assembled.recoded,
        (*config.omissions, *found.notes),
        warnings,
        Review(found.account, charts),
        series and replace(series, counts=every_year.within(series.counts.period)),
        assembled.causes,
        assembled.carried,
    )


def _read_counts(
    deaths: InputTable | None,
    population: InputTable | None,
    codes: Codes,
    lookup: Lookup | None,
    config: Config,
    year: int,
    within: Window | None,
    found: Findings,
) -> tuple[Windows, AssembledCounts | None]:
    """Choose the ranges of years to add together, and build the arrays of deaths and population for those years.

    Small areas may use extra years beyond the usual range, to get enough data. If one of those years looks
    incomplete, the counts are read again without it. The counts are None if the input was refused.
    """
    held = deaths.years() | deaths.skipped if deaths else frozenset()
    left_out = set(held.difference(within.years)) if within and held.issuperset(within.years) else set()
    bands, first_year = band_starts(config.method.open_age), config.trend.first_year
    while True:
        trial = found.trial()
        windows, years = plan_years(deaths, population, config.period, year, left_out, trial, first_year)
        outer = set(windows.longest.years).difference(windows.standard.years)
        if deaths and (thin := outer & years_with_few_deaths(deaths, windows.standard)):
            left_out |= thin
            message = "a year looks incomplete, with under half the deaths of the others"
            problem = Problem(deaths.source, message)
            reason = DataWarning.of(
                Doubt.INCOMPLETE_YEAR, problem, evidence=shares_chart(deaths, windows.standard)
            )
            _leave_out(thin, reason, found)
            continue
        causes = CauseRequest.of(config, windows)
        axes = CubeAxes(codes, config.method.sexes, years, bands, config.method.open_age_may_fall, causes)
        assembled = assemble(
            deaths, population, axes, trial, lookup=lookup, smallest_count=config.publish.smallest_count
        )
        if assembled and deaths and population:
            check_table_plausibility(
                assembled.counts.within(windows.longest), windows.standard, deaths, population, trial
            )
        for warning in trial.warnings:
            if warning.doubt is Doubt.INCOMPLETE_YEAR and (
                incomplete := outer.intersection(warning.scope.years_concerned) - left_out
            ):
                left_out |= incomplete
                _leave_out(incomplete, warning, found)
        if not outer & left_out:
            found.extend(trial)
            return windows, assembled


def _read_surveys(
    config: Config,
    codes: Codes,
    window: Window,
    ages: Sequence[int],
    lookup: Lookup | None,
    cache: InputCache,
    found: Findings,
) -> dict[str, Survey]:
    """Read each survey that is configured, by the name of its topic. A warning about one casts no doubt on another."""
    surveys = {}
    for name, contract in SURVEYS.items():
        own = found.trial()
        with own.collecting():
            if (table := _open(contract, config, cache, own, window)) and len(codes.areas):
                survey = read_survey(table, codes, window, config.method.sexes, ages, lookup, own)
                doubts = [each for each in own.warnings if each.doubt is Doubt.IMPLAUSIBLE_SURVEY]
                judged = with_acceptance(doubts, config.checks.accept, codes.geography)
                surveys[name] = replace(survey, doubted=not all(each.accepted for each in judged))
        found.extend(own)
    return surveys


def _leave_out(years: set[int], reason: DataWarning, found: Findings) -> None:
    """Record a note and a warning that the deaths of these years look incomplete, and so will not be used.

    These are extra years that would have been added to give small areas enough data. `reason` is the warning that
    showed them to be incomplete.
    """
    found.notes.append(
        _("The deaths of {years} look incomplete, and are not used.", years=format_ranges(years))
    )
    fault = f"{format_ranges(years)} is left out of the longer window: {reason.fault}"
    found.add_warnings([replace(reason, doubt=Doubt.YEAR_LEFT_OUT, fault=fault, scope=Scope())])


def years_held(config: Config) -> YearsHeld:
    """Return the years that the deaths table holds, and those that the population table holds.

    Raises `InputError` if either table cannot be opened.
    """
    found = Findings()
    deaths, population = (_open(each, config, InputCache(), found) for each in (DEATHS, POPULATION))
    if deaths is None or population is None:
        raise InputError(*found.problems)
    return YearsHeld.of(deaths, population)


def _open(
    contract: Contract, config: Config, cache: InputCache, found: Findings, window: Window | None = None
) -> InputTable | None:
    """Open the configured files of one input table. Returns None if there are none, or if they cannot be read."""

    def opened(sources: Sequence[Source], found: Findings) -> InputTable | None:
        found.skipped_years = frozenset(config.period.skip_years)
        table = cache.open_table(contract, sources, config.folder, found)
        if table and contract.counted and (table := in_calendar_years(table, window, found)):
            return without_years(table, found.skipped_years, window, found)
        return table

    sources = getattr(config.input, contract.name)
    table = opened(sources, found) if sources else None
    return table and FilteredTable.around(table, sources, lambda others: opened(others, Findings()))


def _read_geography(
    config: Config, counts: tuple[InputTable | None, ...], cache: InputCache, found: Findings
) -> Geography:
    """Read the areas table, or return a geography with no areas if the table cannot be read.

    With no areas, the other files are still checked for everything except their area codes.
    """
    with found.collecting():
        if table := open_areas(config, counts, cache, found):
            return (
                cache.once(("geography", id(table)), partial(_geography_in, table, config), found) or NO_AREAS
            )
    return NO_AREAS


def _geography_in(table: InputTable, config: Config, found: Findings) -> Geography:
    """Build the geography from the opened areas table, and describe it in `found`."""
    geography = read_areas(table, config, found)
    refuse_long_names(geography, table.source, config, found)
    sizes = [f"areas: {len(geography.areas):,}", f"parents: {len(geography.parents):,}"]
    for level in geography.added:
        sizes.append(f"{level.name}: {len(level):,}, holding {level.sizes.sum():,} areas")
    found.add_description(table.heading, "; ".join(sizes))
    return geography


def _read_codes(
    geography: Geography, config: Config, cache: InputCache, found: Findings
) -> tuple[Codes, Lookup | None]:
    """Return the area codes that the deaths and population may use, and any lookup from old codes to current ones.

    If a lookup is configured but cannot be read, no codes are returned. That turns off the checking of codes, which
    would otherwise report every old code as unknown.
    """
    # The checks see only areas and parents, so that adding a level of geography changes no flag.
    geography = geography.with_added()
    if config.input.lookup is None:
        return Codes(geography), None
    with found.collecting():
        if (table := _open(LOOKUP, config, cache, found)) and len(geography.areas):
            lookup = read_lookup(table, geography)
            return lookup.codes, lookup
    return Codes(NO_AREAS), None


def _boundaries(config: Config, codes: Codes, always: bool, found: Findings) -> dict[str, Any] | None:
    """Read the shapes of the areas, or return None if they are not configured, not needed or not readable.

    Shapes are slow to parse, so unless `always` is set they are read only to draw a map or to find neighbours.
    """
    for_pooling = config.aggregation.strategy == "neighbours" and config.input.neighbours is None
    if config.input.boundaries is None:
        if for_pooling:
            message = 'strategy = "neighbours" needs `boundaries` or `neighbours` under [input]'
            found.refuse(Problem(config.path.name, message, code=Code.INVALID_SETTING))
        return None
    with found.collecting():
        file = resolve_input_path(config.folder, config.input.boundaries.path)
        name = shown_path(file, config.folder)
        first_bytes(file, name)
        if len(codes.areas) and (always or for_pooling or "html" in config.publish.formats):
            return read_boundaries(file, name, config.input.boundaries, codes, found)
    return None
