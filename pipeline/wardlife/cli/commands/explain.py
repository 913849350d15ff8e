"""The `wardlife explain` command, which writes the working of one place's figures as a spreadsheet."""

from pathlib import Path

from wardlife.cli.terminal import say
from wardlife.core.errors import refuse_if_any


def explain(release: Path, code: str, /, *, out: Path, level: str | None = None) -> None:
    """Write one place's working as a workbook with live formulas, from its counts to its published figures.

    The workbook holds confidential counts. It is written only if its results equal the release's.

    Parameters
    ----------
    release
        A folder such as output/2001/r001, with its internal/ folder.
    code
        The code of an area or a wider place. The nation's is `national`.
    out
        The file to write, ending in .xlsx. It may replace an unedited workbook from this command.
    level
        The place's level, if two levels use the code: area, parent, national or an added level.
    """
    from wardlife.production.verification import check_manifest_chain
    from wardlife.publish.explanation.place import read_place
    from wardlife.publish.explanation.saving import check_destination, save
    from wardlife.publish.explanation.workbook import build_workbook
    from wardlife.release.opening import damaged_files, open_release

    opened = open_release(release)
    check_destination(out)
    refuse_if_any([*damaged_files(opened), *check_manifest_chain(opened)])
    place = read_place(opened, code, level)
    save(build_workbook(place), out)
    say(f"The working of {place.title} in release {opened.name} is in {out}")
    for sex, row in place.published.items():
        if place.is_shown(sex):
            say(f"  {sex}: {row['life_expectancy']:.1f} years, which the workbook reproduces")
        else:
            say(f"  {sex}: withheld ({', '.join(place.reasons_withheld(sex))})")
    if not place.has_years:
        say("The release stores no yearly counts, so the working starts from each window's sums.")
    say("It holds confidential counts of deaths. Do not publish it.", "yellow")
