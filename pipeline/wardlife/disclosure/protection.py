"""Make output tables safe to publish, by applying to each its rule for hiding small counts of deaths."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from wardlife.core.flags import Flag
from wardlife.core.language import _, about, number
from wardlife.core.tables import Table
from wardlife.disclosure.context import OLD_AGE, DisclosureContext
from wardlife.disclosure.earlier import UNPROTECTED
from wardlife.disclosure.minimum import fewest_deaths
from wardlife.disclosure.rules import Internal

__all__ = ["UNPROTECTED", "protect_tables", "protection_notes"]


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


def protection_notes(context: DisclosureContext) -> Iterator[str]:
    """Yield the sentences that tell the public what was withheld or altered, and why."""
    smallest, fewest = number(context.smallest), number(fewest_deaths(context.smallest))
    if context.noise:
        yield _(
            "To protect confidentiality, counts of deaths have been slightly altered, most by two or less, so they "
            "may not add up. The total of each sex for {nation} is exact. Life expectancy uses the true counts. Any "
            "standardised figures and parts of gaps use the altered counts, and their limits allow for that."
        )
        yield _(
            "Counts of deaths that are below {number}, before or after they are altered, are withheld.",
            number=smallest,
        )
        yield _(
            "So that figures cannot be solved for small counts, they are rounded, and life expectancy is withheld if "
            "it rests on under {number} deaths. Small places have figures for no ages but birth and {age}.",
            number=fewest,
            age=OLD_AGE,
        )
    else:
        note = _(
            "Counts of deaths below {number} are withheld, with enough other counts that they cannot be had by "
            "subtraction within this release. A withheld count is therefore not always a small one.",
            number=smallest,
        )
        yield about(Flag.COUNT_WITHHELD, note)
        yield _(
            "So that figures cannot be solved for small counts, they are rounded, and withheld if they rest on under "
            "{number} deaths. Small places have figures for no ages but birth and {age}.",
            number=fewest,
            age=OLD_AGE,
        )
    if context.published.releases and not context.noise:
        yield _(
            "A revision also withholds the counts that earlier releases of this period withheld or did not cover."
        )
    if context.is_slightly_revised.any():
        yield _(
            "Where a revision changes under {number} deaths in a group of {area:plural}, figures by age and cause are "
            "withheld, since they would tell who had died.",
            number=smallest,
        )
