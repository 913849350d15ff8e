"""Data-quality warnings. Each has a stable name, the counts that it concerns, and a chart of its evidence."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import Enum
from functools import cached_property
from itertools import compress
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from wardlife.core.errors import Code, Problem
from wardlife.core.geography import Geography
from wardlife_kernels.arrays import Bools, Texts

if TYPE_CHECKING:
    from wardlife.core.cases import Case


class Doubt(Enum):
    """The kinds of data-quality warning, most severe first.

    Users list these names in the setting `[checks] accept` to dismiss a warning, so none may change.
    """

    DEATHS_MISSING = "An area has no deaths for a year or a sex where many were expected. It is withheld."
    PROTECTION_WEAKENED = (
        "`smallest_count` is lower than in the release before, or `protection` differs. It concerns no row."
    )
    COVERAGE_CHANGED = (
        "Since the release before, a filter changed, or the nation's people or deaths moved by over a tenth. "
        "It concerns no row."
    )
    SEXES_SWAPPED = "The counts fit much better with males and females the other way round."
    PERIODS_DIFFER = "One table is for several years together, and the other is not."
    INCOMPLETE_YEAR = "A year lacks some months, or has too few deaths in the nation or in areas of one size."
    EXCESS_YEAR = "A year has more deaths than an epidemic would explain, in the nation or areas of one size."
    LONG_YEAR = "The deaths of 53 weeks are read as those of one calendar year."
    UNEXPLAINED_COLUMN = (
        "A column that is not used may be a weight, a unit, a status, or a second place or date."
    )
    SUPPRESSED_COUNTS = "Small counts of deaths are absent, as when they are suppressed or rounded."
    IMPLAUSIBLE_RATES = "The nation's death rates are unlike those of any real population."
    IMPLAUSIBLE_POPULATION = "The nation's population has a shape that no real one has."
    WIDE_LAST_BAND = "The ages end at 75, and `open_age` does not say so. Figures may be two years too high."
    CODES_MIXED = "So many areas have too many or too few deaths that their codes may be out of step."
    UNEXPECTED_DEATHS = "In an area or a parent, some year, sex or ages do not fit the rest."
    SEXES_DISAGREE = "Males and females do not sum to persons."
    TOTALS_DISAGREE = "Ages, areas or years do not sum to their total."
    LOST_ROWS = "A table of deaths writes its zeros, yet lacks a few rows."
    COPIED_COUNTS = "A frame has the same counts for every area, sex or year that is summed."
    LOOKUP_FITS_WORSE = "Deaths and population fit better if the lookup leaves one of them alone."
    POPULATION_JUMP = "An area's population jumps from one year to the next."
    NO_POPULATION = "An age band has deaths and no people."
    MANY_UNKNOWN = "Many deaths of unknown age, sex or area were dropped or spread."
    STRAY_YEAR = "A few deaths are in a year far from the others, which may be mistyped."
    NAMES_DISAGREE = "A name differs from that of the same code elsewhere."
    TITLE_DISAGREES = "A file's title contradicts how it is read."
    UNREAD_TABLE = "A file under an input looks like a table, and was not read."
    IMPLAUSIBLE_SURVEY = (
        "A health or disability table is unlike any real survey. It concerns only its own figures."
    )
    YEAR_LEFT_OUT = "A year looks incomplete, so the longer window does without it. It concerns no row."
    DEPRIVATION_REVERSED = (
        "The deprived live clearly longer, so the scale may be reversed. It flags the figures by deprivation."
    )
    UNUSED_COLUMN = "A column looks as if it could be of use, and was not recognised. It concerns no row."
    UNUSED_BOUNDARY = "A boundary belongs to no area. It concerns no row."
    CUT_OFF = "An area has no neighbours to pool with. It is withheld."
    FEW_REPLICATES = "There are too few replicates for steady Monte Carlo limits. It concerns no row."
    MODEL_TROUBLE = "A model had trouble with some areas, which its own flags show."

    @property
    def label(self) -> str:
        """The warning's name as messages and the configuration write it."""
        return self.name.lower()

    @property
    def flags_rows(self) -> bool:
        """Whether this kind of data-quality warning puts the flag `doubtful_input` on the figures that it concerns.

        The other kinds mark no counts: their figures are withheld, are flagged in another way, or are not wrong.
        """
        return Doubt.COVERAGE_CHANGED.severity_rank < self.severity_rank < Doubt.YEAR_LEFT_OUT.severity_rank

    @property
    def severity_rank(self) -> int:
        """The warning's position in order of severity, from 0 for the most severe."""
        return list(Doubt).index(self)


