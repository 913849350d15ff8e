"""Name the places of a comparison, and build the tables and lists of its page that name them."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self
from urllib.parse import urlencode

import pandas as pd

from wardlife.config import Method
from wardlife.config.geography import AddedLevel, GeographySettings
from wardlife.core.flags import Flag, from_labels
from wardlife.core.geography import AREA, NATION, PARENT
from wardlife.core.language import (
    Text,
    _,
    capitalised,
    in_context,
    joined,
    listed,
    message,
    own_text,
    plural,
    translated,
)
from wardlife.publish.labels import Labels
from wardlife.publish.reasons import reasons_for_flags
from wardlife.publish.revision_counts import changed_verdicts, move_words
from wardlife.publish.revision_text import SIDES, as_printed, figure_texts, format_change
from wardlife.publish.stored_languages import StoredWords
from wardlife.publish.wording import PEOPLE, years_text
from wardlife.release.revision.attribution import BOUNDARY
from wardlife.release.revision.comparison import Comparison

PART_HEADINGS = {
    "from_population": message("From population"),
    "from_deaths": message("From deaths"),
    "from_method": message("From method"),
    BOUNDARY: message("From boundaries"),
}
"""The heading of each part of a revision, by its column."""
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
    columns: Sequence[tuple[str, list[str]]]
    """The heading and the cells of each column that every screen shows."""
    wide_columns: Sequence[tuple[str, list[str]]]
    """The columns that a phone leaves out."""


@dataclass(frozen=True)
class ShownComparison:
    """A comparison of two releases, with the words and names by which its page shows it."""

    comparison: Comparison
    labels: Labels
    words: StoredWords

    @classmethod
    def of(cls, comparison: Comparison) -> Self:
        """Take the later release's words for places, such as `ward`, and the added levels of both releases."""
        old, new = (each.get("geography", {}) for each in comparison.configurations)
        # Stored settings are not validated again: the version that made a release may have allowed other values.
        stored = old.get("levels", {}) | new.get("levels", {})
        levels = {key: AddedLevel.model_construct(**level) for key, level in stored.items()}
        labels = Labels(GeographySettings.model_construct(**new | {"levels": levels}))
        later_rows = comparison.rows[comparison.rows["status"] != "removed"]
        return cls(comparison, labels, StoredWords.of(comparison.configurations[1], later_rows))

    @property
    def nation_name(self) -> str:
        """The name to show for the nation."""
        return translated(self.words.nation_name)

    @property
    def reason(self) -> str:
        """The reason that was recorded for the revision, which the office's catalogue may translate."""
        reason = self.comparison.reason
        return translated(reason) if isinstance(reason, Text) else own_text(reason)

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

    def flag_reasons(self, side: str) -> dict[Flag, str]:
        """Return why each flag marks a figure of the `old` or the `new` release, in the report's words."""
        method = Method.model_construct(**self.comparison.configurations[side == "new"].get("method", {}))
        return reasons_for_flags(method.open_age, method.minimum_deaths)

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
            people = translated(PEOPLE[sex])
            if level == NATION:
                name, detail = self.nation_name, people
            elif level == AREA and self.has_parents:
                detail = f"{self.parent_names[parent]}, {people}"
            else:
                detail = f"{self.labels.one(level)}, {people}"
            place = {level: code} if level in (AREA, PARENT) else {"level": level, "code": code}
            address = urlencode(({"nation": ""} if level == NATION else place) | {"sex": sex})
            links.append(FigureLink(name, detail, f"#{address}"))
        return links

    def change_limits(self, rows: pd.DataFrame) -> list[str]:
        """Format the confidence interval of each row's change between two periods, or "" where it has none."""
        lower, upper = (map(self.in_years, as_printed(rows, f"change_{end}")) for end in ("lower", "upper"))
        # Translators: This stands for a confidence interval whose two limits look the same.
        narrow = _("very narrow")
        return [
            a
            and (
                in_context("limits of an interval", "{lower} to {upper}", lower=a, upper=b)
                if a != b
                else narrow
            )
            for a, b in zip(lower, upper, strict=True)
        ]

    def changes(self, rows: pd.DataFrame) -> ChangeTable:
        """Tabulate the change in some rows, with its interval between two periods and its parts in a revision."""
        rows = rows[:MOST_LISTED]
        change = _("Change"), list(map(self.in_years, rows["change"]))
        figures = [
            (_("Earlier figure (interval)"), figure_texts(rows, "old")),
            (_("Later figure (interval)"), figure_texts(rows, "new")),
        ]
        if self.comparison.periods:
            # Translators: This heads the confidence interval of a change.
            limits = _("Its interval"), self.change_limits(rows)
            return ChangeTable(self.links(rows), [change, limits], figures)
        parts = [
            (translated(PART_HEADINGS[name]), list(map(self.in_years, rows[name]))) for name in parts_in(rows)
        ]
        return ChangeTable(self.links(rows), [change, *figures], parts)

    def lists(self) -> Iterator[FigureList]:
        """Yield the lists of figures that changed in some way other than their size, leaving out any that is empty."""
        for title, chosen in self._listed():
            if count := int((chosen := chosen & self.is_named).sum()):
                first = self.comparison.rows.loc[chosen.index[chosen][:MOST_LISTED]]
                yield FigureList(title, count, self.links(first))

    def _listed(self) -> Iterator[tuple[str, pd.Series]]:
        comparison, rows = self.comparison, self.comparison.rows
        for move in ("added", "removed", "newly_shown", "newly_withheld", "doubted", "not_comparable"):
            yield capitalised(move_words()[move]), comparison.moves == move
        with_verdict = rows.index.isin(changed_verdicts(comparison).index)
        yield _("With a different verdict"), comparison.supports_findings & with_verdict
        yield _("With a different pool or different years"), rows["unit_changed"] & (rows["level"] == AREA)
        old, new = (from_labels(rows[f"{side}_flags"].where(rows["flags_changed"], "")) for side in SIDES)
        earlier, later = map(self.flag_reasons, SIDES)
        for flag in Flag:
            if flag is not Flag.REVISED:
                yield _("A new note: {note}", note=later[flag]), pd.Series(flag.on(new & ~old), rows.index)
                yield (
                    _("A note removed: {note}", note=earlier[flag]),
                    pd.Series(flag.on(old & ~new), rows.index),
                )


def parts_in(rows: pd.DataFrame) -> list[str]:
    """Return the columns of the parts of a revision that are not zero in every one of some rows."""
    return [name for name in PART_HEADINGS if name in rows and rows[name].fillna(0).any()]


def first_few(names: Sequence[str], most: int) -> str:
    """List up to `most` names in a sentence, and say how many are left out: `A, B and 3 more`."""
    if len(names) <= most:
        return listed(names)
    shown = joined(names[:most], ", ")
    return plural("{names} and {count} more", "{names} and {count} more", len(names) - most, names=shown)
