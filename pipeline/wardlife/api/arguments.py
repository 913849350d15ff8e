"""Validate the arguments that several notebook functions share, and pass problems and warnings to the caller."""

import inspect
import warnings
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from wardlife.config import Method, validated
from wardlife.config.checks import Checks
from wardlife.config.settings import Simulation
from wardlife.core.errors import Code, InputError, Problem, refuse_if_any
from wardlife.inputs.findings import Findings, unconfigured
from wardlife.inputs.frames.frame import Frame
from wardlife.inputs.sums.bands import highest_open_age

By = str | Sequence[str] | None
"""One name, a sequence of names, or None for no names."""
AnyFrame = Any
"""A table of input: a pandas DataFrame, an Arrow table or a Polars DataFrame."""

_NEEDS_A_RELEASE = ("sexes", "care_home_threshold")


def as_name_list(by: By) -> list[str]:
    """Convert one name, a sequence of names or None to a list of distinct names, in the order given."""
    return [by] if isinstance(by, str) else list(dict.fromkeys(() if by is None else by))


def validate_method(options: dict[str, Any]) -> Method:
    """Validate keyword arguments as settings of the configuration's `[method]` section, and return them parsed.

    Settings that apply only when making a release, such as `sexes`, are refused.
    """
    misplaced = [name for name in _NEEDS_A_RELEASE if name in options]
    refuse_if_any(bad_argument("arguments", f"{name} applies to a release only") for name in misplaced)
    return validated(Method, {name: to_python(value) for name, value in options.items()}, "arguments")


def validate_simulation(replicates: int, seed: int) -> Simulation:
    """Validate the number of Monte Carlo replicates and the seed, by the same rules as in a configuration file."""
    return validated(Simulation, {"replicates": to_python(replicates), "seed": to_python(seed)}, "arguments")


def to_python(value: Any) -> Any:
    """Convert a NumPy scalar to the equal Python value, and return any other value unchanged."""
    return value.item() if isinstance(value, np.generic) else value


@contextmanager
def reporting_findings(settings: Collection[str] = ("open_age",), accept: By = None) -> Iterator[Findings]:
    """Yield a collector for the problems and warnings found in a data frame, and report them when the block ends.

    Problems are raised as one `InputError`. Warnings are given as Python warnings, except those named in `accept`.

    `settings` names the settings that the user can pass as arguments. A problem's advice to change any other setting
    is removed, since a notebook user has no configuration file.
    """
    checks = validated(Checks, {"accept": as_name_list(accept)}, "arguments")
    if checks.unknown_codes([]):
        raise argument_error("accept", "takes the names of warnings, with no codes")
    with unconfigured(settings) as found:
        yield found
    found.remove_warnings(checks.accept)
    warn_caller([*found.warnings, *found.notes])


def warn_caller(messages: Iterable[Problem | str]) -> None:
    """Give each message as a Python warning that points at the user's calling line, outside this package."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in ("wardlife", "contextlib"):
        frame, level = frame.f_back, level + 1
    for message in messages:
        warnings.warn(str(message), stacklevel=level)


def with_available_open_age(method: Method, *frames: Frame | None) -> Method:
    """Return `method` with its oldest age band starting earlier, if the data frames' ages do not go high enough.

    For example, `open_age`, the first age of that band, falls from 90 to 85 if a frame ends at `85+`. This applies
    only to the `calibrated` estimator, and only if the user did not set `open_age`.
    """
    if method.estimator != "calibrated" or not method.open_age_may_fall:
        return method
    open_age = method.open_age
    for frame in filter(None, frames):
        for heading in frame.find("age"):
            open_age = highest_open_age(open_age, frame.labels(heading).used)
    suited = method.model_copy(update={"open_age": open_age})
    suited.free_open_age()
    return suited


def bad_argument(name: str, fault: str, remedy: str = "") -> Problem:
    """Build the `Problem`, an error message for the user, that says why the argument `name` cannot be used."""
    return Problem(name, fault, code=Code.INVALID_SETTING, remedy=remedy)


def argument_error(name: str, fault: str, remedy: str = "") -> InputError:
    """Build the error to raise when the argument `name` cannot be used, and there is just one reason."""
    return InputError(bad_argument(name, fault, remedy))
