"""A comparison as a page to read. It stands alone, and runs no script."""

from wardlife.core.text import TextBlock, TextTable
from wardlife.publish.plain_page import plain_template
from wardlife.publish.revision_text import changes, flag_changes, largest_movers, overview, unit_changes
from wardlife.release.revision.comparison import Comparison

MOVERS_SHOWN = 20


def render_page(comparison: Comparison) -> str:
    rows = comparison.rows
    movers = largest_movers(comparison, MOVERS_SHOWN)
    moved = rows[~rows["status"].isin(["unchanged", "withheld"])]
    lists: dict[str, TextTable] = {
        "Areas whose unit or window changed": unit_changes(rows),
        "Rows whose flags changed": flag_changes(rows),
        "Every row" if comparison.periods else "Every row that differs at one decimal place": changes(
            moved, comparison
        ),
    }
    return plain_template("revisions.html").render(
        comparison=comparison,
        text_blocks=[
            *overview(comparison, None),
            *[TextBlock("Largest movers", table=changes(movers, comparison))] * (not movers.empty),
        ],
        lists={title: table for title, table in lists.items() if table.rows},
    )
