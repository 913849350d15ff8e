"""Write the table `observations` as SDMX-CSV 2.0, with its data structure and code lists as SDMX-ML 3.0.

The key's columns are the dimensions, `value` is the measure, and the other columns are attributes.
"""

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from wardlife.core.columns import WINDOW, Number
from wardlife.core.flags import Flag, from_labels, withheld
from wardlife.core.geography import AREA, NATION, PARENT
from wardlife.core.language import capitalised
from wardlife.core.tables import TEXT, TableSpec, positions_in
from wardlife.core.text import banners_in
from wardlife.estimation.standardised import INDICATORS
from wardlife.indicators.observations import OBSERVATIONS, describe_indicators
from wardlife.publish import wording
from wardlife.publish.sheets.shorthand import LOW_RELIABILITY
from wardlife.publish.templates import load_template
from wardlife.release.results import Results
from wardlife_kernels.arrays import Ints

AGENCY, DATAFLOW, VERSION = "WARDLIFE", "DF_OBSERVATIONS", "1.0"
NOT_APPLICABLE = "_Z"
"""SDMX's code for a dimension that does not apply to an observation."""
_SEXES = {"male": "M", "female": "F", "persons": "_T"}
_OBSERVATION_STATUS = {
    "A": "Normal value",
    "E": "Estimated value",
    "O": "Missing value",
    "P": "Provisional value",
    "Q": "Missing value; suppressed",
    "U": "Low reliability",
    "W": "Includes data from another category",
}
_CONFIDENTIALITY_STATUS = {"C": "Confidential statistical information", "F": "Free (free for publication)"}
_CANNOT_BE_ESTIMATED = (
    Flag.DEATHS_MISSING,
    Flag.NO_REFERENCE_RATE,
    Flag.NO_SURVEY,
    Flag.FIT_FAILED,
    Flag.TOO_FEW_GROUPS,
)
"""The flags of a figure that is missing, as opposed to suppressed."""
_NOT_IN_IDENTIFIER = re.compile(r"[^A-Za-z0-9_-]|^-")
"""SDMX also allows `$` and `@`, which are kept for escapes and levels. A leading `-` would start a formula."""
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


class Code(NamedTuple):
    """The name and description of one entry of a code list."""

    name: str
    description: str = ""


@dataclass(frozen=True)
class Component:
    """A dimension or an attribute of the data structure, which is also a column of the data."""

    id: str
    description: str
    code_list: str = ""
    """The name of the list of its codes, or "" if it has none."""
    text_type: str = "String"
    """The SDMX type of its values, if it has no codes."""


def identifier(text: str) -> str:
    """Convert a code to a valid SDMX identifier, writing each byte of any other character as `$` and two hex digits.

    To reverse it, replace `$` with `%` and decode the result as part of a URL.
    """
    return _NOT_IN_IDENTIFIER.sub(lambda found: "".join(f"${byte:02X}" for byte in found[0].encode()), text)


def write_sdmx(results: Results, folder: Path) -> None:
    """Write a release's observations to `observations.sdmx.csv`, and their structure to `observations.sdmx.xml`."""
    table = results.tables[OBSERVATIONS.name]
    encoder = _Encoder(results, table.spec)
    with (folder / f"{OBSERVATIONS.name}.sdmx.csv").open("wb") as file:
        for piece in table.pieces():
            rows = encoder.encode(piece)
            if not file.tell():
                file.write(f"{','.join(rows.column_names)}\n".encode())
            # Every text is an identifier, a period or a list of flags, so none needs quotes.
            csv.write_csv(rows, file, csv.WriteOptions(include_header=False, quoting_style="none"))
    structure = load_template("observations.sdmx.xml").render(
        agency=AGENCY,
        dataflow=DATAFLOW,
        version=VERSION,
        is_test=bool(banners_in(results.notes)),
        prepared=results.config.publish.date or results.made,
        title=wording.release_title(results),
        facts=wording.release_facts(results),
        notes=results.notes,
        flags=list(Flag),
        dimensions=list(_dimensions(table.spec)),
        attributes=list(_attributes(table.spec, wording.confidence_text(results))),
        code_lists=encoder.code_lists,
    )
    text = _NOT_IN_XML.sub("\N{REPLACEMENT CHARACTER}", structure) + "\n"
    (folder / f"{OBSERVATIONS.name}.sdmx.xml").write_text(text, encoding="utf-8", newline="\n")


def _coded_keys(spec: TableSpec) -> list[str]:
    """Return the key's columns that become dimensions of the same name, which is all but the place and the period."""
    return [name for name in spec.key if name not in ("area_code", *WINDOW)]


def _copied_columns(spec: TableSpec) -> list[str]:
    """Return the columns that become attributes of the same name, with their values unchanged."""
    return [name for name in spec.columns if name not in (*spec.key, "area_name", "parent_code", "value")]


def _dimensions(spec: TableSpec) -> Iterator[Component]:
    """Yield the dimensions other than time, in the order of the data's columns."""
    yield Component("REF_AREA", "The place. Its code list has its name and its own code.", "REF_AREA")
    for name in _coded_keys(spec):
        yield Component(name.upper(), spec.columns[name].description, name.upper())


def _attributes(spec: TableSpec, confidence: str) -> Iterator[Component]:
    """Yield the attributes, in the order of the data's columns. `confidence` is the main level, such as `95%`."""
    yield Component(
        "OBS_STATUS", "The most important caveat on the figure. FLAGS has them all.", "OBS_STATUS"
    )
    yield Component("CONF_STATUS", "Whether the figure is withheld as confidential.", "CONF_STATUS")
    yield Component("PARENT_AREA", spec.columns["parent_code"].description, "REF_AREA")
    for name in _copied_columns(spec):
        column = spec.columns[name]
        level = f" The level is {confidence}." * name.endswith(("lower", "upper"))
        text_type = "Double" if isinstance(column, Number) else "String"
        yield Component(name.upper(), column.description + level, text_type=text_type)


