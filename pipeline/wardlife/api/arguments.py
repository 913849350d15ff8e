"""Arguments that several functions take, and how what reading finds reaches their caller."""

import inspect
import warnings
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from wardlife.config import Method, validated
from wardlife.config.inputs import Checks
from wardlife.config.settings import Simulation
from wardlife.core.errors import InputError, Problem, refuse_if_any
from wardlife.inputs.bands import highest_open_age
from wardlife.inputs.findings import Findings, unconfigured
from wardlife.inputs.frames.frame import Frame

By = str | Sequence[str] | None
AnyFrame = Any
"""A pandas DataFrame, an Arrow table or a Polars DataFrame."""

_NEEDS_A_RELEASE = ("sexes", "care_home_threshold")


def by_columns(by: By) -> list[str]:
    return [by] if isinstance(by, str) else list(dict.fromkeys(() if by is None else by))


def method_from(options: dict[str, Any]) -> Method:
    """Keyword arguments as the keys of `[method]`."""
    refuse_if_any(
        Problem("arguments", f"{name} applies to a release only")
        for name in _NEEDS_A_RELEASE
        if name in options
    )
    return validated(Method, {name: plain(value) for name, value in options.items()}, "arguments")


def simulation_from(replicates: int, seed: int) -> Simulation:
    return validated(Simulation, {"replicates": plain(replicates), "seed": plain(seed)}, "arguments")


def plain(value: Any) -> Any:
    return value.item() if isinstance(value, np.generic) else value


@contextmanager
def reading(settings: Collection[str] = ("open_age",), accept: By = None) -> Iterator[Findings]:
    """Raises the problems that are found, and gives the warnings. Advice names only these `settings`."""
    checks = validated(Checks, {"accept": by_columns(accept)}, "arguments")
    if checks.unknown_codes([]):
        raise InputError(Problem("accept", "takes the names of warnings, with no codes"))
    with unconfigured(settings) as found:
        yield found
    found.forget(checks.accept)
    warn([*found.warnings, *found.notes])


def warn(messages: Iterable[Problem | str]) -> None:
    """Each points at the user's own line."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in ("wardlife", "contextlib"):
        frame, level = frame.f_back, level + 1
    for message in messages:
        warnings.warn(str(message), stacklevel=level)


def suited_to(method: Method, *frames: Frame | None) -> Method:
    """The calibrated estimator takes the highest open age that the frames have."""
    if method.estimator != "calibrated" or not method.open_age_may_fall:
        return method
    open_age = method.open_age
    for frame in filter(None, frames):
        for heading in frame.find("age"):
            open_age = highest_open_age(open_age, frame.labels(heading).used)
    suited = method.model_copy(update={"open_age": open_age})
    suited.free_open_age()
    return suited
