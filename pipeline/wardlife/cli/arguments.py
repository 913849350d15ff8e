"""Arguments that several commands take."""

import re
from typing import Annotated

from cyclopts import Parameter, validators

from wardlife.core.errors import InputError, Problem
from wardlife.core.text import is_text
from wardlife.core.windows import CALENDAR

Year = Annotated[int, Parameter(validator=validators.Number(gte=CALENDAR[0], lte=CALENDAR[-1]))]


def _refuse_unless_text(_: type, reason: str) -> None:
    if not is_text(reason):
        raise ValueError("It is not valid text in the terminal's encoding.")


Reason = Annotated[str, Parameter(validator=_refuse_unless_text)]


def first_and_last(years: str) -> tuple[int, int]:
    match = re.fullmatch(r"([12][0-9]{3})(?:\s*[-–]\s*([12][0-9]{3}))?", years.strip())
    if not match or int(match[2] or match[1]) < int(match[1]):
        raise InputError(Problem("--years", f"{years!r} is not a first and a last year, such as 2001-2011"))
    return int(match[1]), int(match[2] or match[1])
