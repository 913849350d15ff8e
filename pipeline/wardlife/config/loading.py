"""Read a configuration file, and say what is wrong with it in the user's terms."""

import difflib
import re
import tomllib
import unicodedata
from collections.abc import Iterator
from pathlib import Path
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError

from wardlife.config.settings import Config
from wardlife.core.decoding import read_text
from wardlife.core.disk_faults import raise_if_disk_fault
from wardlife.core.errors import Code, InputError, Problem

Model = TypeVar("Model", bound=BaseModel)

# Comments and literal strings are matched too, so that a quotation mark inside one starts nothing.
_TOKEN = re.compile(
    r"""#.*|'[^'\n]*'|"""
    r"""(?P<key>\b(?:path|deaths|population|areas|health|disability|neighbours|lookup|boundaries) *= *)?"""
    r"""(?P<string>"(?:[^"\\\n]|\\.)*")"""
)


def load_config(path: str | Path) -> Config:
    """Read and validate a TOML configuration file. Raises `InputError` with every fault in it."""
    try:
        text = _with_windows_paths(read_text(Path(path), str(path)))
        given = tomllib.loads(text)
    except OSError as error:
        raise_if_disk_fault(error, path)
        raise InputError(
            Problem(str(path), f"cannot be read: {error.strerror}", code=Code.UNREADABLE_FILE)
        ) from None
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        fault, remedy = f"is not valid TOML: {error}", _advice_on_characters(text)
        raise InputError(Problem(str(path), fault, code=Code.UNREADABLE_FILE, remedy=remedy)) from None
    if "path" in given:
        raise InputError(Problem(str(path), "path: unknown key", code=Code.INVALID_SETTING))
    return validated(Config, {"input": {}, **given, "path": Path(path).absolute()}, str(path))


def _advice_on_characters(text: str) -> str:
    """Point out the first character outside strings and comments that TOML cannot have there, or return "".

    Text pasted from a page or a word processor has no-break spaces and curly quotes, which look like the plain ones.
    """
    bare = _TOKEN.sub("", re.sub(r"(?s)(\"{3}|'{3}).*?\1", lambda long: "\n" * long[0].count("\n"), text))
    if not (odd := re.search(r"[^\t\n -~]", bare)):
        return ""
    line, name = bare.count("\n", 0, odd.start()) + 1, unicodedata.name(odd[0], "control character").lower()
    remedy = "Put that word in straight quotes" if odd[0].isalpha() else "Type it again as a plain character"
    return f"Line {line} has the character U+{ord(odd[0]):04X} ({name}). {remedy}"


def _with_windows_paths(text: str) -> str:
    r"""Escape the backslashes in Windows paths, so that TOML reads them as they are written.

    TOML would refuse `"data\deaths.csv"`, and would find a line end in `"data\new.csv"`.
    """

    def mended(token: re.Match[str]) -> str:
        string = token["string"] or ""
        is_path = token["key"] or re.search(
            r'\.(csv|tsv|txt|gz|parquet|pq|xls[xm]?|ods|(geo)?json)"$', string, re.IGNORECASE
        )
        if is_path and "\\" in re.sub(r'\\(\\|"|u[0-9a-fA-F]{4}|U[0-9a-fA-F]{8})', "", string):
            return token[0].replace("\\", "\\\\")
        return token[0]

    return _TOKEN.sub(mended, text)


def validated(model: type[Model], given: dict[str, Any], source: str) -> Model:
    """Validate the user's settings against a Pydantic model, and return the instance of that model.

    Raises `InputError` with every fault. `source` says where the settings came from, for the messages.
    """
    try:
        return model.model_validate(given)
    except ValidationError as error:
        faults = error.errors()
        # A list whose only item is at fault is also reported as too short.
        faults = [fault for fault in faults if fault["type"] != "too_short" or not fault["input"]]
        raise InputError(
            *(Problem(source, _explain(model, fault), code=Code.INVALID_SETTING) for fault in faults)
        ) from None


def _explain(model: type[BaseModel], fault: Any) -> str:
    """Put one of Pydantic's validation errors into the user's terms."""
    place = ".".join(part for part in fault["loc"] if isinstance(part, str))
    if fault["type"] == "extra_forbidden":
        message = f"unknown key. Did you mean {_nearest_key(model, place)}?"
    elif fault["type"] == "missing":
        message = "is required"
    elif fault["type"] == "too_short":
        message = "is empty"
    elif fault["type"] == "value_error":
        message = str(fault["ctx"]["error"])
    else:
        wanted = fault["msg"].removeprefix("Input ").replace("valid tuple", "list")
        message = f"{wanted}, not {fault['input']!r}"
    return f"{place}: {message}" if place else message


def _nearest_key(model: type[BaseModel], place: str) -> str:
    """Return the valid configuration key that is most like the unknown key `place`, to suggest to the user.

    Every section is searched, since the key may be spelled correctly but be in the wrong section.
    """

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
