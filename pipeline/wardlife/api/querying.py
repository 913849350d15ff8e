"""Ask a release for the figures of places of the user's own."""

import os
from dataclasses import replace
from functools import partial
from pathlib import Path

from wardlife.api.arguments import AnyFrame, argument_error, warn_caller
from wardlife.core.stopping import stoppable
from wardlife.inputs.findings import Findings
from wardlife.inputs.frames.frame import Frame
from wardlife.inputs.geography.own_places import PLACES, rows_of_file
from wardlife.inputs.table.input_rows import InputRows
from wardlife.production.queries.answering import Answer, answer_query
from wardlife.release.opening import Release, open_release


def query(release: Release | str | Path, places: AnyFrame | str | Path) -> Answer:
    """Give life expectancy for places of your own, from a release's counts and settings, as `wardlife query` does.

    The release's minimum, flags and disclosure control apply, and the request is logged beside the year's releases.
    The result has the frames `life_expectancy` and `differences`, the `notes` to publish with them, and the reason
    for each place that is `withheld`. That the release is superseded, for example, is given as a Python warning.

    Args:
        release: An opened release, or its folder. It needs its `internal/` folder.
        places: A frame or a file with the columns `place`, `area_code` and, if some areas are split, `share`.

    Raises:
        InputError: The release or the places cannot be used. Nothing is logged.

    Examples:
        This uses the release that `make wards YEAR=2001` makes.

        >>> import pandas as pd, wardlife
        >>> places = pd.DataFrame({"place": "North", "area_code": ["SIM00001", "SIM00002", "SIM00003"]})
        >>> wardlife.query("output/2001/r001", places).life_expectancy[["area_code", "sex", "level"]]
          area_code     sex  level
        0     North    male  query
        1     North  female  query
    """
    if not isinstance(release, Release | str | os.PathLike):
        raise argument_error("release", f"should be a release or its folder, not {type(release).__name__}")
    is_file = isinstance(places, str | os.PathLike)
    rows = partial(rows_of_file, Path(places)) if is_file else partial(_rows_of_frame, places)
    with stoppable():
        answer = answer_query(open_release(release.path if isinstance(release, Release) else release), rows)
    warn_caller(answer.warnings)
    return answer


def _rows_of_frame(table: AnyFrame, _: Findings) -> list[InputRows]:
    """Convert a frame of places to the rows that a file would give."""
    frame = Frame.of(table, "places")
    labels = frame.require(PLACES.labels)
    numbers = frame.require([name for name in PLACES.numbers if frame.find(name)])
    rows = frame.rows({name: frame.labels(heading) for name, heading in labels.items()}, numbers)
    read = (*labels.values(), *numbers.values())
    return [replace(rows, unread=tuple(str(each) for each in frame.headings if each not in read))]
