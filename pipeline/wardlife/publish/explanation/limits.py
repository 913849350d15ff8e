"""Write the variance of life expectancy at birth, term by term, and the analytic confidence limits."""

from dataclasses import dataclass

from wardlife.core.flags import Flag
from wardlife.publish.explanation.formulas import AND, EXP, IF, MAX, NORMSINV, SQRT, SUM, SUMPRODUCT, Formula
from wardlife.publish.explanation.layout import COUNT, PLAIN, RATE, SMALL, YEARS, Book, Sheet, Table
from wardlife.publish.explanation.life_table import LifeTable
from wardlife.publish.explanation.place import Place
from wardlife.publish.explanation.population_error import write_population_variances
from wardlife.publish.explanation.rates import Observed, Rates, band_table
from wardlife.publish.explanation.settings import Settings

Results = dict[str, Formula]
"""The cells of one sex's results, by the name of their column in the release's table of life expectancy."""
PLAUSIBLE = "plausible"
"""The key of one more result, which only a figure that is withheld as implausible has. It is `yes` or `no`."""


@dataclass(frozen=True)
class VarianceTerm:
    """One source of error in a life expectancy. The variance is the sum of the terms that are counted."""

    label: str
    formula: Formula
    note: str
    counted: bool = True
    """Whether the published limits include it. The test of plausibility includes every term from the deaths."""
    from_deaths: bool = True
    """Whether it comes from chance in the deaths, as opposed to error in the population."""


def limits_sheet(book: Book, place: Place) -> Sheet:
    """Add the worksheet of variances and limits."""
    source = "Smoothed tables" if place.method.estimator == "calibrated" else "Life tables"
    kind = (
        "Deaths are Poisson."
        if place.method.life_table == "silcocks"
        else "Deaths are binomial in a closed band, so that f² is Chiang's (l / l₀)² ((1 − a) n + e')² var q."
    )
    borrows = place.method.estimator == "calibrated" or place.method.open_band_rate == "scaled"
    open_slope = "(y − n exp(−n m)) / m" if place.method.upper_age else "y / m"
    return Sheet(
        book,
        "Limits",
        "The variance and the confidence limits",
        "Each band adds the square of f, the fall in life expectancy at birth if its rate rises by one standard "
        f"error. m, y, l and e are from {source}, and e' is the next band's e. {kind} In the open band, var m = m / P "
        f"and y' = {open_slope}. A rate with no person-years P behind it has no variance.",
        widths=(9,) + (14,) * (11 if borrows else 8),
    )


def write_limits(
    sheet: Sheet,
    place: Place,
    settings: Settings,
    sex: str,
    observed: Observed,
    rates: Rates,
    life_table: LifeTable,
    estimate: Formula,
) -> Results:
    """Write one sex's variance and limits. `estimate` is its life expectancy, which need not be `life_table`'s."""
    terms, falls = _sampling_terms(band_table(sheet, place, sex), place, observed, rates, life_table)
    if place.population_error.is_counted:
        common, own = write_population_variances(
            sheet, place, settings, sex, observed, life_table, rates.rate, falls
        )
        terms += [
            VarianceTerm(
                "Variance from the population's common error", common, "common² (Σs)² H", from_deaths=False
            ),
            VarianceTerm(
                "Variance from the bands' own population errors", own, "Σ by_age s² / N", from_deaths=False
            ),
        ]
    left_out = ". Left out of the limits, since open_band_variance is false"
    cells = [
        sheet.value(term.label, term.formula, term.note + left_out * (not term.counted), RATE)
        for term in terms
    ]
    counted = [cell for cell, term in zip(cells, terms, strict=True) if term.counted]
    variance = sheet.value(
        "Variance", MAX(SUM(*counted), 0), "The sum of the terms that are not left out", RATE
    )
    sampling = variance
    if place.population_error.is_counted:
        of_deaths = (
            cell for cell, term in zip(cells, terms, strict=True) if term.counted and term.from_deaths
        )
        sampling = sheet.value(
            "Variance from the deaths alone", MAX(SUM(*of_deaths), 0), "Without the population's terms", RATE
        )
    z = sheet.value("Normal quantile", NORMSINV((1 + settings["confidence"]) / 2), "z, from confidence", RATE)
    if place.has(Flag.IMPLAUSIBLE, sex):
        every = SUM(*(cell for cell, term in zip(cells, terms, strict=True) if term.from_deaths))
        return _write_plausibility(sheet, settings, estimate, sampling, 2 * z * SQRT(MAX(every, 0)))

    results = {
        "life_expectancy": sheet.value(
            "Life expectancy at birth", estimate, "From Life tables", style="result"
        )
    }
    if place.method.life_table == "chiang-1":
        no_deaths = SUMPRODUCT(rates.rate.span().equals(0) * (observed.people.span() > 0))
        note = (
            "Chiang I divides by each band's deaths, so it gives no standard error or limits unless this is 0"
        )
        if sheet.value("Bands with people but no deaths", no_deaths, note, PLAIN).value:
            return results
    error = sheet.value("Standard error", SQRT(variance), "The square root of the variance", style="result")
    figure = results["life_expectancy"]
    results |= {
        "standard_error": error,
        "lower": sheet.value(
            "Lower limit", figure - z * error, "The figure − z × standard error", style="result"
        ),
        "upper": sheet.value(
            "Upper limit", figure + z * error, "The figure + z × standard error", style="result"
        ),
    }
    if place.population_error.is_counted:
        for end, sign, limit in (
            ("lower", "−", figure - z * SQRT(sampling)),
            ("upper", "+", figure + z * SQRT(sampling)),
        ):
            note = f"The figure {sign} z × the square root of the variance from the deaths alone"
            results[f"sampling_{end}"] = sheet.value(
                f"{end.capitalize()} limit from the deaths alone", limit, note, style="result"
            )
    return results


