"""The common form into which every format of boundary file is read."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from wardlife.inputs.table.input_rows import text_of


@dataclass(frozen=True)
class Layer:
    """One set of map features in a boundary file, with the properties and the geometry of each feature."""

    name: str
    form: str
    """A description of the file's format for the user, such as "shapefile"."""
    properties: Sequence[Mapping[str, Any]]
    """The properties of each feature, such as its code and its name, in the order of the file."""
    geometries: Callable[[], Iterable[Any]]
    """A function that returns the geometry of each feature, in the form that GeoJSON uses.

    Geometries are slow to read, so they are read only for the layer that is chosen.
    """

    @property
    def keys(self) -> list[str]:
        """The sorted names of all the properties that any feature has."""
        return sorted({key for feature in self.properties for key in feature})

    def texts(self, key: str) -> list[str]:
        """Return each feature's value of one property as trimmed text, with "" where the feature has none."""
        values = (feature.get(key) for feature in self.properties)
        return ["" if value is None else text_of(value).strip() for value in values]
