"""Build the tables of the public HTML page that compares two releases."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import pandas as pd

from wardlife.config.geography import AddedLevel, GeographySettings
from wardlife.core.geography import AREA, NATION, PARENT
from wardlife.core.text import TextTable
from wardlife.publish.labels import Labels, capitalised
from wardlife.publish.revision_text import (
    SIDES,
    STATUS_WORDS,
    as_printed,
    figure_texts,
    format_change,
    tabulate_statuses,
)
from wardlife.publish.wording import PEOPLE, english_list, years_text
from wardlife.release.revision.attribution import BOUNDARY, PARTS
from wardlife.release.revision.comparison import Comparison

_PART_WORDS = dict(zip((*PARTS, BOUNDARY), ("population", "deaths", "method", "boundaries"), strict=True))


@dataclass(frozen=True)
class ComparisonTables:
    """A comparison of two releases, with the rows and labels from which the tables of its public page are built."""

    comparison: Comparison
    rows: pd.DataFrame
    """The comparison's rows that the page shows. If the nation has only one parent, that parent is left out."""
    labels: Labels

    @classmethod
    def of(cls, comparison: Comparison) -> Self:
        """Prepare a comparison of two releases for display on its HTML page.

        It uses the later release's words for places, such as `ward`, and the extra geographic levels, such as
        regions, of both releases.
        """
        rows = comparison.rows
        of_parents = rows["level"] == PARENT
        old, new = (each.get("geography", {}) for each in comparison.configurations)
        # Stored settings are not validated again: the version that made a release may have allowed other values.
        stored = old.get("levels", {}) | new.get("levels", {})
        levels = {key: AddedLevel.model_construct(**level) for key, level in stored.items()}
        settings = GeographySettings.model_construct(**new | {"levels": levels})
        lone = rows.loc[of_parents, "area_code"].nunique() == 1
        return cls(comparison, rows[~of_parents] if lone else rows, Labels(settings))

    @cached_property
    def parent_names(self) -> Mapping[str, str]:
        """The name of each parent (a larger area, such as a district, that contains small areas), by its code."""
        return self._names(PARENT)

    def _names(self, level: str) -> dict[str, str]:
        rows = self.comparison.rows[self.comparison.rows["level"] == level]
        return dict(zip(rows["area_code"].tolist(), rows["area_name"].tolist(), strict=True))

    def _where(self, rows: pd.DataFrame) -> list[str]:
        """Return a text for each row that tells apart places of the same name.

        For a small area it is the name of its district, if the nation has several. Otherwise it is the kind of place,
        such as `ward` or `region`.
        """
        in_parents = len(self.parent_names) > 1
        return [
            self.parent_names.get(parent, "") if level == AREA and in_parents else self.labels.one(level)
            for level, parent in zip(rows["level"].tolist(), rows["parent_code"].tolist(), strict=True)
        ]

    def figure_names(self, rows: pd.DataFrame) -> list[str]:
        """Name each row's figure by its place and sex, such as `Abbey (Leeds, males)`."""
        each = zip(rows["area_name"].tolist(), self._where(rows), rows["sex"].tolist(), strict=True)
        return [f"{name} ({where}, {PEOPLE[sex]})" for name, where, sex in each]

    def in_years(self, change: float) -> str:
        """Format a change in years for the page, with a plus sign or a true minus sign."""
        return format_change(change, self.comparison).replace("-", "\N{MINUS SIGN}")

    def changes(self, rows: pd.DataFrame) -> TextTable:
        """Tabulate how life expectancy changed between the two releases, for the given rows of the comparison.

        Each row has the change, the earlier and later figures, and a result such as revised. Between different
        periods, the change has its confidence interval. In a revision it is split, where possible, into the amounts
        due to population, deaths, method and boundaries.
        """

        def in_years(name: str) -> list[str]:
            return [self.in_years(each) for each in as_printed(rows, name).tolist()]

        places, codes = {"Place": rows["area_name"].tolist()}, {}
        if (rows["level"] != NATION).any():
            places["Where"], codes["Code"] = self._where(rows), rows["area_code"].tolist()
        places["Sex"] = [capitalised(PEOPLE[sex]) for sex in rows["sex"].tolist()]
        numbers = {"Change": in_years("change")}  # First, since a phone shows only four columns.
        outside = rows["outside_interval"] & (not self.comparison.periods)
        results = rows["status"].map(STATUS_WORDS).mask(outside, "outside the earlier interval")
        if self.comparison.periods:
            limits = zip(in_years("change_lower"), in_years("change_upper"), strict=True)
            numbers["Its interval"] = [a and (f"{a} to {b}" if a != b else "very narrow") for a, b in limits]
        elif not self.comparison.unexplained:
            numbers |= {
                f"From {words}": in_years(name) for name, words in _PART_WORDS.items() if name in rows
            }
        for word, side in zip(("Earlier", "Later"), SIDES, strict=True):
            numbers[f"{word} figure (interval)"] = figure_texts(rows, side)
        columns = places | numbers | {"Result": self._explained(rows, results)} | codes
        positions = range(len(places), len(places) + len(numbers))
        return TextTable(list(columns), list(zip(*columns.values(), strict=True)), positions)

    def _explained(self, rows: pd.DataFrame, results: pd.Series) -> list[str]:
        """Follow each row's result with the other areas of its pool, and any reason why it has no parts or verdict."""
        name_of, texts = self._names(AREA), []
        for result, pool, reason in zip(
            results, rows["new_pooled_with"].fillna(""), rows["reason_text"], strict=True
        ):
            names = [name_of.get(code, code) for code in pool.split(";")]
            text = capitalised(result) + (f", pooled with {english_list(names)}" if pool else "")
            texts.append(f"{text}. {self.labels.apply_to(reason)}" if reason else text)
        return texts

    def counts(self) -> TextTable:
        """Tabulate how many figures of each geographic level have each status, such as revised or unchanged."""
        return tabulate_statuses(
            self.rows,
            "Figures for",
            lambda level: "The nation" if level == NATION else capitalised(self.labels.many(level)),
            lambda status: capitalised(STATUS_WORDS[status]),
        )

    def pools(self) -> TextTable:
        """Tabulate the small areas that are grouped differently, or use different years, in the two releases.

        Each row gives the years and the other areas that were used in the earlier release and in the later.
        """
        regrouped = self.rows["unit_changed"] & (self.rows["level"] == AREA)
        rows, name_of = self.rows[regrouped].drop_duplicates("area_code"), self._names(AREA)

        def used(side: str) -> list[str]:
            columns = (rows[f"{side}_{name}"].tolist() for name in ("first_year", "last_year", "pooled_with"))
            skipped = self.comparison.skipped(side)
            return [
                f"{years_text(first, last, skipped)}, {f'pooled with {english_list(names)}' if others else 'alone'}"
                for first, last, others in zip(*columns, strict=True)
                for names in [[name_of.get(code, code) for code in others.split(";")]]
            ]

        cells = zip(rows["area_name"].tolist(), self._where(rows), *map(used, SIDES), strict=True)
        return TextTable(("Place", "Where", "Earlier", "Later"), list(cells))
