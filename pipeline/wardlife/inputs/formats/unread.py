"""Recognise kinds of file that are not read as tables, such as PDFs, so that a refusal can say what the file is."""

import re

_KINDS = {
    "a shapefile": rb"\x00\x00\x27\x0a",
    "a GeoPackage": rb"SQLite format 3\x00.{52}GP",
    "an SQLite database": rb"SQLite format 3\x00",
    "a dBase table": rb"[\x03\x30\x83].[\x01-\x0c][\x01-\x1f]",
    "an Access database": rb"\x00\x01\x00\x00Standard (Jet|ACE)",
    "an Arrow (Feather) file": rb"ARROW1|FEA1",
    "an HDF5 or NetCDF file": rb"\x89HDF|CDF[\x01\x02]",
    "an ORC or Avro file": rb"ORC[\x00-\x1f]|Obj\x01",
    "a Python pickle": rb"\x80[\x02-\x05]",
    "a PDF": rb"%PDF-",
    "a picture": rb"\x89PNG|\xff\xd8\xff|GIF8[79]a",
    "an RTF document": rb"\{\\rtf",
    "a 7-Zip, RAR, Zstandard or tar archive": rb"7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd|.{257}ustar",
    "a compressed workbook, archive or Parquet file": rb"PK\x03\x04|\xd0\xcf\x11\xe0|PAR1|\x1f\x8b",
    "a compressed Stata or SPSS file": rb"<stata_dta>|\$FL[23]",
    "GeoJSON": rb'\s*\{.*"FeatureCollection"',
    "TopoJSON": rb'\s*\{.*"Topology"',
    "JSON": rb'\s*(\[\s*)?\{\s*"[^"]*"\s*:',
    "a web page (HTML)": rb"(?i:\s*<(!doctype html|html|table|head|meta)\b)",
    "XML": rb"\s*<(\?xml|kml)\b",
}


def detect_kind(start: bytes) -> str | None:
    """Name the kind of a file that is not read as a table, such as "a PDF", from its first bytes.

    Returns None if the bytes match none of the known kinds.
    """
    start = start.removeprefix(b"\xef\xbb\xbf")
    return next((kind for kind, signature in _KINDS.items() if re.match(signature, start, re.DOTALL)), None)
