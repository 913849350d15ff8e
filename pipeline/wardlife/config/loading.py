"""Read a configuration file, and say what is wrong with it in the user's terms."""

import difflib
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError

from wardlife.config.settings import Config
from wardlife.errors import InputError, Problem

Model = TypeVar("Model", bound=BaseModel)


def load_config(path: str | Path) -> Config:
    """Raises `InputError` with every fault in the file."""
    try:
        given = tomllib.loads(Path(path).read_text(encoding="utf-8-sig"))
    except OSError as error:
        raise InputError(Problem(str(path), f"cannot be read: {error.strerror}")) from None
    except ValueError as error:
        raise InputError(Problem(str(path), f"is not valid TOML: {error}")) from None
    if "path" in given:
        raise InputError(Problem(str(path), "path: unknown key"))
    return validated(Config, {"input": {}, **given, "path": Path(path).absolute()}, str(path))


def validated(model: type[Model], given: dict[str, Any], source: str) -> Model:
    """Build a section from a user's keys, or raise `InputError`."""
    try:
        return model.model_validate(given)
    except ValidationError as error:
        raise InputError(*(Problem(source, _explain(model, fault)) for fault in error.errors())) from None


def _explain(model: type[BaseModel], fault: Any) -> str:
    place = ".".join(part for part in fault["loc"] if isinstance(part, str))
    if fault["type"] == "extra_forbidden":
        cause = f"unknown key. Did you mean {_nearest_key(model, place)}?"
    elif fault["type"] == "missing":
        cause = "is required"
    elif fault["type"] == "value_error":
        cause = str(fault["ctx"]["error"])
    else:
        wanted = fault["msg"].removeprefix("Input ").replace("valid tuple", "list")
        cause = f"{wanted}, not {fault['input']!r}"
    return f"{place}: {cause}" if place else cause


def _nearest_key(model: type[BaseModel], place: str) -> str:
    """The key most like this one, in any table: it may be spelled right and misplaced."""

    def likeness(key: str) -> tuple[float, float]:
        last = difflib.SequenceMatcher(None, key.rpartition(".")[2], place.rpartition(".")[2].lower())
        return last.ratio(), difflib.SequenceMatcher(None, key, place).ratio()

    return max(_keys(model), key=likeness)


def _keys(annotation: Any, prefix: str = "") -> Iterator[str]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        for name, field in annotation.model_fields.items():
            if not field.exclude:
                yield prefix + name
                yield from _keys(field.annotation, f"{prefix}{name}.")
    for inner in get_args(annotation):
        yield from _keys(inner, prefix)
