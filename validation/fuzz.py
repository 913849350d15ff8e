"""Fuzz the reader of one input file with atheris, which is installed separately (`pip install atheris`).

    ulimit -v 4000000; python -m validation.fuzz table SAMPLES -max_total_time=60

The first argument is `table` or `boundaries`. SAMPLES is a scratch folder of small files of one format, to which
atheris adds. A sample may also be the XML of an xlsx or ods worksheet. Any error other than a refusal stops the run,
and the file that caused it is saved as `crash-…`.
"""

import importlib
import sys
import tempfile
import zipfile
from contextlib import suppress
from pathlib import Path

atheris = importlib.import_module("atheris")
with atheris.instrument_imports(include=["wardlife"]):
    from wardlife.config.inputs import Boundaries, Source
    from wardlife.core.errors import InputError
    from wardlife.core.geography import Geography
    from wardlife.inputs.files.sources import open_table
    from wardlife.inputs.findings import Findings
    from wardlife.inputs.geography.boundaries import read_boundaries
    from wardlife.inputs.geography.codes import Codes
    from wardlife.inputs.table.contract import DEATHS

_XLSX = {
    "xl/workbook.xml": '<workbook xmlns:r="r"><sheets><sheet name="S" r:id="1"/></sheets></workbook>',
    "xl/_rels/workbook.xml.rels": '<Relationships><Relationship Id="1" Target="worksheets/1.xml"/></Relationships>',
    "_rels/.rels": '<Relationships><Relationship Id="1" Target="xl/workbook.xml" Type="http://schemas.openxmlformats'
    '.org/officeDocument/2006/relationships/officeDocument"/></Relationships>',
}
_ODS = {"mimetype": "application/vnd.oasis.opendocument.spreadsheet", "META-INF/manifest.xml": "<manifest/>"}
_PACKAGES = {b"<worksheet": ("xl/worksheets/1.xml", _XLSX), b"<office:document": ("content.xml", _ODS)}
"""By the root tag of a worksheet's XML, its name in a workbook and the other parts that the workbook needs."""


def save(content: bytes, file: Path) -> None:
    """Write a sample to a file. XML is put inside a workbook, since a mutated zip archive fails its checksums."""
    file.write_bytes(content)
    for tag, (name, parts) in _PACKAGES.items():
        if tag in content[:200]:
            with zipfile.ZipFile(file, "w") as archive:
                for part, text in parts.items():
                    archive.writestr(part, text)
                archive.writestr(name, content)


def read(kind: str, file: Path) -> None:
    """Read a file as a table of deaths or as boundaries, and ignore a refusal."""
    with suppress(InputError):
        if kind == "boundaries":
            codes = Codes(Geography.of(["A1", "A2"]))
            read_boundaries(file, file.name, Boundaries(path=file.name), codes, Findings())
        elif table := open_table(DEATHS, [Source(path=(file.name,))], file.parent, Findings()):
            list(table.rows())


def main() -> None:
    """Run atheris with the arguments of the command line."""
    kind = sys.argv.pop(1)
    with tempfile.TemporaryDirectory() as folder:

        def try_sample(content: bytes) -> None:
            save(content, Path(folder, "sample"))
            read(kind, Path(folder, "sample"))

        atheris.Setup(sys.argv, try_sample)
        atheris.Fuzz()


if __name__ == "__main__":
    main()