@dataclass(frozen=True, eq=False)
class Scope:
    """The areas, sexes and years whose counts a warning concerns. By default it is all of them."""

    cells: Bools = field(default_factory=lambda: np.ones((1, 1, 1), bool))
    """Whether each area × sex × year is concerned.

    The sexes are male, female and persons. An axis of length 1 stands for all, and has no labels.
    """
    codes: Texts | None = None
    years: Sequence[int] | None = None

    @classmethod
    def of_areas(cls, codes: Iterable[str]) -> Self:
        """Return the scope of a data-quality warning about the areas with these codes, for every sex and year."""
        distinct = np.array(list(dict.fromkeys(codes)), dtype=object)
        return cls(np.ones((len(distinct), 1, 1), bool), distinct)

    @property
    def years_concerned(self) -> list[int]:
        """The years that the warning concerns, or an empty list if it names no particular years."""
        return list(compress(self.years or (), np.ravel(self.cells.any(axis=(0, 1)))))

    @cached_property
    def areas_concerned(self) -> set[str] | None:
        """The codes of the areas that the warning concerns, or None if it names no particular areas."""
        return None if self.codes is None else set(self.codes[self.cells.any(axis=(1, 2))])

    def over(self, codes: Texts, years: Sequence[int]) -> Bools:
        """Return an area × sex × year mask of the counts that a data-quality warning concerns.

        The areas are those of `codes`. A warning about either sex also concerns `persons` (both sexes together).
        """
        cells = np.broadcast_to(self.cells, (len(self.cells), 3, self.cells.shape[2])).copy()
        cells[:, 2] = cells.any(axis=1)
        for axis, held, wanted in ((0, self.codes, codes), (2, self.years, years)):
            if held is not None:
                position = {label: place for place, label in enumerate(held)}
                padded = np.insert(cells, len(held), False, axis=axis)
                cells = padded.take([position.get(label, -1) for label in wanted], axis=axis)
        return np.broadcast_to(cells, (len(codes), 3, len(years)))

    def without(self, left_out: Bools, codes: Texts) -> Self:
        """Return a copy in which the data-quality warning no longer concerns the areas marked in `left_out`.

        `left_out` has one value for each of the area `codes`.
        """
        cells = self.over(codes, self.years or [0]) & ~left_out[:, None, None]
        return type(self)(cells, codes, self.years)


@dataclass(frozen=True)
class Chart:
    """The data for a small line chart: a few series of numbers over the same labels."""

    title: str
    labels: Sequence[object]
    series: Mapping[str, Sequence[float]]
    guides: Mapping[str, Sequence[float]] = field(default_factory=dict)
    """Reference lines, such as expected values, that the series are to be judged against."""
    logarithmic: bool = False


class Acceptance(str):
    """An entry of `[checks] accept`, such as `population_jump:0211`, with why it is accepted and by whom.

    It is a string, so that a program can treat every entry alike.
    """

    reason: str
    by: str

    def __new__(cls, warning: str, reason: str = "", by: str = "") -> Self:
        """Make an entry from the keys of its table in the configuration."""
        entry = super().__new__(cls, warning)
        entry.reason, entry.by = reason, by
        return entry

    def as_table(self) -> dict[str, str]:
        """Return the entry as the configuration writes it in full."""
        return {"warning": str(self), "reason": self.reason, "by": self.by}

    @property
    def sentence(self) -> str:
        """A sentence that says what was accepted, by whom and why."""
        by, reason = f" by {self.by}" * bool(self.by), f": {self.reason}" * bool(self.reason)
        return f"{self} was accepted{by}{reason}".removesuffix(".") + "."


