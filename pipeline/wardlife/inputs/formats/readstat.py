"""Read Stata, SPSS and SAS files with the pyreadstat library."""

import io
import re

from wardlife.config.inputs import Source
from wardlife.core.disk_faults import unreadable_file
from wardlife.inputs.formats.format import FileFormat, InputSheet, TableFile
from wardlife.inputs.formats.frames import frame_to_grid, reading_with
from wardlife.inputs.table.contract import Contract, is_heading_for

_KINDS = (
    (rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01[\x00-\x01]", "a Stata file", "read_dta"),
    (rb"\$FL[23]", "an SPSS file", "read_sav"),
    (rb"\x00{12}\xc2\xea\x81\x60", "a SAS file", "read_sas7bdat"),
    (rb"HEADER RECORD\*{7}LIB", "a SAS transport file", "read_xport"),
)


def _recognises(_file: TableFile, start: bytes) -> bool:
    return any(re.match(signature, start) for signature, *_ in _KINDS)


def _load_sheet(file: TableFile, contract: Contract, settings: Source) -> InputSheet:
    """Read a Stata, SPSS or SAS file into a grid of cells.

    A column whose stored values have labels, such as 1 for "Male", becomes two columns: the values and the labels.
    """
    # ReadStat can ignore a failed read of its own and return wrong cells, so Python reads the file for it.
    content = file.path.read_bytes()
    kind, reader = next(rest for signature, *rest in _KINDS if re.match(signature, content))
    if reader == "read_xport" and len(content) % 80:
        raise unreadable_file(file.name, f"is {kind} that is cut off")
    with reading_with("pyreadstat", file.name, kind) as library:
        frame, about = getattr(library, reader)(io.BytesIO(content), encoding=settings.encoding)
    codes = [name for name in contract.labels if name.endswith("_code")]
    for name, labels in about.variable_value_labels.items():
        labelled = frame[name].astype(object).replace(labels)
        # A value label gives the meaning of a coded sex or age. For an area it gives the name, so the code stays.
        if is_heading_for(name, *codes) or name in map(settings.columns.get, codes):
            frame[f"{name} label"] = labelled
        else:
            frame[f"{name} value"], frame[name] = frame[name], labelled
    return InputSheet(frame_to_grid(frame, file.name, kind), settings)


READSTAT = FileFormat.of_one_table(_recognises, _load_sheet)
