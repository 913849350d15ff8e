"""The `wardlife query` command, which gives figures for places of the user's own."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from wardlife.cli.terminal import say
from wardlife.core.text import TextBlock, TextTable, counted

if TYPE_CHECKING:
    from wardlife.production.queries.answering import Answer

MOST_SHOWN = 10


def query(release: Path, places: Path, /, *, out: Path) -> None:
    """Give life expectancy for places of your own, and their differences, from a release's counts and settings.

    The release's minimum, flags and disclosure control apply. No release is added or changed. The request is logged
    in queries.jsonl, beside the year's releases.

    Parameters
    ----------
    release
        A folder such as output/2001/r001, with its internal/ folder.
    places
        A table with the columns place, area_code and, if some areas are split, share.
    out
        A new or empty folder.
    """
    from wardlife.cli.text_display import show
    from wardlife.inputs.geography.own_places import rows_of_file
    from wardlife.production.queries.answering import answer_query
    from wardlife.production.queries.saving import check_destination, save
    from wardlife.release.opening import open_release
    from wardlife.release.query_log import QUERY_LOG

    opened = open_release(release)
    check_destination(out)
    answer = answer_query(opened, partial(rows_of_file, places))
    save(answer, opened, out)
    files = [
        f"life_expectancy and differences ({counted(len(answer.differences), 'row')}), as .csv and .parquet",
        f"It is request {answer.request} in {QUERY_LOG.file_name}, beside the release. That log is confidential.",
    ]
    blocks = [_figures(answer, opened.name), TextBlock("Notes", answer.notes)]
    if answer.withheld:
        reasons = [f"{name}: {reason}" for name, reason in answer.withheld.items()]
        more = [f"and {len(reasons) - MOST_SHOWN:,} more, which the log gives"] * (len(reasons) > MOST_SHOWN)
        blocks.insert(
            1, TextBlock("Withheld (these reasons are not for publication)", reasons[:MOST_SHOWN] + more)
        )
    show([*blocks, TextBlock(f"The answer is in {out}", files)])
    for sentence in answer.warnings:
        say(sentence, "yellow", stderr=True)


def _figures(answer: "Answer", release: str) -> TextBlock:
    """Tabulate the figures of the first few places."""
    frame = answer.life_expectancy
    names = frame["area_code"].unique()
    rows = [
        (
            row["area_code"],
            row["sex"],
            f"{row['first_year']}-{row['last_year']}",
            *(f"{row[name]:.1f}".replace("nan", "") for name in ("life_expectancy", "lower", "upper")),
            row["flags"].replace(";", ", "),
        )
        for row in frame[frame["area_code"].isin(names[:MOST_SHOWN])].to_dict("records")
    ]
    title = f"Life expectancy at birth in {counted(len(names), 'place')}, from release {release}"
    table = TextTable(("place", "sex", "years", "figure", "lower", "upper", "flags"), rows, (3, 4, 5))
    return TextBlock(title, [f"The first {MOST_SHOWN}:"] * (len(names) > MOST_SHOWN), table)