def _sampling_terms(
    table: Table, place: Place, observed: Observed, rates: Rates, life_table: LifeTable
) -> tuple[list[VarianceTerm], list[Formula]]:
    """Fill the table of each band's share of the variance, and return the terms that chance in the deaths gives.

    Also returns each band's fall in life expectancy for each unit of rise in its rate.
    """
    last, n, a, m = observed.last, observed.width, observed.share, rates.rate
    y, alive, e = life_table.years_per_entrant, life_table.survivors, life_table.expectancy
    closed = range(last)
    people = table.add("Person-years", "P", rates.exposure, COUNT)

    poisson = {band: m[band] / people[band] for band in people.cells}
    if a:
        symbols = (
            "var m = m (1 − a n m) (1 + (1 − a) n m) / P",
            "q' = n / (1 + (1 − a) n m)²",
            "y' = (1 − a) n q'",
        )
        growth = [1 + (1 - a[band]) * n[band] * m[band] for band in closed]
        spread = poisson | {
            band: poisson[band] * MAX(0, 1 - a[band] * n[band] * m[band]) * growth[band] for band in closed
        }
        dying = [n[band] / growth[band] ** 2 for band in closed]
    else:
        symbols, spread = ("var m = m / P", "q' = n exp(−n m)", "y' = (y − q') / m"), poisson
        dying = [n[band] * EXP(-(n[band] * m[band])) for band in closed]
    cells = {band: IF(people[band] > 0, each, 0) for band, each in spread.items()}
    rate_variance = table.add("Variance of the rate", symbols[0], cells, SMALL)
    dying_slope = table.add("Rise in q with the rate", symbols[1], dying, YEARS)
    table.add(
        "Variance of q",
        "var q = q'² var m",
        [dying_slope[band] ** 2 * rate_variance[band] for band in closed],
        SMALL,
    )
    lived = [
        (1 - a[band]) * n[band] * dying_slope[band]
        if a
        else IF(m[band] > 0, (y[band] - dying_slope[band]) / m[band], n[band] ** 2 / 2)
        for band in closed
    ]
    ends = place.method.upper_age
    lived.append((y[last] - n[last] * EXP(-(n[last] * m[last])) if ends else y[last]) / m[last])
    lived_slope = table.add("Fall in y with the rate", symbols[2], lived, YEARS)
    reaching = table.add(
        "Share reaching the band", "l / l₀", [alive[band] / alive[0] for band in range(last + 1)]
    )
    slopes = [*(lived_slope[band] + dying_slope[band] * e[band + 1] for band in closed), lived_slope[last]]
    falls = [reaching[band] * slope for band, slope in enumerate(slopes)]
    cells = {band: falls[band] * SQRT(rate_variance[band]) for band in people.cells}
    fall = table.add("Fall in life expectancy", "f = (l / l₀) (y' + q' e') √var m", cells)
    square = table.add("Variance added", "f²", {band: fall[band] ** 2 for band in fall.cells})

    with_open = place.method.open_band_variance
    terms = [VarianceTerm("Variance from the closed bands", SUM(square.span(0, last)), "Σf²")]
    if last in square.cells:
        terms.append(
            VarianceTerm("Variance from the open band's own deaths", square[last], "Its f²", with_open)
        )
    if rates.open_weights:
        weight = table.add("Weight in the open band's rate", "w", rates.open_weights, YEARS)
        at_stake = reaching[last] * lived_slope[last] * m[last]
        cells = {band: at_stake * weight[band] * SQRT(rate_variance[band]) for band in weight.cells}
        through = table.add(
            "Fall through the open band", "g = w √var m × the open band's (l / l₀) y' m", cells
        )
        cells = {band: through[band] ** 2 + 2 * fall[band] * through[band] for band in weight.cells}
        shared = table.add("Variance added through the open band", "g² + 2 f g", cells)
        label = "Variance from the bands that inform the open band"
        terms.append(VarianceTerm(label, SUM(shared.span(0, last)), "Σ(g² + 2 f g)", with_open))
    return terms, falls


def _write_plausibility(
    sheet: Sheet, settings: Settings, estimate: Formula, variance: Formula, full_width: Formula
) -> Results:
    """Write the test that a withheld figure failed, in place of its limits."""
    figure = sheet.value(
        "Life expectancy at birth, withheld", estimate, "Not a result: it must not be quoted"
    )
    width = sheet.value(
        "Width of its interval", IF(variance > 0, full_width, 0), "With every term from the deaths"
    )
    test = AND(
        figure >= settings["plausible_lowest"],
        figure <= settings["plausible_highest"],
        width > 0,
        width <= settings["widest_interval"],
    )
    note = "The figure must be within plausible_range, and the width above 0 and at most widest_interval"
    return {PLAUSIBLE: sheet.value("Plausible", IF(test, "yes", "no"), note, style="result")}
