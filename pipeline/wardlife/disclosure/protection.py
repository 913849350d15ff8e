"""Make output tables safe to publish, by applying to each its rule for hiding small counts of deaths."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from wardlife.core.tables import Table
from wardlife.disclosure.context import OLD_AGE, DisclosureContext
from wardlife.disclosure.minimum import fewest_deaths
from wardlife.disclosure.rules import Internal

UNPROTECTED = "internal/unprotected/"
"""The folder of a release that holds each public table as it was before disclosure control."""


def protect_tables(tables: Iterable[Table], context: DisclosureContext) -> Iterator[Table]:
    """Apply disclosure control to each table, and yield the tables to write.

    A table whose rule forbids publishing any of it is left out. For each public table, an unprotected copy is also
    yielded, to be kept under `internal/unprotected/`.
    """
    for table in tables:
        spec = table.spec
        if spec.public:
            yield Table(replace(spec, name=UNPROTECTED + spec.name, disclosure=Internal()), table.source)
        if protected := spec.disclosure.protect(table, context):
            yield protected


def protection_notes(smallest: int) -> tuple[str, ...]:
    """Return the sentences that tell the public what was withheld and why."""
    return (
        f"Counts of deaths below {smallest:,} are withheld, with enough other counts that they cannot be "
        "had by subtraction. A withheld count is therefore not always a small one.",
        f"So that figures cannot be solved for small counts, they are rounded, and withheld if they rest on under "
        f"{fewest_deaths(smallest):,} deaths. Small places have figures at birth and at {OLD_AGE} alone.",
    )
