"""Rank the columns of a table for each role, such as the age or the counts, and list the readings that result.

A column is a candidate only for the roles that its values allow. A recognised heading puts it first among them.
"""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice, product

import numpy as np

from wardlife.config.inputs import Source
from wardlife.guessing.values import KINDS, RawColumn, count_distinct, depends_on, is_one_to_one
from wardlife.inputs.labels.column_words import BIRTH, FIGURE, WEIGHT
from wardlife.inputs.labels.vocabulary import words
from wardlife.inputs.layout.across import FEWEST_AGES, parse_heading, plain_headings
from wardlife.inputs.layout.column_meanings import MOST_CATEGORIES
from wardlife.inputs.layout.contents import measure_labels
from wardlife.inputs.table.contract import DEATHS, Contract, heading_match_rank, is_heading_for

MOST_READINGS = 12
_UNHEADED = 99
"""The rank of a heading that is not recognised, which is worse than that of any that is."""
_SAME_PLACES = 0.5
"""The overlap with another table's places from which a column is taken to hold those places."""
_SAME_NAMES = 0.9
"""The overlap from which tables are matched by the areas' names, although one of them has codes too."""
CodeLists = Sequence[Collection[str]]
"""The sets of places that the other tables may hold. An empty set stands for a table that names no area."""


@dataclass(frozen=True)
class Reading:
    """One way to give roles to the columns of a table."""

    columns: Mapping[str, RawColumn]
    """The column for each role, by standard name, such as `area_code`."""
    rivals: Mapping[str, Sequence[RawColumn]]
    """For each role, the other columns that fit it as well."""
    may_be_records: bool
    """Whether rows repeat, as they do where each is one death."""