class _Encoder:
    """A converter of observations to rows of SDMX-CSV, which collects the codes that it has used."""

    def __init__(self, results: Results, spec: TableSpec) -> None:
        self._spec, self._is_provisional = spec, results.config.publish.status == "provisional"
        self._places, self._indicators = _identified_places(results), describe_indicators(results.tables)
        places = self._places.itertuples()
        self.code_lists: dict[str, dict[str, Code]] = {
            "REF_AREA": {str(each.id): Code(str(each.area_name), str(each.area_code)) for each in places},
            **{name.upper(): {} for name in _coded_keys(spec)},
            "OBS_STATUS": _named(_OBSERVATION_STATUS),
            "CONF_STATUS": _named(_CONFIDENTIALITY_STATUS),
        }

    def encode(self, rows: pd.DataFrame) -> pa.Table:
        """Convert some observations to the columns of SDMX-CSV."""
        flags, values = from_labels(rows["flags"]), rows["value"].to_numpy()
        place = positions_in(self._places[["level", "area_code"]], rows)
        status = _observation_status(flags, np.isnan(values), self._is_provisional)
        header = {"STRUCTURE": "dataflow", "STRUCTURE_ID": f"{AGENCY}:{DATAFLOW}({VERSION})", "ACTION": "R"}
        columns = {
            **{name: pa.repeat(text, len(rows)) for name, text in header.items()},
            "REF_AREA": pa.array(self._places["id"]).take(place),
            **{name.upper(): self._coded(name, rows[name]) for name in _coded_keys(self._spec)},
            "TIME_PERIOD": _map_distinct(rows["first_year"] * 10_000 + rows["last_year"], _time_range),
            # An empty cell would mean that a value which a portal holds is unchanged.
            "OBS_VALUE": pc.fill_null(pa.array(values, from_pandas=True).cast(pa.string()), "NaN"),
            "OBS_STATUS": status,
            "CONF_STATUS": np.where(Flag.CONFIDENTIAL.on(flags), "C", "F"),
            "PARENT_AREA": pa.array(self._places["parent_id"]).take(place),
            **{name.upper(): pa.array(rows[name]) for name in _copied_columns(self._spec)},
        }
        return pa.table(columns)

    def _coded(self, name: str, column: pd.Series) -> pa.Array:
        """Convert a column of the key to SDMX codes, and add them to its code list."""

        def code_of(value: Any) -> str:
            text = str(value)
            if pd.isna(value):
                code, entry = NOT_APPLICABLE, Code("Not applicable")
            elif name == "sex":
                code, entry = _SEXES[text], Code(capitalised(text))
            elif name == "indicator":
                title = INDICATORS[text].title if text in INDICATORS else capitalised(text.replace("_", " "))
                code, entry = identifier(text), Code(title, self._indicators[text])
            else:
                code, entry = identifier(text), Code(text)
            self.code_lists[name.upper()][code] = entry
            return code

        return _map_distinct(column, code_of)


def _named(names: Mapping[str, str]) -> dict[str, Code]:
    return {code: Code(name) for code, name in names.items()}


def _map_distinct(column: pd.Series, convert: Callable[[Any], str]) -> pa.Array:
    """Convert a column to text, calling `convert` once for each distinct value."""
    position, distinct = pd.factorize(column, use_na_sentinel=False)
    return pa.array([convert(each) for each in distinct], pa.string()).take(position)


def _time_range(years: int) -> str:
    """Convert a first and last year, packed as in 20002002, to an SDMX time range such as `2000-01-01/P3Y`."""
    first, last = divmod(years, 10_000)
    return f"{first:04}-01-01/P{last - first + 1}Y"


def _identified_places(results: Results) -> pd.DataFrame:
    """Return each place's level, code and name as `observations` has them, with its SDMX `id` and its parent's.

    A code is unique only within its level. If an earlier level has the same code, `@` and the level are added.
    """
    places = results.headline.drop_duplicates(["level", "area_code"]).reset_index(drop=True)
    level = places["level"]
    codes = places["area_code"].mask(level == NATION, results.config.publish.nation_code)
    ids = codes.map(identifier).astype(TEXT)
    ids = ids.mask(ids.duplicated(), ids + "@" + level.map(identifier))
    parents = pd.DataFrame(
        {"level": np.where(level == AREA, PARENT, NATION), "area_code": places["parent_code"]}
    )
    parent = positions_in(places[["level", "area_code"]], parents)
    return places.assign(area_code=codes, id=ids, parent_id=ids.array.take(parent, allow_fill=True))


def _observation_status(flags: Ints, is_null: np.ndarray, is_provisional: bool) -> np.ndarray:
    """Return the SDMX status of each observation: the first that applies, in order of importance."""

    def any_of(*chosen: Flag) -> np.ndarray:
        return (flags & sum(flag.bit for flag in chosen)) != 0

    conditions = {
        "Q": is_null & withheld(flags) & ~any_of(*_CANNOT_BE_ESTIMATED),
        "O": is_null,
        "U": any_of(*LOW_RELIABILITY),
        "W": any_of(Flag.MERGED),
        "E": any_of(Flag.MODELLED),
    }
    return np.select(list(conditions.values()), list(conditions), "P" if is_provisional else "A")
