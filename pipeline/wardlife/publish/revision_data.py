"""Build the data for the search, the map and the entries of the page that compares two releases.

It has the shape of the report's data, so that the two pages share their scripts. The places of each level are those of
the later release, followed by any that only the earlier has. A row is a place and a sex.
"""

from collections.abc import Callable

import numpy as np
import pandas as pd

from wardlife.core.columns import KEY
from wardlife.core.flags import Flag
from wardlife.core.geography import AREA, NATION, NO_PLACE, PARENT, level_sort_keys
from wardlife.core.language import (
    _,
    nation_in_sentence,
    translated,
)
from wardlife.core.tables import Table, positions_in
from wardlife.publish.packing import Data, pack_figures, pack_numbers, pack_texts
from wardlife.publish.revision_counts import move_words, verdict_words
from wardlife.publish.revision_tables import ShownComparison, parts_in
from wardlife.publish.revision_text import SIDES, as_printed, reason_sentence
from wardlife.publish.shown import YEARS
from wardlife.publish.templates import level_words
from wardlife.publish.wording import PEOPLE, years_text
from wardlife.release.revision.attribution import POOLING
from wardlife.release.revision.sides import VERDICTS

_PLACE = ["level", "area_code"]
_NO_NOTE = (Flag.COUNT_WITHHELD, Flag.REVISED, Flag.MODELLED)

Column = Callable[[pd.Series], pd.Series]
"""A function that puts a column of the comparison in the page's order."""


