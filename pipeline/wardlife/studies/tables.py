"""Declare the tables that studies write. They go to a folder of their own, and are never part of a release."""

from collections.abc import Mapping
from typing import NoReturn

from wardlife.core.columns import Column
from wardlife.core.tables import Basis, DisclosureRule, Table, TableSpec


class _NotForRelease(DisclosureRule):
    """The confidentiality rule for a study's table. It cannot hide small counts, so it raises an error if asked to."""

    def protect(self, table: Table, context: object) -> NoReturn:
        """Raise an error: a study's table cannot hide small counts, so must not go in a release that hides them."""
        raise TypeError(f"the table {table.spec.name} belongs to a study, and has no disclosure rule")


def study_table(name: str, description: str, columns: Mapping[str, str | Column]) -> TableSpec:
    """Declare a study's table, from the description of each of its columns."""
    declared = {heading: Column(each) if isinstance(each, str) else each for heading, each in columns.items()}
    return TableSpec(
        name, description, key={}, columns=declared, disclosure=_NotForRelease(), basis=Basis.OTHER
    )
