"""Write a life table from a column of death rates."""

from dataclasses import dataclass

from wardlife.publish.explanation.formulas import IF, MIN, SUM, TANH, Formula
from wardlife.publish.explanation.layout import COUNT, YEARS, Book, Column, Sheet
from wardlife.publish.explanation.place import Place
from wardlife.publish.explanation.rates import Observed, band_table
from wardlife_kernels.columns import RADIX


@dataclass(frozen=True)
class LifeTable:
    """The columns of a life table that its result and its variance need."""

    dying: Column
    years_per_entrant: Column
    survivors: Column
    expectancy: Column


def life_table_sheet(book: Book, place: Place, name: str, title: str, purpose: str) -> Sheet:
    """Add a worksheet for life tables. `purpose` is a sentence that says what they are used for."""
    method = place.method
    constant_hazard = method.life_table == "silcocks"
    notes = [
        purpose,
        "The death rate is constant within each band (Silcocks)."
        if constant_hazard
        else "Those who die in a closed band live the share a of its n years (Chiang). Both are in Rates.",
        f"The open band ends at {method.upper_age}, so there q = 1 and y = (1 − exp(−n m)) / m."
        if method.upper_age
        else "In the open band q = 1 and y = 1 / m.",
    ]
    if constant_hazard or method.upper_age:
        notes.append(
            "The formulas write 1 − exp(−x) with TANH, which gives the same and stays exact when x is tiny."
        )
    return Sheet(book, name, title, " ".join(notes), widths=(9,) + (18,) * 8)


def write_life_table(sheet: Sheet, place: Place, sex: str, observed: Observed, rates: Column) -> LifeTable:
    """Write one sex's life table."""
    table, last, n, a = band_table(sheet, place, sex), observed.last, observed.width, observed.share
    every, closed = range(last + 1), range(last)
    m = table.add("Death rate", "m", [rates[band] for band in every])
    if a:
        symbols = "q = min(1, n m / (1 + n (1 − a) m))", "y = n (1 − q (1 − a))"
        dying = [MIN(1, n[band] * m[band] / (1 + n[band] * (1 - a[band]) * m[band])) for band in closed]
    else:
        symbols = "q = 1 − exp(−n m)", "y = q / m"
        dying = [_dying_at_constant_hazard(n[band], m[band]) for band in closed]
    q = table.add("Probability of death", symbols[0], [*dying, 1])
    years = [
        n[band] * (1 - q[band] * (1 - a[band])) if a else IF(m[band] > 0, q[band] / m[band], n[band])
        for band in closed
    ]
    years.append((_dying_at_constant_hazard(n[last], m[last]) if place.method.upper_age else 1) / m[last])
    y = table.add("Years lived by each who enters", symbols[1], years, YEARS)
    alive = table.add("Survivors", "l = previous l × (1 − previous q)", [RADIX], COUNT)
    for band in closed:
        alive.put(band + 1, alive[band] * (1 - q[band]))
    table.add("Deaths in the table", "d = l q", [alive[band] * q[band] for band in every], COUNT)
    lived = table.add("Years lived in the band", "L = l y", [alive[band] * y[band] for band in every], COUNT)
    left = table.add(
        "Years still to live", "T = ΣL from here on", [SUM(lived.span(band)) for band in every], COUNT
    )
    cells = [IF(alive[band] > 0, left[band] / alive[band], 0) for band in every]
    return LifeTable(q, y, alive, table.add("Life expectancy", "e = T / l", cells, YEARS))


def _dying_at_constant_hazard(width: Formula, rate: Formula) -> Formula:
    """Return 1 − exp(−width × rate) in a form that keeps its precision, since spreadsheets have no `expm1`."""
    half = TANH(width * rate / 2)
    return 2 * half / (1 + half)
