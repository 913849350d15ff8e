"""Name the places of a comparison, and build the tables and lists of its page that name them."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Self
from urllib.parse import urlencode

import pandas as pd

from wardlife.config.geography import AddedLevel, GeographySettings
from wardlife.core.flags import Flag, from_labels
from wardlife.core.geography import AREA, NATION, PARENT
from wardlife.core.language import capitalised
from wardlife.publish.labels import Labels
from wardlife.publish.revision_counts import MOVE_WORDS, changed_verdicts
from wardlife.publish.revision_text import SIDES, as_printed, figure_texts, format_change
from wardlife.publish.wording import PEOPLE, years_text
from wardlife.release.revision.attribution import BOUNDARY, PARTS
from wardlife.release.revision.comparison import Comparison

PART_WORDS = dict(zip((*PARTS, BOUNDARY), ("population", "deaths", "method", "boundaries"), strict=True))
MOST_LISTED = 50
"""The most figures that one list or table names. The search and the data files have them all."""


@dataclass(frozen=True)
class FigureLink:
    """A link to the entry of one place and sex."""

    name: str
    detail: str
    """What tells it from others of that name, such as `Leeds, males`."""
    address: str


@dataclass(frozen=True)
class FigureList:
    """The first few of some figures, and how many there are in all."""

    title: str
    count: int
    links: list[FigureLink]


@dataclass(frozen=True)
class ChangeTable:
    """A table with a linked figure at the head of each row."""

    links: list[FigureLink]
    columns: dict[str, list[str]]
    """The columns that every screen shows, by their headings."""
    wide_columns: dict[str, list[str]]
    """The columns that a phone leaves out."""


@dataclass(frozen=True)
class ShownComparison:
    """A comparison of two releases, with the words and names by which its page shows it."""

    comparison: Comparison
    labels: Labels

    @classmethod
    def of(cls, comparison: Comparison) -> Self:
        """Take the later release's words for places, such as `ward`, and the added levels of both releases."""
        old, new = (each.get("geography", {}) for each in comparison.configurations)
        # Stored settings are not validated again: the version that made a release may have allowed other values.
        stored = old.get("levels", {}) | new.get("levels", {})
        levels = {key: AddedLevel.model_construct(**level) for key, level in stored.items()}
        return cls(comparison, Labels(GeographySettings.model_construct(**new | {"levels": levels})))

    @cached_property
    def parent_names(self) -> Mapping[str, str]:
        """The name of each parent, by its code."""
        rows = self.comparison.rows[self.comparison.rows["level"] == PARENT]
        return dict(zip(rows["area_code"].tolist(), rows["area_name"].tolist(), strict=True))

    @property
    def has_parents(self) -> bool:
        """Whether there are several parents. A lone one is the nation again, and the page never names it."""
        return len(self.parent_names) > 1

    @cached_property
    def is_named(self) -> pd.Series:
        """Whether each row is of a place that the page may name."""
        return (self.comparison.rows["level"] != PARENT) | self.has_parents

    @cached_property
    def nation(self) -> pd.DataFrame:
        """The nation's rows."""
        return self.comparison.rows[self.comparison.rows["level"] == NATION]

    def period(self, side: str) -> str:
        """Return the years of the national figure in the `old` or the `new` release, such as `2016 to 2018`."""
        first, last = self.nation[[f"{side}_first_year", f"{side}_last_year"]].dropna().iloc[0]
        return years_text(first, last, self.comparison.skipped(side))

    def in_years(self, change: float) -> str:
        """Format a change in years for the page, with a plus sign or a true minus sign."""
        return format_change(change, self.comparison).replace("-", "\N{MINUS SIGN}")

    def links(self, rows: pd.DataFrame) -> list[FigureLink]:
        """Name each row's figure, with the address that `assets/address.js` gives its entry."""
        links = []
        for level, code, name, parent, sex in rows[
            ["level", "area_code", "area_name", "parent_code", "sex"]
        ].to_numpy():
            where = (
                self.parent_names[parent] if level == AREA and self.has_parents else self.labels.one(level)
            )
            place = {level: code} if level in (AREA, PARENT) else {"level": level, "code": code}
            address = urlencode(({"nation": ""} if level == NATION else place) | {"sex": sex})
            links.append(FigureLink(name, f"{where}, {PEOPLE[sex]}", f"#{address}"))
        return links

    def change_limits(self, rows: pd.DataFrame) -> list[str]:
        """Format the confidence interval of each row's change between two periods, or "" where it has none."""
        lower, upper = (map(self.in_years, as_printed(rows, f"change_{end}")) for end in ("lower", "upper"))
        return [a and (f"{a} to {b}" if a != b else "very narrow") for a, b in zip(lower, upper, strict=True)]

    def changes(self, rows: pd.DataFrame) -> ChangeTable:
        """Tabulate the change in some rows, with its interval between two periods and its parts in a revision."""
        rows = rows[:MOST_LISTED]
        columns = {"Change": list(map(self.in_years, rows["change"]))}
        figures = {
            f"{word} figure (interval)": figure_texts(rows, side)
            for word, side in zip(("Earlier", "Later"), SIDES, strict=True)
        }
        if self.comparison.periods:
            return ChangeTable(
                self.links(rows), columns | {"Its interval": self.change_limits(rows)}, figures
            )
        parts = {
            f"From {words}": list(map(self.in_years, rows[name]))
            for name, words in PART_WORDS.items()
            if name in rows and rows[name].fillna(0).any()
        }
        return ChangeTable(self.links(rows), columns | figures, parts)

    def lists(self) -> Iterator[FigureList]:
        """Yield the lists of figures that changed in some way other than their size, leaving out any that is empty."""
        for title, chosen in self._listed():
            if count := int((chosen := chosen & self.is_named).sum()):
                first_few = self.comparison.rows.loc[chosen.index[chosen][:MOST_LISTED]]
                yield FigureList(title, count, self.links(first_few))

    def _listed(self) -> Iterator[tuple[str, pd.Series]]:
        comparison, rows = self.comparison, self.comparison.rows
        for move in ("added", "removed", "newly_shown", "newly_withheld", "doubted", "not_comparable"):
            yield capitalised(MOVE_WORDS[move]), comparison.moves == move
        with_verdict = rows.index.isin(changed_verdicts(comparison).index)
        yield "With a different verdict", comparison.supports_findings & with_verdict
        yield "With a different pool or different years", rows["unit_changed"] & (rows["level"] == AREA)
        old, new = (from_labels(rows[f"{side}_flags"].where(rows["flags_changed"], "")) for side in SIDES)
        for flag in Flag:
            note = self.labels.apply_to(flag.description)
            for title, bits in ((f"A new note: {note}", new & ~old), (f"A note removed: {note}", old & ~new)):
                if flag is not Flag.REVISED:
                    yield title, pd.Series(flag.on(bits), rows.index)
