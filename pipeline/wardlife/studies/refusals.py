"""Build the error reports for a bad command-line option or output folder, for `wardlife study` and `wardlife demo`."""

import math
from pathlib import Path

from wardlife.core.errors import Code, InputError, Problem


def bad_option(option: str, fault: str, remedy: str = "") -> Problem:
    """Return the problem that a command-line option, such as `--year`, cannot be used as it was given."""
    return Problem(option, fault, code=Code.INVALID_SETTING, remedy=remedy)


def out_of_range(option: str, value: float, lowest: float, highest: float = math.inf) -> list[Problem]:
    """Return one problem if an option's value is outside `lowest` to `highest` inclusive, and otherwise none."""
    allowed = f"{lowest:,} or more" if math.isinf(highest) else f"from {lowest:,} to {highest:,}"
    return [] if lowest <= value <= highest else [bad_option(option, f"must be {allowed}, not {value:,}")]


def refuse_unless_folder(path: Path) -> None:
    """Raise `InputError` if a file or a broken link is at `path`, or is in the way of making a folder there."""
    nearest = next(each for each in (path, *path.absolute().parents) if each.exists() or each.is_symlink())
    if not nearest.is_dir():
        raise InputError(Problem(str(nearest), "is not a folder", code=Code.UNUSABLE_FOLDER))


def files_in_the_way(folder: Path, names: list[str], fault: str, remedy: str) -> InputError:
    """Return the error to raise when an output folder holds files, called `names`, that must not be replaced."""
    problem = Problem(str(folder), fault, len(names), tuple(names), "file", Code.UNUSABLE_FOLDER, remedy)
    return InputError(problem)