@dataclass(frozen=True)
class Candidates:
    """The columns of a table of deaths or population, with what is needed to rank them for each role."""

    columns: Sequence[RawColumn]
    contract: Contract
    settings: Source
    """The settings that the file's format gives, which may name some columns."""
    has_both: bool
    """Whether the file holds both deaths and population."""
    area_codes: Collection[str]
    """The codes in the user's table of areas, if there is one."""

    def readings(self, codes: CodeLists) -> Iterator[Reading]:
        """Yield the readings that the columns' values allow, the likeliest first."""
        fitting = {role: found for role in KINDS if (found := self._for_label(role))}
        for chosen in islice(product(*fitting.values()), MOST_READINGS):
            if len(set(chosen)) < len(chosen):
                continue
            columns, ranked = dict(zip(fitting, chosen, strict=True)), dict(fitting)
            if places := self._for_area(chosen, codes):
                columns["area_code"], ranked["area_code"] = places[0], places
                columns |= self._for_name(places[0], chosen)
            if counts := self._for_counts(list(columns.values())):
                columns[self.contract.name], ranked[self.contract.name] = counts[0], counts
            rivals = {
                role: [
                    c
                    for c in ranked[role]
                    if c not in columns.values() and self._ties(c, columns[role], role)
                ]
                for role in ranked
            }
            yield Reading(
                columns, {role: each for role, each in rivals.items() if each}, self._repeat(columns)
            )

    def places(self) -> CodeLists:
        """Return the values of each column that could hold the areas, and an empty set if the table may name none."""
        keys = [found[0] for role in KINDS if (found := self._for_label(role))]
        columns = self._possible_areas(keys)
        return [c.texts for c in columns] or ([] if self._has_counts_across_areas(keys) else [()])

    def rank(self, column: RawColumn, role: str) -> int:
        """Rank how surely a column's heading, or the file's format, gives it a role. The lowest is the surest."""
        if self.settings.columns.get(role) in (column.heading, str(column.position + 1)):
            return -1
        rank = heading_match_rank(column.heading, role)
        return _UNHEADED if rank is None else rank

    def is_headed(self, column: RawColumn, role: str) -> bool:
        """Return whether a column's heading, or the file's format, gives it a role."""
        return self.rank(column, role) < _UNHEADED

    @cached_property
    def across(self) -> dict[int, dict[str, str]]:
        """The labels in the headings of the columns of counts, by position, if ages, years or sexes run across."""
        numeric = {c.position: c.heading for c in self.columns if c.heading and c.is_numeric}

        def parsed(*roles: str) -> dict[int, dict[str, str]]:
            wanted = [role for role in roles if not self._headed(role)]
            plain = plain_headings(numeric, wanted, self.settings)
            return {
                at: said for at, text in plain.items() if (said := parse_heading(text, wanted, self.contract))
            }

        found = parsed(*KINDS)
        return (
            found if sum("age" in said for said in found.values()) >= FEWEST_AGES else parsed("sex", "year")
        )

    @cached_property
    def _free(self) -> list[RawColumn]:
        return [c for c in self.columns if c.texts and c.position not in self.across]

    def _headed(self, role: str) -> list[RawColumn]:
        return [c for c in self.columns if self.is_headed(c, role) and c.allows(role)]

    def _is_headed_otherwise(self, column: RawColumn, *roles: str) -> bool:
        return any(column in self._headed(role) for role in self.contract.required if role not in roles)

    def _ties(self, column: RawColumn, chosen: RawColumn, role: str) -> bool:
        """Return whether a column fits a role as well as the chosen one does, and would give other figures."""
        if role == "area_code":
            return True  # `_for_area` returns only such columns.
        as_sure = (
            self.rank(column, role) <= self.rank(chosen, role) and column.is_numeric <= chosen.is_numeric
        )
        if role == self.contract.name:
            return as_sure and not np.array_equal(column.numbers, chosen.numbers, equal_nan=True)
        return as_sure and not depends_on(column, [chosen])

    def _for_label(self, role: str) -> list[RawColumn]:
        """Return the columns that could hold the sex, the year or the age, the likeliest first."""
        if any(role in said for said in self.across.values()):
            return []
        fitting = [c for c in self._free if c.kind == role and not self._is_headed_otherwise(c, role)]
        fitting = [c for c in fitting if not BIRTH.search(words(c.heading))]
        if headed := self._headed(role):
            headed.sort(key=lambda c: (self.rank(c, role), not c.is_plain(role), c.is_numeric))
            # A column of codes may have the heading, and the column beside it their meanings.
            twins = [c for c in fitting if not headed[0].is_plain(role) and is_one_to_one(c, headed[0])]
            return list(dict.fromkeys([*(c for c in twins if c.is_plain(role)), *headed]))
        # Ages recur unevenly where rows of no deaths are left out, but unlike counts they tell the rows apart.
        labels = [c for c in self._free if c.is_label]
        sure = [c for c in fitting if c.is_label or count_distinct([*labels, c]) == len(c.cells)]
        return sorted(sure or fitting, key=lambda c: (not c.is_plain(role), c.is_numeric, not c.is_label))

    def _possible_areas(self, keys: Sequence[RawColumn]) -> list[RawColumn]:
        """Return the columns that could hold places, given the `keys` that hold the sex, the year and the age."""
        lacks_sex = not (self._for_label("sex") or any("sex" in said for said in self.across.values()))
        lacks_sex &= self.settings.sex is None

        def is_possible(column: RawColumn) -> bool:
            if self.is_headed(column, "area_code") or column.overlap(self.area_codes) >= _SAME_PLACES:
                return True
            if lacks_sex and column.could_be_sexes:  # `configure_splits` asks about it.
                return False
            is_label = column.is_label or column.position < min(self.across, default=0)
            if not is_label or column.is_additive or self._is_headed_otherwise(column, "area_code"):
                return False
            is_measure = measure_labels(column.cells, self.contract.name) or WEIGHT.search(
                words(column.heading)
            )
            return (
                len(column.texts) > 1
                and not is_measure
                and not any(depends_on(column, [key]) for key in keys)
            )

        return [c for c in self._free if c not in keys and c.allows("area_code") and is_possible(c)]

    def _has_counts_across_areas(self, keys: Sequence[RawColumn]) -> bool:
        return sum(c.is_numeric and c not in keys for c in self._free) > 1 + self.has_both

    def _for_area(self, keys: Sequence[RawColumn], codes: CodeLists) -> list[RawColumn]:
        """Return the column that most likely holds the areas, followed by any that hold other places and fit as well.

        The best are those that share most places with another table, and then the smallest places. Of a code and a
        name, the code is taken.
        """
        columns = self._possible_areas(keys)
        if stated := [c for c in columns if self.rank(c, "area_code") < 0]:
            return stated
        headed = [c for c in columns if self.is_headed(c, "area_code")]
        overlap = {c: max(map(c.overlap, codes), default=0) for c in columns}
        best = max(overlap.values(), default=0)
        if best >= _SAME_PLACES or (best and not headed):
            columns = [
                c for c in columns if overlap[c] >= 0.9 * best or (c in headed and overlap[c] >= best / 2)
            ]
        elif headed or (codes and all(len(each) <= 1 for each in codes)):
            columns = headed
        if (
            best < _SAME_NAMES
        ):  # Names that match only in part would lose some areas and leave totals among the rest.
            columns = [next((h for h in headed if depends_on(c, [h])), c) for c in columns]
        finest = [c for c in columns if not any(self._divides(other, c) for other in columns)]
        finest.sort(key=lambda c: (self.rank(c, "area_code"), -len(c.texts), max(map(len, c.texts))))
        if not finest:
            return []
        first, *others = finest
        if first in headed or len(first.texts) > MOST_CATEGORIES:
            others = [c for c in others if self.rank(c, "area_code") == self.rank(first, "area_code")]
            others = [c for c in others if c in headed or len(c.texts) > MOST_CATEGORIES]
        rivals: list[RawColumn] = []
        for column in others:
            rivals += [column] * (not any(depends_on(column, [each]) for each in (first, *rivals)))
        return [first, *rivals]

    @staticmethod
    def _divides(smaller: RawColumn, larger: RawColumn) -> bool:
        """Return whether one column splits the places of another, by more than a name that two places share does."""
        return len(larger.texts) < 0.8 * len(smaller.texts) and depends_on(larger, [smaller])

    def _for_name(self, code: RawColumn, keys: Sequence[RawColumn]) -> dict[str, RawColumn]:
        """Return the column that names the areas whose codes are in `code`, as `area_name`, if there is one."""
        names = [c for c in self._free if c is not code and c not in keys and not c.is_numeric]
        names = [c for c in names if 2 * len(c.texts) > len(code.texts) and depends_on(c, [code])]
        if self.is_headed(code, "area_code") or len(code.texts) == 1:
            names = [c for c in names if self.is_headed(c, "area_name")]
        return {"area_name": min(names, key=lambda c: self.rank(c, "area_name"))} if names else {}

    def _for_counts(self, taken: Sequence[RawColumn]) -> list[RawColumn]:
        """Return the columns that could hold the counts, the likeliest first."""
        role = self.contract.name
        if headed := [c for c in self._headed(role) if c not in taken and c in self._free]:
            return sorted(headed, key=lambda c: self.rank(c, role))
        if self.across:
            return []
        counts = [c for c in self._free if c not in taken and c.is_count and not self._is_other_quantity(c)]
        if self.has_both and len(counts) == 2:
            return [(min if self.contract is DEATHS else max)(counts, key=lambda c: np.nansum(c.numbers))]
        return counts

    def _is_other_quantity(self, column: RawColumn) -> bool:
        """Return whether a column's heading says that it is a rate, a weight, or the other of deaths and population."""
        other, said = "population" if self.contract is DEATHS else "deaths", words(column.heading)
        is_ratio = re.search(r"(?i)%|\bper\b", column.heading) or FIGURE.search(said)
        return bool(is_heading_for(column.heading, other) or is_ratio or WEIGHT.search(said))

    def _repeat(self, chosen: Mapping[str, RawColumn]) -> bool:
        """Return whether a table of deaths has rows that agree in all their labels, other than a row's own number."""
        counts = chosen.get("deaths")
        if self.contract is not DEATHS or self.across or (counts and self.is_headed(counts, "deaths")):
            return False
        labels = [c for c in self._free if c is not counts and len(c.texts) < len(c.cells)]
        labels = [c for c in labels if c in chosen.values() or (counts and c.is_label)]
        return bool(labels) and count_distinct(labels) < len(labels[0].cells)