@dataclass(frozen=True, kw_only=True)
class DataWarning(Problem):
    """A warning that some input is well formed but probably wrong. It is not published, since it may quote counts."""

    doubt: Doubt
    scope: Scope = field(default_factory=Scope, compare=False)
    """The counts that the warning concerns, less any areas for which the office has accepted it."""
    evidence: Chart | None = field(default=None, compare=False)
    cases: "tuple[Case, ...]" = field(default=(), compare=False)
    """What was found in each place that the warning concerns, each with its own evidence."""
    accepted: bool = False
    """Whether the office has accepted the warning under `[checks] accept`, so that it flags no figure."""
    acceptances: tuple[Acceptance, ...] = ()
    """The entries that accept it, wholly or for some areas, and that give a reason or a name."""
    accepted_under: tuple[str, ...] = field(default=(), compare=False)
    """Every entry that accepts it, wholly or for some areas. A release does not store these."""

    @classmethod
    def of(
        cls, doubt: Doubt, problem: Problem, scope: Scope | None = None, evidence: Chart | None = None
    ) -> Self:
        """Make a data-quality warning of the kind `doubt`, with the message and location of `problem`.

        `scope` says which areas, sexes and years it concerns, by default all. `evidence` is a chart to show with it.
        """
        given: dict[str, Any] = vars(problem) | {"code": Code.DOUBTFUL_INPUT}
        return cls(**given, doubt=doubt, scope=scope or Scope(), evidence=evidence)

    def __str__(self) -> str:
        return f"[{self.doubt.label}{', accepted' * self.accepted}] {super().__str__()}"


def with_acceptance(
    warnings: Iterable[DataWarning], accept: Collection[str], geography: Geography
) -> tuple[DataWarning, ...]:
    """Return the data-quality warnings, marking as accepted those that the user has declared harmless.

    Unaccepted warnings come first, most severe first. Each entry of `accept` is a warning's name, which accepts it
    everywhere, or `name:code`, which accepts it only for the area or district with that code.
    """
    judged = []
    for warning in warnings:
        given = [entry.partition(":") for entry in accept]
        codes = {code for name, _, code in given if name == warning.doubt.label}
        applying = [entry for entry in accept if _applies(entry, warning, geography)]
        explained = [entry for entry in applying if isinstance(entry, Acceptance)]
        warning = replace(
            warning,
            acceptances=tuple(dict.fromkeys([*warning.acceptances, *explained])),
            accepted_under=tuple(
                dict.fromkeys([*warning.acceptances, *explained, *warning.accepted_under, *applying])
            ),
        )
        if "" in codes:
            warning = replace(warning, accepted=True)
        elif codes:
            scope = warning.scope.without(geography.areas_in(codes), geography.areas.codes)
            warning = replace(warning, scope=scope, accepted=not scope.cells.any())
        judged.append(warning)
    return tuple(sorted(judged, key=lambda warning: (warning.accepted, warning.doubt.severity_rank)))


def _applies(entry: str, warning: DataWarning, geography: Geography) -> bool:
    """Return whether an entry of `accept` names a warning, and any code in it is of a place that is concerned."""
    name, _, code = entry.partition(":")
    if name != warning.doubt.label or not code:
        return name == warning.doubt.label
    cells = warning.scope.over(geography.areas.codes, warning.scope.years or [0])
    return bool(cells[geography.areas_in({code})].any())


def doubted_cells(warnings: Iterable[DataWarning], codes: Texts, years: Sequence[int]) -> Bools:
    """Return an area × sex × year mask of the counts that an unaccepted data-quality warning puts in doubt.

    Only the kinds of warning that flag figures as `doubtful_input` count. The sexes are male, female and persons.
    """
    doubted = np.zeros((len(codes), 3, len(years)), bool)
    for warning in warnings:
        if warning.doubt.flags_rows and not warning.accepted:
            doubted |= warning.scope.over(codes, years)
    return doubted
