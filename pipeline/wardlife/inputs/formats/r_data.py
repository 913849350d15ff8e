"""Read R's .rds and .RData files with the rdata library. The setting `sheet` chooses among several data frames."""

import re
import warnings
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from wardlife.config.inputs import Source
from wardlife.core.errors import InputError, Problem
from wardlife.core.size_limits import refuse_if_too_empty
from wardlife.core.unpacking import open_unpacked
from wardlife.inputs.findings import format_items, quote_cell
from wardlife.inputs.formats.format import FileFormat, InputSheet, TableFile
from wardlife.inputs.formats.frames import apply_value_labels, frame_to_grid, reading_with
from wardlife.inputs.table.contract import Contract


def _recognises(_file: TableFile, start: bytes) -> bool:
    return bool(re.match(rb"RD[XA][23]\n|A\n[23]\n\d|X\n\x00\x00\x00[\x02\x03]", start))


class _Labelled(NamedTuple):
    """A column that has value labels, as the R package haven keeps those of Stata, SPSS and SAS."""

    values: Any
    labels: dict[Any, str]


def _labelled(values: Any, attributes: Any) -> _Labelled:
    """Pair a vector with its value labels, and blank the values that it declares to mean "missing"."""
    named = attributes.get("labels")
    pairs = named.items() if isinstance(named, dict) else ()
    labels = {np.ravel(value).tolist()[0]: str(label) for label, value in pairs}
    missing = np.isin(values, attributes.get("na_values", ()))
    if (span := attributes.get("na_range")) is not None:
        missing |= (values >= span[0]) & (values <= span[1])
    if missing.any():
        values = np.where(missing, None if values.dtype.kind in "OU" else np.nan, values)
    return _Labelled(values, labels)


def _split_labels(node: Any, list_type: Any) -> None:
    """Turn each `labels` attribute in a parsed R object into a list of single values, in place.

    The labels are the names of that vector, and the library keeps the names of a list but not those of texts.
    """
    if (
        node.info.type.name == "LIST"
        and node.tag
        and (node.tag.referenced_object or node.tag).value.value == b"labels"
    ):
        vector = node.value[0]
        if vector.info.type.name in ("STR", "INT", "REAL"):
            items = [
                replace(vector, value=vector.value[i : i + 1], attributes=None)
                for i in range(len(vector.value))
            ]
            vector.info, vector.value = replace(vector.info, type=list_type), items
    children = node.value if node.info.type.name in ("LIST", "VEC") else ()
    for child in filter(None, (*children, node.attributes)):
        _split_labels(child, list_type)


def _data_frame(construct: Any, columns: Any, attributes: Any) -> pd.DataFrame:
    """Build a data frame with the library's function `construct`, keeping any value labels in its `attrs`."""
    labelled = {name: each for name, each in columns.items() if isinstance(each, _Labelled)}
    frame = construct(columns | {name: each.values for name, each in labelled.items()}, attributes)
    frame.attrs = {str(name): each.labels for name, each in labelled.items() if each.labels}
    return frame


def _dates(unit: str, elapsed: Any, attributes: Any) -> Any:
    """Convert days (`Date`) or seconds (`POSIXct`) since 1970 to ISO dates, in the vector's own time zone."""
    zone = str(attributes.get("tzone", [""])[0]) if unit == "s" else ""
    numbers: Any = np.ma.filled(np.ma.masked_invalid(np.ma.asarray(elapsed, float)), np.nan)
    codes, instants = pd.factorize(pd.to_datetime(numbers, unit=unit, utc=True).tz_convert(zone or "UTC"))
    return np.array([*instants.strftime("%Y-%m-%d"), None], object)[codes]


def _long_integers(stored: Any, _attributes: Any) -> Any:
    """Convert an `integer64` vector, whose integers are stored in the bits of floats, to ordinary numbers."""
    integers = np.asarray(stored, np.float64).view(np.int64)
    return np.where(integers == np.iinfo(np.int64).min, np.nan, integers)


def _checked_sequence(expand: Any, source: str, size: int, state: Any) -> Any:
    """Expand a sequence such as `1:n`, which R stores as its length, unless it is too long for `size` bytes."""
    length = int(state.value[0])
    claim = f"has {size:,} bytes, and says that it has a column of {length:,} rows"
    refuse_if_too_empty(source, length, size, claim, "Save it again")
    return expand(state)


def _read_objects(rdata: Any, content: bytes, source: str, encoding: str) -> Any:
    """Convert the content of an R file to the one object that it holds, or to a dictionary of its named objects."""
    expanders = dict(rdata.parser.DEFAULT_ALTREP_MAP)
    for name in (b"compact_intseq", b"compact_realseq"):
        expanders[name] = partial(_checked_sequence, expanders[name], source, len(content))
    extension = ".rda" if content.startswith(b"R") else ".rds"
    parsed = rdata.parser.parse_data(content, extension=extension, altrep_constructor_dict=expanders)
    _split_labels(parsed.object, rdata.parser.RObjectType.VEC)
    classes = {
        **rdata.conversion.DEFAULT_CLASS_MAP,
        "data.frame": partial(_data_frame, rdata.conversion.DEFAULT_CLASS_MAP["data.frame"]),
        "Date": partial(_dates, "D"),
        "POSIXct": partial(_dates, "s"),
        "integer64": _long_integers,
        "haven_labelled": _labelled,
        "labelled": _labelled,
    }
    return rdata.conversion.convert(parsed, classes, default_encoding=encoding)


def _load_sheet(file: TableFile, contract: Contract, settings: Source) -> InputSheet:
    with open_unpacked(file.path, file.name) as stream:
        content = stream.read()
    with reading_with("rdata", file.name, "an R file") as rdata, warnings.catch_warnings(action="ignore"):
        held = _read_objects(rdata, content, file.name, settings.encoding or "utf-8")
    objects = held if isinstance(held, dict) else {"": held}
    frames = {str(name): each for name, each in objects.items() if isinstance(each, pd.DataFrame)}
    if not frames:
        raise InputError(Problem(file.name, "is an R file with no data frame"))
    chosen = settings.sheet or tuple(frames)
    if len(chosen) != 1 or chosen[0] not in frames:
        fault = f"has the data frames {format_items(map(quote_cell, frames))}"
        raise InputError(Problem(file.name, fault, remedy='Choose one with sheet = "…"', setting="sheet"))
    frame = frames[chosen[0]]
    labels, frame.attrs = {str(name): each for name, each in frame.attrs.items()}, {}
    apply_value_labels(frame, labels, contract, settings)
    grid = frame_to_grid(frame, file.name, "an R data frame")
    return InputSheet(grid, settings.model_copy(update={"sheet": ()}))


R_DATA = FileFormat.of_one_table(_recognises, _load_sheet)
