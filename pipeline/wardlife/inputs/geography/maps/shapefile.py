"""Read area boundaries from a shapefile, as separate files or in a zip archive, with the PyShp library."""

import codecs
import io
import struct
import warnings
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from typing import Any

from wardlife.core.decoding import FALLBACK_ENCODING
from wardlife.core.disk_faults import read_with_diagnosis, unreadable_file
from wardlife.core.errors import Code, InputError, Problem
from wardlife.core.unpacking import is_unpacking_error, list_members, open_member
from wardlife.inputs.geography.maps.layer import Layer

_ENDINGS = (".shp", ".shx", ".dbf", ".cpg", ".prj")


def shapefile_parts(file: Path) -> list[Path]:
    """Return a `.shp` file and its companions that exist, such as the `.dbf`. Any other file is returned alone."""
    if file.suffix.lower() != ".shp":
        return [file]
    ways = ((file.with_suffix(ending), file.with_suffix(ending.upper())) for ending in _ENDINGS[1:])
    return [file, *filter(None, (next(filter(Path.is_file, each), None) for each in ways))]


def shapefile_layers(file: Path, source: str) -> list[Layer]:
    """Read a `.shp` file with the companion files beside it, and return it as a list of one layer."""
    files = {
        each.suffix.lower(): read_with_diagnosis([each], each.read_bytes) for each in shapefile_parts(file)
    }
    return [_read_layer(file.stem, files, source)]


def zipped_layers(file: Path, source: str) -> list[Layer]:
    """Read each shapefile in a zip archive as a layer. The list is empty if the archive holds no shapefile."""
    parts: dict[PurePosixPath, dict[str, bytes]] = {}
    with _reporting_damage(source), zipfile.ZipFile(file) as archive:
        for name in list_members(archive):
            if (path := PurePosixPath(name)).suffix.lower() in _ENDINGS:
                with open_member(archive, name, source) as stream:
                    parts.setdefault(path.with_suffix(""), {})[path.suffix.lower()] = stream.read()
    return [_read_layer(str(stem), files, source) for stem, files in sorted(parts.items()) if ".shp" in files]


def _read_layer(name: str, files: Mapping[str, bytes], source: str) -> Layer:
    """Build a layer from the content of a shapefile's component files, which `files` holds by extension."""
    import shapefile

    if not {".shp", ".dbf"} <= files.keys():
        fault = f"is a shapefile, and needs {name}.shp with {name}.dbf beside it"
        raise InputError(Problem(source, fault, code=Code.MISSING_FILE))
    with _reporting_damage(source):
        if 2 * struct.unpack_from(">i", files[".shp"], 24)[0] > len(files[".shp"]):
            raise ValueError("it is shorter than it says")
        streams = {ending[1:]: io.BytesIO(files[ending]) for ending in _ENDINGS[:3] if ending in files}
        reader = shapefile.Reader(**streams, encoding="latin-1")
        records = [reader.record(position) for position in range(reader.numRecords)]
        encoding = _encoding(files.get(".cpg", b""))
        properties = [
            {_decode(key, encoding): _decode(value, encoding) for key, value in record.as_dict().items()}
            for record in records
            if record is not None
        ]

    def geometries() -> Iterator[Any]:
        """Yield the geometry of each feature, skipping the shapes that deleted records leave in the file."""
        with _reporting_damage(source):
            shapes = [
                shape.__geo_interface__ if shape.points else None
                for shape, record in zip(reader.iterShapes(), records, strict=True)
                if record is not None
            ]
        yield from shapes

    return Layer(name, "shapefile", properties, geometries)


def _encoding(stated: bytes) -> str:
    """Return the encoding that the content of a `.cpg` file names, or UTF-8 if it names no known encoding."""
    try:
        return codecs.lookup(stated.decode("ascii").split()[-1]).name
    except (LookupError, IndexError, ValueError):
        return "utf-8"


def _decode(value: Any, encoding: str) -> Any:
    """Correct a string that was provisionally decoded as Latin-1, by decoding its bytes again with `encoding`.

    Windows-1252 is used if that fails. A value that is not a string is returned unchanged.
    """
    if not isinstance(value, str):
        return value
    try:
        return value.encode("latin-1").decode(encoding)
    except UnicodeError:
        return value.encode("latin-1").decode(FALLBACK_ENCODING, "replace")


@contextmanager
def _reporting_damage(source: str) -> Iterator[None]:
    """Turn the errors that a damaged shapefile causes in the `with` block into an `InputError`."""
    import shapefile

    shapefile.VERBOSE = False
    damage = (shapefile.ShapefileException, struct.error, ValueError, LookupError)
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except Exception as error:
        if isinstance(error, InputError) or not (isinstance(error, damage) or is_unpacking_error(error)):
            raise
        fault = f"is damaged or cut off, or its parts do not belong together ({error})"
        raise unreadable_file(source, fault) from None