def revision_data(shown: ShownComparison) -> Data:
    """Return all the data that the page's script needs, apart from the map's outlines."""
    comparison, rows = shown.comparison, shown.comparison.rows
    sexes = [sex for sex in PEOPLE if (shown.nation["sex"] == sex).any()]
    places = _places(rows)
    keys = places[_PLACE].merge(pd.DataFrame({"sex": sexes}), how="cross")
    order = positions_in(rows[list(KEY)], keys)

    def by_row(column: pd.Series) -> pd.Series:
        return pd.Series(column.array.take(order, allow_fill=True))

    def by_place(column: pd.Series) -> pd.Series:
        return by_row(column).groupby(np.arange(len(order)) // len(sexes)).first()

    decimals = 1 if comparison.protected else 2
    units, _ = pd.factorize(by_place(rows["new_unit_code"])[places["level"] == AREA])
    reasons = pack_texts(by_row(rows["reason"]))
    return {
        "sexes": sexes,
        "people": {sex: translated(people) for sex, people in PEOPLE.items()},
        "nationName": nation_in_sentence(),
        "overTime": bool(comparison.periods),
        "reason": shown.reason,
        "flags": _notes(shown, "new"),
        "earlierFlags": _notes(shown, "old"),
        "levels": [
            _level(shown, places, name)
            for name in places["level"].unique()
            if name != PARENT or shown.has_parents
        ],
        "codes": places["area_code"].tolist(),
        "names": places["area_name"].mask(places["level"] == NATION, str(shown.nation_name)).tolist(),
        "units": pack_numbers(np.where(units < 0, np.nan, units)),
        "indicators": [_change(shown, by_row, decimals)],
        "moves": pack_texts(by_row(comparison.moves)),
        "moveWords": move_words(),
        "verdictWords": verdict_words(),
        "leftInterval": pack_numbers(by_row(comparison.left_interval.astype(float))),
        "parts": {name: pack_numbers(by_row(rows[name]), decimals) for name in parts_in(rows)},
        "throughPooling": pack_numbers(by_row(rows[POOLING]), decimals),
        "unitChanged": pack_numbers(by_row(rows["unit_changed"].astype(float))),
        "reasons": reasons | {"texts": list(map(reason_sentence, reasons["texts"]))},
        **{name: pack_texts(by_place(rows[name])) for name in ("successors", "predecessors")},
        **{side: _side(shown, side, by_row, by_place) for side in SIDES},
        "ages": comparison.leading_ages and _ages(comparison.leading_ages, keys, decimals),
    }


def _notes(shown: ShownComparison, side: str) -> dict[str, str]:
    """Return the caveat of each flag that needs one, for the figures of the `old` or the `new` release."""
    return {flag.label: text for flag, text in shown.flag_reasons(side).items() if flag not in _NO_NOTE}


def _places(rows: pd.DataFrame) -> pd.DataFrame:
    """Return one row for each place, in the page's order. `is_gone` marks those that the later release lacks."""
    places = rows[[*_PLACE, "area_name", "parent_code"]].assign(
        depth=level_sort_keys(rows["level"]), is_gone=rows["status"] == "removed"
    )
    return places.sort_values(["depth", "is_gone"], kind="stable").drop_duplicates(_PLACE, ignore_index=True)


def _level(shown: ShownComparison, places: pd.DataFrame, name: str) -> Data:
    """Return one level's words and extent, and the position of each area's place in it."""
    own, areas = places[places["level"] == name], places[places["level"] == AREA]
    geography, first = shown.comparison.geography, int(own.index[0])
    if name in (AREA, PARENT):
        held = pd.Index(own["area_code"]).get_indexer(pd.Index(areas[f"{name}_code"]))
    else:
        held = np.full(len(areas), 0 if name == NATION else NO_PLACE)
        for level in geography.added if geography else ():
            if level.name == name:  # The later release's areas and places come first, in its own order.
                held[: len(level.place_of)] = level.place_of
    return {
        "key": name,
        **level_words(name, shown.labels.word(name), nation_is_named=bool(shown.words.given_nation_name)),
        "first": first,
        "count": len(own),
        "listed": int((~own["is_gone"]).sum()),
        "placeOf": pack_numbers(np.where(held == NO_PLACE, np.nan, first + held)),
    }


def _change(shown: ShownComparison, by_row: Column, decimals: int) -> Data:
    """Return the change, as the one measure that the map shows. It has limits only between two periods."""
    rows = shown.comparison.rows
    limits = {
        end: pack_numbers(by_row(as_printed(rows, f"change_{end}")), decimals)
        if shown.comparison.periods
        else []
        for end in ("lower", "upper")
    }
    return {
        "key": "change",
        "title": _("Change in life expectancy") if shown.comparison.periods else _("Revision"),
        "unit": translated(YEARS),
        "decimals": decimals,
        "value": pack_numbers(by_row(rows["change"]), decimals),
        **limits,
        "narrow": {},
        "flags": pack_texts(by_row(rows["new_flags"])),
    }


def _side(shown: ShownComparison, side: str, by_row: Column, by_place: Column) -> Data:
    """Return the figures, verdicts, pools and years of the `old` or the `new` release."""
    rows, skipped = shown.comparison.rows, shown.comparison.skipped(side)
    figures = {
        name: by_row(rows[f"{side}_{name}"]) for name in ("life_expectancy", "lower", "upper", "flags")
    }
    windows = pack_texts(by_place(rows[f"{side}_first_year"] * 10_000 + rows[f"{side}_last_year"]))
    return {
        **pack_figures(pd.DataFrame(figures), "life_expectancy"),
        **{name.removeprefix("versus_"): pack_texts(by_row(rows[f"{side}_{name}"])) for name in VERDICTS},
        "pool": pack_texts(by_place(rows[f"{side}_pooled_with"])),
        "years": windows
        | {"texts": [years_text(*divmod(int(each), 10_000), skipped) for each in windows["texts"]]},
    }


def _ages(table: Table, keys: pd.DataFrame, decimals: int) -> Data | None:
    """Return the table `revision_ages` with the row of each entry, keeping only its numbers in memory."""
    places = {"age": 0, "end_age": 0, "years": decimals, "old_people": 0, "new_people": 0}
    places |= {"old_deaths": 1, "new_deaths": 1}
    pieces = [
        piece[list(places)].astype(float).assign(rows=positions_in(keys, piece)) for piece in table.pieces()
    ]
    if not pieces:
        return None
    return {
        name: pack_numbers(np.concatenate([piece[name] for piece in pieces]), each)
        for name, each in (places | {"rows": 0}).items()
    }
