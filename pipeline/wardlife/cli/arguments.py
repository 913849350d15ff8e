"""Types and parsers for the arguments that several commands take."""

import re
from typing import Annotated

from cyclopts import Parameter, validators

from wardlife.core.errors import Code, InputError, Problem
from wardlife.core.text import is_valid_unicode
from wardlife.core.windows import VALID_YEARS

YearOption = Annotated[int, Parameter(validator=validators.Number(gte=VALID_YEARS[0], lte=VALID_YEARS[-1]))]
"""The type of a `--year` option: a calendar year in the range that wardlife accepts."""


def _refuse_unless_text(_: type, reason: str) -> None:
    """Raise `ValueError` if a `--reason` holds bytes that the terminal's encoding could not decode."""
    if not is_valid_unicode(reason):
        raise ValueError("It is not valid text in the terminal's encoding.")


ReasonOption = Annotated[str, Parameter(validator=_refuse_unless_text)]
"""The type of a `--reason` option: text that can be published with a release."""


def parse_year_range(years: str) -> tuple[int, int]:
    """Parse a `--years` value, such as `2001-2011` or `2001`, into its first and last years."""
    match = re.fullmatch(r"([12][0-9]{3})(?:\s*[-–]\s*([12][0-9]{3}))?", years.strip())
    if not match or int(match[2] or match[1]) < int(match[1]):
        fault = f"{years!r} is not a first and a last year, such as 2001-2011"
        raise InputError(Problem("--years", fault, code=Code.INVALID_SETTING))
    return int(match[1]), int(match[2] or match[1])
